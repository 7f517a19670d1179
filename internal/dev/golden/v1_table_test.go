package golden

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

const (
	v1TableName = "records"
	// The records from v1Flushed on are in the log, and have the column that was added.
	v1Flushed, v1Records = 600, 620
)

type column struct {
	table.Column
	value func(i int) table.Value
}

func ints(name string, value func(i int, random int64) int64) column {
	return column{table.Column{Name: name, Type: table.Int64}, func(i int) table.Value {
		return table.Int64Value(value(i, int64(scramble(i)>>1)))
	}}
}

// typed returns a key column whose values rise with the record, or a field with nulls.
func typed(name string, of table.Type, value func(i int) table.Value) (key, field column) {
	key = column{table.Column{Name: "key_" + name, Type: of}, value}
	if of == table.Decimal {
		key.Scale = 2
	}
	field = column{table.Column{Name: name, Type: of, Scale: key.Scale}, func(i int) table.Value {
		if i%11 == 0 {
			return table.Value{}
		}
		return value(int(scramble(i) % v1Records))
	}}
	return key, field
}

// v1Columns has every type in the key and outside it, and integers for every encoding.
func v1Columns() (columns []column, key []string) {
	add := func(k, field column) { columns, key = append(columns, k, field), append(key, k.Name) }
	add(typed("bool", table.Bool, func(i int) table.Value { return table.BoolValue(i >= 300) }))
	add(typed("date", table.Date, func(i int) table.Value { return table.DateValue(time.Unix(0, 0).UTC().AddDate(0, 0, i/100-2)) }))
	add(typed("bytes", table.Bytes, func(i int) table.Value { return table.BytesValue([]byte{0, byte(i / 50), 0xff}) }))
	add(typed("decimal", table.Decimal, func(i int) table.Value { return table.DecimalValue(int64(i/25*125-500), 2) }))
	add(typed("float", table.Float64, func(i int) table.Value { return table.Float64Value(float64(i/5-40) / 4) }))
	add(typed("int", table.Int64, func(i int) table.Value { return table.Int64Value(int64(i - 100)) }))
	add(typed("time", table.Timestamp, func(i int) table.Value {
		return table.TimestampValue(written.Add(time.Duration(i) * 1001 * time.Microsecond))
	}))
	add(typed("string", table.String, func(i int) table.Value { return table.StringValue(sentence(i, 1) + "é") }))
	return append(columns,
		column{table.Column{Name: "any_float", Type: table.Float64}, func(i int) table.Value {
			return table.Float64Value([]float64{math.Inf(-1), 1 / float64(i+3), math.MaxFloat64}[i%3])
		}},
		ints("constant", func(int, int64) int64 { return 42 }),
		ints("packed", func(_ int, r int64) int64 { return r % 100000 }),
		ints("linear", func(i int, r int64) int64 { return 1000003*int64(i) + r%4 }),
		ints("delta", func(i int, _ int64) (sum int64) {
			for n := range i {
				sum += int64(scramble(n)%4) + int64(n/100%2*60)
			}
			return sum
		}),
		ints("runs", func(i int, _ int64) int64 { return int64(scramble(i/60) >> 8) }),
		ints("dictionary", func(_ int, r int64) int64 { return int64(scramble(int(r%30)) >> 8) }),
		ints("bitvector", func(_ int, r int64) int64 { return int64(scramble(int(r%2)) >> 8) }),
		ints("patched", func(i int, r int64) int64 { return r >> (55 * min(i%150, 1)) }),
		ints("scaled", func(_ int, r int64) int64 { return r % 5000 * 1000000007 }),
		ints("added", func(i int, _ int64) int64 { return int64(i) }),
	), key
}

func v1Table() (schema table.Schema, rows [][]table.Value) {
	columns, key := v1Columns()
	schema.Key, rows = key, make([][]table.Value, v1Records)
	for _, c := range columns {
		schema.Columns = append(schema.Columns, c.Column)
		for i := range rows {
			rows[i] = append(rows[i], c.value(i))
		}
	}
	for _, row := range rows[:v1Flushed] {
		row[len(row)-1] = table.Value{}
	}
	return schema, rows
}

func writeV1Table(store *db.DB) error {
	schema, rows := v1Table()
	last := len(schema.Columns) - 1
	records, err := table.Create(store, v1TableName, table.Schema{Columns: schema.Columns[:last], Key: schema.Key})
	for i := 0; i < v1Flushed && err == nil; i++ {
		err = records.PutRow(rows[i][:last])
	}
	if err == nil {
		err = errors.Join(store.Flush(), records.AddColumn(schema.Columns[last]))
	}
	for i := v1Flushed; i < v1Records && err == nil; i++ {
		err = records.PutRow(rows[i])
	}
	return err
}

func describe(row []table.Value) (text string) {
	for _, v := range row {
		text += fmt.Sprintf("%v %v %q, ", v.Type(), v.IsNull(), v.String())
	}
	return text
}

func compareV1Table(t *testing.T, store *db.DB) {
	schema, rows := v1Table()
	records, err := table.Open(store, v1TableName)
	testenv.Check(t, err)
	if !reflect.DeepEqual(records.Schema(), schema) {
		t.Fatalf("the schema is %+v, want %+v", records.Schema(), schema)
	}
	var want, scanned []string
	for _, row := range rows {
		var key []table.Value
		for n := range schema.Key {
			key = append(key, row[2*n])
		}
		got, err := records.GetRow(key...)
		if want = append(want, describe(row)); err != nil || describe(got) != describe(row) {
			t.Fatalf("got %v, %v, want %v", got, err, row)
		}
	}
	for row, err := range records.ScanRows(nil, nil) {
		testenv.Check(t, err)
		scanned = append(scanned, describe(row))
	}
	if !slices.Equal(scanned, want) {
		t.Error("a scan gives other records")
	}
	// A query reads the columns where they lie, and trusts their summaries.
	result, err := table.Query(t.Context(), store, "SELECT * FROM records WHERE constant = 42 AND any_float IS NOT NULL AND linear >= 0 ORDER BY key_int")
	testenv.Check(t, err)
	var queried []string
	for result.Next() {
		queried = append(queried, describe(result.Values()))
	}
	if testenv.Check(t, result.Close()); !slices.Equal(queried, want) {
		t.Error("a query gives other records")
	}
}
