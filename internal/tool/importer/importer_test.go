package importer

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/importer/delimited"
	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
	"github.com/colomdb/colom/table"
)

func newStore(t *testing.T) *db.DB {
	t.Helper()
	store, err := db.Open(t.TempDir(), &db.Options{MemoryLimit: 32 << 20})
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, store.Close()) })
	return store
}

func importText(t *testing.T, store *db.DB, name, text string, opts Options) (Report, error) {
	return Import(t.Context(), store, name, Stream("input", strings.NewReader(text)), opts)
}

func readBack(t *testing.T, store *db.DB, name string) (columns []table.Column, all [][]table.Value) {
	t.Helper()
	rows, err := table.Query(t.Context(), store, `SELECT * FROM "`+name+`"`)
	testenv.Check(t, err)
	for rows.Next() {
		all = append(all, append([]table.Value(nil), rows.Values()...))
	}
	testenv.Check(t, rows.Err())
	columns = rows.Columns()
	testenv.Check(t, rows.Close())
	return columns, all
}

// dump writes a table with bars between values, and strings in apostrophes.
func dump(t *testing.T, store *db.DB, name string) string {
	t.Helper()
	columns, rows := readBack(t, store, name)
	var cells []string
	for _, c := range columns {
		cells = append(cells, c.Name+" "+TypeName(c))
	}
	lines := []string{strings.Join(cells, "|")}
	for _, row := range rows {
		for i, value := range row {
			if cells[i] = value.String(); value.Type() == table.String {
				cells[i] = "'" + cells[i] + "'"
			}
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "\n")
}

func wantTable(t *testing.T, store *db.DB, name, text string, opts Options, want string) Report {
	t.Helper()
	report, err := importText(t, store, name, text, opts)
	if err != nil {
		t.Errorf("%s: %v", name, err)
	} else if got := dump(t, store, name); got != want {
		t.Errorf("%s is\n%s\nwant\n%s", name, got, want)
	}
	return report
}

func wantError(t *testing.T, store *db.DB, name, text string, opts Options, want string) {
	t.Helper()
	if _, err := importText(t, store, name, text, opts); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.60q: got %v, want %q", text, err, want)
	}
}

func wantNote(t *testing.T, report Report, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(report.Notes, "\n"), want) {
		t.Errorf("no %q in the notes %q", want, report.Notes)
	}
}

func types(t *testing.T, texts ...string) (columns []table.Column) {
	for _, text := range texts {
		c, err := ParseType(text)
		testenv.Check(t, err)
		columns = append(columns, c)
	}
	return columns
}

func gzipped(t *testing.T, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, text)
	testenv.Check(t, errors.Join(err, w.Close()))
	return packed.String()
}

func TestFilesAsPeopleSaveThemGiveTheSameTable(t *testing.T) {
	const clean = "zip,name,price,day,ok\n01067,Zoë,1234.5,2024-01-31,true\n80331,\"a\r\nb\",,2024-02-01,false\n"
	const want = "zip string|name string|price decimal(1)|day date|ok bool\n'01067'|'Zoë'|1234.5|2024-01-31|true\n'80331'|'a\r\nb'|NULL|2024-02-01|false"
	const first = `{"zip":"01067","name":"Zo\u00eb","price":1234.5,"day":"2024-01-31","ok":true}`
	const second = `{"ok":false,"day":"1 Feb 2024","name":"a\r\nb","zip":"80331"}`
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	testenv.Check(t, err)
	store := newStore(t)
	for name, text := range map[string]string{
		"clean":   clean,
		"marked":  "\ufeff" + clean,
		"utf16":   utf16,
		"gzipped": gzipped(t, clean),
		"german":  "sep=;\r\nBericht;;;;\r\n;;;;\r\nzip;name;price;day;ok;\r\n01067;Zo\xeb;1.234,5;31.01.2024;TRUE;\r\n80331;\"a\r\nb\";NA;01.02.2024;FALSE;\r\n;;;;;\r\n",
		"typed":   "# mine\rzip , name, price, day, ok\r01067, Zoë , \"1,234.5\", 1/31/2024, True\r  \r80331, \"a\r\nb\", n/a, 2/1/2024, False",
		"lines":   first + "\n\n" + second,
		"array":   "\ufeff[\n" + first + ",\n" + second + "\n]\n",
	} {
		wantTable(t, store, name, text, Options{Key: []string{"ZIP"}}, want)
	}
}

