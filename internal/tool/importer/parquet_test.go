package importer

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/export"
	"github.com/colomdb/colom/table"
)

// fixture returns a file that DuckDB wrote from testdata/fixtures.sql.
func fixture(t *testing.T, name string) string {
	content, err := os.ReadFile("testdata/" + name + ".parquet")
	testenv.Check(t, err)
	return string(content)
}

func TestDuckDBsTypesAreRead(t *testing.T) {
	store := newStore(t)
	_, err := importText(t, store, "t", gzipped(t, fixture(t, "types")), Options{})
	testenv.Check(t, err)
	columns, rows := readBack(t, store, "t")
	want := []string{
		"yes bool true", "i8 int64 -128", "i16 int64 -32768", "i32 int64 -2147483648", "i64 int64 -9223372036854775808",
		"u8 int64 255", "u16 int64 65535", "u32 int64 4294967295", "u64 int64 9223372036854775807",
		"f32 float64 -1.25", "f64 float64 0.1", "d32 decimal(2) -1.50", "d64 decimal(3) 123456789012345.678", "d128 decimal(4) -12.3456",
		"day date 1969-12-31", "s timestamp 2024-03-01T10:00:00Z", "ms timestamp 2024-03-01T10:00:00.123Z",
		"us timestamp 1960-03-01T10:00:00.123456Z", "ns timestamp 2024-03-01T10:00:00.123456Z", "zoned timestamp 2024-03-01T09:00:00Z",
		"clock string 10:20:30.5", "id string 00112233-4455-6677-8899-aabbccddeeff", "text string  007 é", "mood string sad", `blob bytes \x00ff`,
	}
	if len(columns) != len(want)+1 || len(rows) != 2 {
		t.Fatalf("%d columns and %d rows", len(columns), len(rows))
	}
	for i, c := range columns[1:] {
		if got := c.Name + " " + TypeName(c) + " " + rows[0][i+1].String(); got != want[i] || !rows[1][i+1].IsNull() {
			t.Errorf("got %q and %v, want %q and NULL", got, rows[1][i+1], want[i])
		}
	}
}

func TestParquetValuesThatDoNotFitAreNeverChangedSilently(t *testing.T) {
	store, text := newStore(t), fixture(t, "awkward")
	wantError(t, store, "t", text, Options{}, `column "list" is nested`)
	wantError(t, store, "t", text, Options{Omit: []string{"list"}}, `column "struct" is nested`)
	wantError(t, store, "t", text, Options{Omit: []string{"list", "struct"}}, `column "span" is an interval`)
	opts := Options{Omit: []string{"list", "struct", "span"}}
	wantError(t, store, "t", text, opts, `row 2, column "until": "infinity" does not fit the type date: --type until=string`)
	opts.Values.Nulls, opts.Key = []string{"infinity"}, []string{"k"}
	wantError(t, store, "t", text, opts, "row 1 and row 2 have the same key")
	opts.Key, opts.Types = nil, types(t, "k=decimal(1)")
	report := wantTable(t, store, "t", text, opts, "_row int64|k decimal(1)|u64 string|zeros decimal(2)|huge string|until date|ns timestamp\n"+
		"1|5.0|'1'|1000.25|'-12345678901234567890123.45'|2024-01-31|2024-01-31T00:00:00Z\n2|5.0|'18446744073709551615'|0.00|'0.01'|NULL|NULL")
	wantNote(t, report, `column "u64": it is text`)
	wantNote(t, report, `column "ns": its times were cut`)
}

func TestDamagedParquetIsAnErrorAndNoPanic(t *testing.T) {
	store, text := newStore(t), fixture(t, "types")
	wantError(t, store, "t", text[:len(text)-20], Options{}, "cannot be read as Parquet")
	failures := 0
	for at := 5; at < len(text); at += 11 * testenv.Stride(6) {
		damaged := text[:at] + string([]byte{text[at] ^ 0x55}) + text[at+1:]
		// The null key in the last row stops those that would succeed from writing.
		_, err := importText(t, store, "t", damaged, Options{Key: []string{"i8"}})
		if err != nil && strings.Contains(err.Error(), "cannot be read as Parquet") {
			failures++
		}
		if err == nil {
			testenv.Check(t, store.DropKeyspace("t"))
		}
	}
	if failures == 0 {
		t.Error("no damage was noticed")
	}
}

func TestWhatIsExportedImportsAsTheSameTable(t *testing.T) {
	store := newStore(t)
	text := "b,i,d,f,day,at,s,raw\n" + strings.Repeat(
		"true,-9223372036854775808,-92233720368547758.08,NaN,0001-01-01,1969-12-31 23:59:59.999999,\" =a,\"\"\r\n\",\\x00ff\n"+
			"false,0,0.01,-inf,9999-12-31,2024-03-01,\"\",\\x\n,,,1e-7,,,NA,\n,1,,,,,,\n", 300)
	opts := Options{Types: types(t, "d=decimal(2)", "raw=bytes")}
	_, err := importText(t, store, "t", text, opts)
	testenv.Check(t, err)
	for name, format := range map[string]export.Format{"csv": export.CSV, "jsonl": export.JSONL, "parquet": export.Parquet} {
		rows, err := table.Query(t.Context(), store, "SELECT * FROM t")
		testenv.Check(t, err)
		var out bytes.Buffer
		_, err = export.Write(&out, rows, export.Options{Format: format, Raw: true})
		testenv.Check(t, err)
		testenv.Check(t, rows.Close())
		again := opts
		if format == export.Parquet {
			again = Options{}
		}
		wantTable(t, store, name, out.String(), again, dump(t, store, "t"))
	}
}
