package table_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/tool/export"
	"github.com/colomdb/colom/table"
)

var noon = time.Date(2024, 3, 31, 12, 0, 0, 1500, time.UTC)

var valuesAsJSON = []struct {
	value table.Value
	json  string
}{
	{table.Int64Value(math.MinInt64), `-9223372036854775808`},
	{table.Int64Value(1<<53 + 1), `9007199254740993`},
	{table.Value{}, `null`},
	{table.BoolValue(true), `true`},
	{table.BoolValue(false), `false`},
	{table.DecimalValue(1250, 2), `12.50`},
	{table.DecimalValue(-5, 3), `-0.005`},
	{table.DecimalValue(math.MaxInt64, 18), `9.223372036854775807`},
	{table.Float64Value(0.1), `0.1`},
	{table.Float64Value(math.Copysign(0, -1)), `-0`},
	{table.Float64Value(1e300), `1e+300`},
	{table.Float64Value(5e-324), `5e-324`},
	{table.Float64Value(math.NaN()), `"NaN"`},
	{table.Float64Value(math.Inf(1)), `"Infinity"`},
	{table.Float64Value(math.Inf(-1)), `"-Infinity"`},
	{table.DateValue(noon), `"2024-03-31"`},
	{table.TimestampValue(noon), `"2024-03-31T12:00:00.000001Z"`},
	{table.TimestampValue(noon.AddDate(10_000, 0, 0)), `"12024-03-31T12:00:00.000001Z"`},
	{table.StringValue(""), `""`},
	{table.StringValue("NULL"), `"NULL"`},
	{table.StringValue("é\"\\\n\x00<\u2028"), `"é\"\\\n\u0000\u003c\u2028"`},
	{table.BytesValue([]byte{0, 0xff}), `"\\x00ff"`},
	{table.BytesValue(nil), `"\\x"`},
}

func decodeExactly(t *testing.T, data []byte, into any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	noError(t, decoder.Decode(into))
}

func TestARowMarshalsAsItsValuesAndAsTheCommandWritesThem(t *testing.T) {
	var (
		schema = table.Schema{Key: []string{"c0"}}
		row    []table.Value
		texts  []string
	)
	for i, c := range valuesAsJSON {
		_, scale := c.value.Decimal()
		schema.Columns = append(schema.Columns, table.Column{Name: fmt.Sprint("c", i), Type: max(c.value.Type(), table.Bool), Scale: scale})
		row, texts = append(row, c.value), append(texts, c.json)
	}
	store := openAt(t, t.TempDir(), nil)
	created, err := table.Create(store, "t", schema)
	noError(t, err)
	noError(t, created.PutRow(row))
	rows, err := table.Query(t.Context(), store, "SELECT * FROM t")
	noError(t, err)
	defer func() { noError(t, rows.Close()) }()
	rows.Next()
	got, err := json.Marshal(rows.Values())
	noError(t, err)
	if want := "[" + strings.Join(texts, ",") + "]"; string(got) != want {
		t.Fatalf("got  %s\nwant %s", got, want)
	}

	var (
		line     bytes.Buffer
		ours     []any
		commands map[string]any
	)
	again, err := table.Query(t.Context(), store, "SELECT * FROM t")
	noError(t, err)
	_, err = export.Write(&line, again, export.Options{Format: export.JSONL})
	noError(t, errors.Join(err, again.Close()))
	decodeExactly(t, got, &ours)
	decodeExactly(t, line.Bytes(), &commands)
	for i, value := range ours {
		if theirs := commands[fmt.Sprint("c", i)]; !reflect.DeepEqual(value, theirs) {
			t.Errorf("column %d marshals as %#v, and is exported as %#v", i, value, theirs)
		}
	}
}

func TestTextThatIsNotUTF8IsNotMarshalledAsOtherText(t *testing.T) {
	broken := table.StringValue("a\xff")
	for _, data := range []any{broken, map[table.Value]int{broken: 1}} {
		_, err := json.Marshal(data)
		wantMessage(t, err, "UTF-8", "BytesValue")
	}
}