func TestNullsAndEmptyTextStayApart(t *testing.T) {
	store := newStore(t)
	const head = "_row int64|c string|n int64\n"
	wantTable(t, store, "plain", "c,n\nNA,NA\n\"\",\"\"\n,1\n", Options{}, head+"1|'NA'|NULL\n2|''|NULL\n3|NULL|1")
	wantTable(t, store, "flag", "c,n\nNA,1\n", Options{Values: infer.Options{Nulls: []string{"NA"}}}, head+"1|NULL|1")
	wantTable(t, store, "quoted", "\"c\",\"n\"\n\"\",\"1\"\n", Options{}, head+"1|NULL|1")
	wantTable(t, store, "json", `{"c":"","n":""} {"c":null,"n":1} {"c":" x "}`, Options{}, head+"1|''|NULL\n2|NULL|1\n3|' x '|NULL")
}

func TestEveryColumnGetsAUsableName(t *testing.T) {
	store := newStore(t)
	report := wantTable(t, store, "t", ",a,A,,\"b\nc\"\n0,1,2,,3\n", Options{}, "_row int64|column_1 int64|a int64|A_2 int64|b c int64\n1|0|1|2|3")
	wantNote(t, report, `was called "A_2"`)
	report = wantTable(t, store, "nested", `{"a":{"b": [1, 2]}} {"a":3}`, Options{}, "_row int64|a string\n1|'{\"b\":[1,2]}'\n2|'3'")
	wantNote(t, report, "JSON text")
	wantNote(t, wantTable(t, store, "empty", "a\n", Options{}, "_row int64|a string"), "no value to go by")
}

func TestTheLastRowCanDecideAType(t *testing.T) {
	store := newStore(t)
	text := "a,b\n" + strings.Repeat("1234567890,01/02/2024\n", 15_000) + "0.5,01/13/2024\n"
	_, err := importText(t, store, "t", text, Options{})
	testenv.Check(t, err)
	if _, rows := readBack(t, store, "t"); len(rows) != 15_001 || fmt.Sprint(rows[0]) != "[1 1234567890.0 2024-01-02]" {
		t.Errorf("%d rows, the first %v", len(rows), rows[0])
	}
}

func TestGivenTypesOverrideInference(t *testing.T) {
	opts := Options{Types: types(t, "A=int", "b=decimal(3)", "c=bool", "d=bytes", "e=decimal"), AllText: true, Omit: []string{"G"}}
	wantTable(t, newStore(t), "t", "a;b;c;d;e;f;g\n007;1,5;yes;\\x00ff;1,25;1,50;x\n", opts,
		"_row int64|a int64|b decimal(3)|c bool|d bytes|e decimal(2)|f string\n1|7|1.500|true|\\x00ff|1.25|'1,50'")
}

func TestATableThatExistsKeepsItsSchema(t *testing.T) {
	store := newStore(t)
	const head = "item_id int64|price decimal(2)|code string\n"
	wantTable(t, store, "t", "item_id,price,code\n1,1.25,x\n2,2.50,y\n", Options{Key: []string{"item_id"}}, head+"1|1.25|'x'\n2|2.50|'y'")
	wantTable(t, store, "t", "CODE;Item Id;Price\n10;2;3,5\n", Options{}, head+"1|1.25|'x'\n2|3.50|'10'")
	wantTable(t, store, "t", "1,4,z,\n", Options{Layout: delimited.Options{NoHeader: true}}, head+"1|4.00|'z'\n2|3.50|'10'")
	const want = head + "1|4.00|'z'\n2|3.50|'10'\n3|NULL|NULL"
	wantNote(t, wantTable(t, store, "t", `{"item_id":"3"}`, Options{}, want), `lacks: "price", "code"`)

	wantError(t, store, "t", "item_id,price\n4,1\n5,1.125\n", Options{}, `line 3, column "price": "1.125" does not fit the type decimal(2)`)
	wantError(t, store, "t", "item_id,other\n4,1\n", Options{}, `"other"; --omit`)
	wantError(t, store, "t", "price\n1\n", Options{}, `no column "item_id"`)
	wantError(t, store, "t", "item_id,code\n4,x\n", Options{Key: []string{"code"}}, `with the key "item_id"`)
	wantError(t, store, "t", "item_id\n4\n", Options{Types: types(t, "item_id=string")}, "--type cannot change")
	if got := dump(t, store, "t"); got != want {
		t.Errorf("failed imports left\n%s", got)
	}
}

