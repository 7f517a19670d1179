package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/parquet/file"

	"github.com/colomdb/colom/table"
)

// listed is a result that repeats its rows until it has count, and ends in err.
type listed struct {
	columns     []table.Column
	rows        [][]table.Value
	count, read int
	err         error
}

func (l *listed) Columns() []table.Column { return l.columns }
func (l *listed) Values() []table.Value   { return l.rows[(l.read-1)%len(l.rows)] }
func (l *listed) Next() bool              { l.read++; return l.read <= l.count }

func (l *listed) Err() error {
	if l.read > l.count {
		return l.err
	}
	return nil
}

func ofStrings(name string, texts ...string) *listed {
	l := &listed{columns: []table.Column{{Name: name, Type: table.String}}, count: len(texts)}
	for _, text := range texts {
		l.rows = append(l.rows, []table.Value{table.StringValue(text)})
	}
	return l
}

func ofAllTypes() *listed {
	at := time.Date(2024, 3, 1, 10, 0, 0, 250e6, time.UTC)
	return &listed{
		columns: []table.Column{
			{Name: "s", Type: table.String}, {Name: "n", Type: table.Int64}, {Name: "n", Type: table.Decimal, Scale: 2}, {Name: "f", Type: table.Float64},
			{Name: "day", Type: table.Date}, {Name: "at", Type: table.Timestamp}, {Name: "raw", Type: table.Bytes}, {Name: "ok", Type: table.Bool},
		},
		rows: [][]table.Value{
			{table.StringValue("東京"), table.Int64Value(-7), table.DecimalValue(-150, 2), table.Float64Value(0.1),
				table.DateValue(at), table.TimestampValue(at), table.BytesValue([]byte{0, 255}), table.BoolValue(true)},
			{table.StringValue(""), {}, {}, table.Float64Value(math.NaN()), {}, {}, {}, {}},
		},
		count: 2,
	}
}

func written(t *testing.T, rows Rows, opts Options) (string, Report) {
	t.Helper()
	var out strings.Builder
	report, err := Write(&out, rows, opts)
	if err != nil {
		t.Fatal(err)
	}
	return out.String(), report
}

func TestEachFormatSpellsEveryType(t *testing.T) {
	for format, want := range map[Format]string{
		Table: `s        n      n    f  day         at                       raw     ok
東京    -7  -1.50  0.1  2024-03-01  2024-03-01T10:00:00.25Z  \x00ff  true
""    NULL   NULL  NaN  NULL        NULL                     NULL    NULL
`,
		CSV: `s,n,n,f,day,at,raw,ok
東京,-7,-1.50,0.1,2024-03-01,2024-03-01T10:00:00.25Z,\x00ff,true
"",,,NaN,,,,
`,
		JSONL: `{"s":"東京","n":-7,"n_2":-1.50,"f":0.1,"day":"2024-03-01","at":"2024-03-01T10:00:00.25Z","raw":"\\x00ff","ok":true}
{"s":"","n":null,"n_2":null,"f":"NaN","day":null,"at":null,"raw":null,"ok":null}
`,
	} {
		if got, report := written(t, ofAllTypes(), Options{Format: format}); got != want || report.Rows != 2 {
			t.Errorf("got %+v and\n%s\nwant\n%s", report, got, want)
		}
	}
}

func TestFormulasAreEscapedUnlessRaw(t *testing.T) {
	formulas := []string{"=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", "\rx", "  =1", "\n=1", "＝1", `="a","b"`}
	harmless := []string{"-5", "+4930123456", "-", "a=b", "x;=1", `a"b`, " x "}
	for raw, prefix := range map[bool]string{false: "'", true: ""} {
		got, report := written(t, ofStrings("=name", append(formulas, harmless...)...), Options{Format: CSV, Raw: raw})
		want := [][]string{{prefix + "=name"}}
		for _, text := range formulas {
			want = append(want, []string{prefix + text})
		}
		if report.Escaped != int64(len(want)*len(prefix)) {
			t.Errorf("%d were escaped", report.Escaped)
		}
		for _, text := range harmless {
			want = append(want, []string{text})
		}
		if rows, err := csv.NewReader(strings.NewReader(got)).ReadAll(); fmt.Sprintf("%q", rows) != fmt.Sprintf("%q", want) {
			t.Errorf("got %q, %v, want %q", rows, err, want)
		}
	}
}

func TestTextCannotDriveATerminal(t *testing.T) {
	const text = "\x1b[2J\u009b\u202e\U000e0001\r\x7f\x00\"\\\u2028"
	for _, format := range []Format{Table, CSV, JSONL} {
		got, _ := written(t, ofStrings(text, text), Options{Format: format, Terminal: true})
		if strings.ContainsFunc(got, func(r rune) bool { return r > '~' || r < ' ' && r != '\n' }) {
			t.Errorf("format %d wrote %q", format, got)
		}
		var row map[string]string
		if err := json.Unmarshal([]byte(got), &row); format == JSONL && (err != nil || row[text] != text) {
			t.Errorf("%s reads as %q, %v", got, row, err)
		}
	}
	if _, err := Write(io.Discard, ofAllTypes(), Options{Format: Parquet, Terminal: true}); !errors.Is(err, ErrTerminal) {
		t.Errorf("got %v", err)
	}
}

type fullDisk struct{}

var errFull = errors.New("no space left")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestOutputStartsBeforeTheRowsEnd(t *testing.T) {
	for _, format := range []Format{Table, CSV, JSONL, Parquet} {
		rows := ofStrings("s")
		for i := range 1000 { // distinct enough to fill a buffer even as Parquet
			rows.rows = append(rows.rows, []table.Value{table.StringValue(fmt.Sprintf("%.100f", math.Sqrt(float64(i))))})
		}
		rows.count = 1 << 20
		if _, err := Write(fullDisk{}, rows, Options{Format: format}); !errors.Is(err, errFull) || rows.read > rows.count/2 {
			t.Errorf("format %d: %v after %d rows", format, err, rows.read)
		}
	}
}

func TestAFailedQueryDoesNotPassForAWholeResult(t *testing.T) {
	for _, format := range []Format{Table, CSV, JSONL, Parquet} {
		for count := range 2 {
			rows := ofAllTypes()
			rows.count, rows.err = count, errors.New("overflow")
			var out bytes.Buffer
			_, err := Write(&out, rows, Options{Format: format})
			if !errors.Is(err, rows.err) || count == 0 && out.Len() > 0 || out.Len() > 4 && bytes.HasSuffix(out.Bytes(), []byte("PAR1")) {
				t.Errorf("format %d wrote %q, %v", format, out.String(), err)
			}
		}
	}
}

func TestParquetHasLogicalTypes(t *testing.T) {
	for _, count := range []int{0, 2} {
		rows := ofAllTypes()
		rows.count = count
		got, _ := written(t, rows, Options{Format: Parquet})
		reader, err := file.NewParquetReader(strings.NewReader(got))
		if err != nil || reader.NumRows() != int64(count) {
			t.Fatal(reader, err)
		}
		for i, want := range []string{
			"s BYTE_ARRAY String", "n INT64 None", "n_2 FIXED_LEN_BYTE_ARRAY Decimal(precision=19, scale=2)", "f DOUBLE None", "day INT32 Date",
			"at INT64 Timestamp(isAdjustedToUTC=true, timeUnit=microseconds", "raw BYTE_ARRAY None", "ok BOOLEAN None",
		} {
			c := reader.MetaData().Schema.Column(i)
			if got := fmt.Sprint(c.Name(), " ", c.PhysicalType(), " ", c.LogicalType()); !strings.HasPrefix(got, want) {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	}
}