func TestValuesShowInMapKeysLogsAndXML(t *testing.T) {
	price, row := table.DecimalValue(1250, 2), []table.Value{table.Int64Value(7), {}}
	keyed, err := json.Marshal(map[table.Value]*table.Value{table.DateValue(noon): &price})
	noError(t, err)
	repeated, err := json.Marshal(&table.RepeatedKeyError{Key: row[:1]})
	noError(t, err)
	element, err := xml.Marshal(price)
	noError(t, err)
	_, notes, records := storeWithNote(t)
	var log strings.Builder
	for _, handler := range []slog.Handler{slog.NewJSONHandler(&log, nil), slog.NewTextHandler(&log, nil)} {
		slog.New(handler).Info("", "price", price, "row", row, "table", notes, "records", records)
	}
	all := string(keyed) + string(repeated) + string(element) + log.String()
	for _, want := range []string{
		`{"2024-03-31":12.50}`, `"Key":[7]`, `<Value>12.50</Value>`,
		`"price":12.50,"row":[7,null],"table":"notes","records":"notes"`, `price=12.50 row="[7 NULL]" table=notes records=notes`,
	} {
		if !strings.Contains(all, want) {
			t.Errorf("%s is not in %s", want, all)
		}
	}
}

func TestValuesPrintWithTheVerbsOfTheirTypes(t *testing.T) {
	_, notes, records := storeWithNote(t)
	for _, c := range []struct {
		format string
		value  any
		want   string
	}{
		{"%d", table.Int64Value(-1), "-1"},
		{"%05d", table.Int64Value(42), "00042"},
		{"%.1f", table.Int64Value(1<<53 + 1), "9007199254740993.0"},
		{"%.18f", table.DecimalValue(math.MaxInt64, 18), "9.223372036854775807"},
		{"%8.3f", table.Float64Value(0.25), "   0.250"},
		{"%g", table.Float64Value(math.NaN()), "NaN"},
		{"%t", table.BoolValue(true), "true"},
		{"%5d", table.Value{}, " NULL"},
		{"%d", table.StringValue("a"), "%!d(string=a)"},
		{"%v|", []table.Value{table.DecimalValue(1250, 2), {}}, "[12.50 NULL]|"},
		{"%+v", table.Int64Value(3), "3"},
		{"%-4s|", table.Int64Value(3), "3   |"},
		{"%.2q", table.StringValue("abc"), `"ab"`},
		{"%x", table.StringValue("abc"), "616263"},
		{"%#v", table.DecimalValue(1250, 2), `table.Value(decimal "12.50")`},
		{"%v", notes, "notes"},
		{"%v", records, "notes"},
	} {
		if got := fmt.Sprintf(c.format, c.value); got != c.want {
			t.Errorf("%s prints %s, want %s", c.format, got, c.want)
		}
	}
}

func TestUnmarshallingNeverGuessesAValue(t *testing.T) {
	for _, text := range []string{`{}`, `{"v":1}`, `12.50`, `"2024-03-31"`} {
		var v table.Value
		wantMessage(t, json.Unmarshal([]byte(text), &v), "type")
	}
	var v table.Value
	wantMessage(t, xml.Unmarshal([]byte("<Value>12.50</Value>"), &v), "type")
	v = table.Int64Value(1)
	noError(t, json.Unmarshal([]byte("null"), &v))
	if !v.IsNull() {
		t.Errorf("null is read as %v", v)
	}
}

func TestRowsDoNotMarshalAsAnEmptyObject(t *testing.T) {
	store, _, _ := storeWithNote(t)
	rows, err := table.Query(t.Context(), store, "SELECT * FROM notes")
	noError(t, err)
	_, err = json.Marshal(rows)
	wantMessage(t, err, "Next", "Values")
	noError(t, rows.Close())
}