func TestRowNumbersGoOnAfterTheLast(t *testing.T) {
	store := newStore(t)
	wantTable(t, store, "t", "a\n", Options{}, "_row int64|a string")
	wantTable(t, store, "t", "a\nx\n", Options{}, "_row int64|a string\n1|'x'")
	wantTable(t, store, "t", "_row,a\n7,y\n", Options{}, "_row int64|a string\n1|'x'\n7|'y'")
	wantTable(t, store, "t", "a\nz\n", Options{}, "_row int64|a string\n1|'x'\n7|'y'\n8|'z'")
	wantTable(t, store, "copy", "_row,a\n7,y\n", Options{}, "_row int64|a string\n7|'y'")
}

func TestARepeatedKeyNamesBothRows(t *testing.T) {
	store, opts := newStore(t), Options{Key: []string{"k"}}
	const text = "# note\nk,v\n2,\"a\nb\"\n\n1,c\n3,d\n1,e\n"
	wantError(t, store, "t", text, opts, `line 6 and line 8 have the same key, k = "1"; --keep-last`)
	wantError(t, store, "t", `[{"k":1},{"k":1}]`, opts, "row 1 and row 2")
	opts.KeepLast = true
	wantTable(t, store, "t", text, opts, "k int64|v string\n1|'e'\n2|'a\nb'\n3|'d'")
}

func TestAFailedImportSaysWhyAndLeavesNothing(t *testing.T) {
	store := newStore(t)
	packed := gzipped(t, "a,b\n"+strings.Repeat("1,2\n", 1000))
	for _, c := range []struct {
		text, want string
		opts       Options
	}{
		{text: "", want: "input: it is empty"},
		{text: "[]", want: "no columns"},
		{text: "PK\x03\x04", want: ".xlsx"},
		{text: packed[:len(packed)-6], want: "gzip data is damaged or cut off"},
		{text: "a\n\xcc\xee\xf1\xea\xe2\xe0\n", want: `"Москва" with --encoding windows-1251`},
		{text: "a\n01/02/2024\n", want: `column "a": "01/02/2024" on line 2`},
		{text: "a\n01/13/2024\n", want: "see --dates", opts: Options{Values: infer.Options{Order: spelling.DayFirst}}},
		{text: "a\n1\nx\n", want: `line 3, column "a": "x" does not fit the type int64`, opts: Options{Types: types(t, "a=int64")}},
		{text: "a\n2024-01-01 10:00\n", want: "does not fit the type date", opts: Options{Types: types(t, "a=date")}},
		{text: "a,b\n1,2\n,3\n", want: `line 3, column "a" has no value`, opts: Options{Key: []string{"a"}}},
		{text: "a,b\n1,2\n", want: `--key names the column "c", but the file has "a", "b"`, opts: Options{Key: []string{"c"}}},
		{text: "a\n" + strings.Repeat("x", 70_000), want: "input: line 2: too large", opts: Options{Key: []string{"a"}}},
		{text: strings.Repeat("a,", table.MaxColumns) + "a\n", want: "1024"},
	} {
		wantError(t, store, "t", c.text, c.opts, c.want)
	}
	if names, err := store.Keyspaces(); len(names) != 0 || err != nil {
		t.Errorf("the store has %q, %v", names, err)
	}
}

func TestAnImportStopsWhenItsFileChangesOrItsContextEnds(t *testing.T) {
	store, path := newStore(t), filepath.Join(t.TempDir(), "t.csv")
	testenv.Check(t, os.WriteFile(path, []byte("a\n1\n2\n"), 0o600))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Import(ctx, store, "t", File(path), Options{Progress: func(string, int64, int64) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	blocked, writer := io.Pipe()
	if _, err := Open(ctx, Stream("pipe", blocked)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	testenv.Check(t, writer.Close())
	_, err = Import(t.Context(), store, "t", File(path), Options{Progress: func(string, int64, int64) { testenv.Check(t, os.Truncate(path, 4)) }})
	if !errors.Is(err, errChanged) {
		t.Errorf("got %v", err)
	}
}
