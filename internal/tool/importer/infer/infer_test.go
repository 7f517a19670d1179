package infer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

// decideFirst describes the decision on the first of some columns, which stand
// between double bars, with bars between their values. In JSON, which has no
// delimiter, a string starts with an apostrophe.
func decideFirst(file string, delimiter byte, opts Options) (got, message string) {
	var columns []Column
	for values := range strings.SplitSeq(file, "||") {
		profile := new(Profile)
		for i, value := range strings.Split(values, "|") {
			field := rowtext.Field{Text: []byte(value), Form: rowtext.Bare}
			if text, isString := strings.CutPrefix(value, "'"); isString {
				field = rowtext.Field{Text: []byte(text), Form: rowtext.String}
			} else if delimiter == 0 {
				field.Form = rowtext.Literal
			}
			profile.Add(field, int64(i+2), &opts)
		}
		columns = append(columns, Column{Name: "due date", Profile: profile})
	}
	notes, err := Decide(columns, delimiter, &opts)
	if err != nil {
		return "error", err.Error()
	}
	c := columns[0]
	got = []string{record.Bool: "bool", record.Int64: "int", record.Decimal: fmt.Sprint("decimal", c.Scale), record.Float64: "float", record.Date: "date", record.Timestamp: "time", record.String: "text"}[c.Type]
	if c.Mark == ',' && c.Type != record.String {
		got += " comma"
	}
	if c.Order == spelling.MonthFirst {
		got += " mdy"
	}
	return got, strings.Join(notes, "\n")
}

type inference struct {
	values, want, message string
	opts                  Options
}

func check(t *testing.T, delimiter byte, cases []inference) {
	t.Helper()
	for _, c := range cases {
		got, message := decideFirst(c.values, delimiter, c.opts)
		if got != c.want || !strings.Contains(message, c.message) || c.message == "" && message != "" {
			t.Errorf("%q: got %s, %q; want %s, %q", c.values, got, message, c.want, c.message)
		}
	}
}

func TestATypeHoldsEveryValue(t *testing.T) {
	check(t, ',', []inference{
		{values: "1| -2 |+3|NA|", want: "int"},
		{values: "1|9223372036854775807|-9223372036854775808", want: "int"},
		{values: "1.5|2.25|3|n/a", want: "decimal2"},
		{values: "1234567890123456.78", want: "decimal2"},
		{values: "0.123456789012345678", want: "decimal18"},
		{values: "10.357019999999999|1", want: "float"},
		{values: "1012.3|1e3", want: "float"},
		{values: "1|NaN|-inf", want: "float"},
		{values: "TRUE|false|NULL", want: "bool"},
		{values: "2024-01-31|31 Jan 2024", want: "date"},
		{values: "2024-01-31|2024-01-31T10:00:00+01:00", want: "time"},
		{values: "00501|10001|K1A", want: "text"},
		{values: "+4930123456|1", want: "text"},
		{values: "Nan|inf", want: "text"},
		{values: "4111111111111111|5500000000000004", want: "text", message: "long strings of digits"},
		{values: "1|9223372036854775808", want: "text", message: `"9223372036854775808" on line 3`},
		{values: "0.12345678901234567891", want: "text", message: "--type"},
		{values: "1e999", want: "text", message: "--type"},
		{values: "2024-01-31T10:00:00.123456789Z", want: "text", message: "finer than a microsecond"},
		{values: "1|#DIV/0!|3", want: "text", message: `"#DIV/0!" on line 3, though 2 of its 3 values are numbers`},
		{values: "1|-|3", want: "int", opts: Options{Nulls: []string{"-"}}},
		{values: "$1,200.50|$3", want: "text", message: "currency sign"},
		{values: "12 kg", want: "text", message: "a unit"},
		{values: "12 Main Street", want: "text"},
		{values: "45322|45323.5", want: "decimal1", message: "count of days"},
		{values: "DE|NA", want: "text", message: `--null "NA"`},
		{values: "x| y", want: "text", message: "--keep-spaces"},
		{values: "555 123 456", want: "text", message: "may not be a number"},
		{values: "(1)|2", want: "text", message: "may not be a number"},
		{values: "(1.5)|2", want: "decimal1"},
		{values: "192.168.100.200", want: "text", message: "may not be a number"},
	})
}

func TestJSONKeepsItsStringsAndNumbersApart(t *testing.T) {
	check(t, 0, []inference{
		{values: "1.234|'n/a|'", want: "decimal3"},
		{values: "1.234", want: "decimal3", opts: Options{Mark: ','}},
		{values: "4111111111111111", want: "int"},
		{values: "NaN", want: "float"},
		{values: "1|'Infinity", want: "float"},
		{values: "'2024-01-31", want: "date"},
		{values: "'007", want: "text"},
		{values: "1|'2", want: "text", message: `"2" on line 3 is a string`},
		{values: "'true", want: "text", message: "is a string"},
	})
}

func TestTheDecimalMarkIsProvedOrPointedOut(t *testing.T) {
	check(t, ';', []inference{
		{values: "1,5|1.234", want: "decimal1 comma"},
		{values: "1.5|1,234", want: "decimal1"},
		{values: "1.234.567", want: "int comma"},
		{values: "1.234||2.5", want: "decimal3"},
		{values: "1.234||2,5", want: "int comma", message: "a thousands separator"},
		{values: "1,234", want: "decimal3 comma", message: "--decimal"},
		{values: "1.234", want: "error", message: `"1.234" on line 2 may have`},
		{values: "1.234", want: "int comma", opts: Options{Mark: ','}},
		{values: "1,5|2.5", want: "text", message: "--decimal"},
	})
	check(t, ',', []inference{
		{values: "1.234", want: "decimal3"},
		{values: "1,234|5", want: "int", message: "a thousands separator"},
		{values: "1,5", want: "decimal1 comma", message: "decimal comma"},
		{values: "1,5||2.5", want: "text", message: "--type"},
		{values: "1.234||1,5", want: "error", message: "--decimal"},
	})
	check(t, '\t', []inference{{values: "1,234", want: "error", message: "--decimal"}})
}

func TestTheOrderOfDatesIsProvedOrAskedFor(t *testing.T) {
	check(t, ',', []inference{
		{values: "01/02/2024|13/02/2024", want: "date"},
		{values: "1/2/2024|2/13/2024", want: "date mdy"},
		{values: "1/2/2024||2/13/2024", want: "date mdy"},
		{values: "01.02.2024|3/3/2024", want: "date"},
		{values: "3/3/2024|01/02/2024", want: "error", message: `"01/02/2024" on line 3 may start with its day or with its month; settle it with --dates`},
		{values: "01/02/2024", want: "date mdy", opts: Options{Order: spelling.MonthFirst}},
		{values: "13/02/2024|02/13/2024", want: "text", message: "starts with its day"},
		{values: "1/31/24", want: "text", message: "--dates"},
		{values: "1/31/24", want: "date mdy", message: "1969 to 2068", opts: Options{Order: spelling.MonthFirst}},
	})
}
