package record

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/testenv"
)

var (
	edgeInts   = []int64{math.MinInt64, -1e6 - 1, -1e6, -1, 0, 1, 255, 256, 999_999, 1e6, math.MaxInt64}
	edgeFloats = []float64{math.Inf(-1), -1.5, -5e-324, math.Copysign(0, -1), 0, 0.1, 12.25, 1e300, math.Inf(1), math.NaN(), math.Float64frombits(1<<64 - 1)}
	edgeTexts  = []string{"", "\x00", "\x00\x00", "\x00\x01", "\x00\xff", "a", "a\x00", "ab", "\xff", strings.Repeat("long", 50)}
)

func edgeValue(rng *rand.Rand, t Type) Value {
	v := Value{Kind: Kind{Type: t}}
	switch least, greatest := t.Domain(); {
	case t.IsText():
		v.Text = edgeTexts[rng.IntN(len(edgeTexts))]
	case t == Float64:
		v.Word = math.Float64bits(edgeFloats[rng.IntN(len(edgeFloats))])
	default:
		v.Word = uint64(min(max(edgeInts[rng.IntN(len(edgeInts))], least), greatest))
	}
	return v
}

func compareValues(a, b Value) int {
	if x, y := a.Float(), b.Float(); a.Type == Float64 {
		return cmp.Compare(-y, -x) // cmp puts NaN first, and SQL last
	}
	return cmp.Or(cmp.Compare(int64(a.Word), int64(b.Word)), strings.Compare(a.Text, b.Text))
}

func schemaOf(t testing.TB, keyParts int, types ...Type) *Schema {
	var columns []Column
	for i, typ := range types {
		columns = append(columns, Column{string(rune('a' + i)), Kind{Type: typ}})
	}
	s, err := NewSchema(columns, []int{0, 1}[:keyParts])
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestKeysOrderAsTheirValuesAndGiveThemBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for n := range 20_000 {
		s := schemaOf(t, 2, Type(1+n%8), Type(1+n/8%8))
		var keys [2][]byte
		var values [2][2]Value
		for i := range 4 {
			values[i/2][i%2] = edgeValue(rng, s.Columns[i%2].Type)
			keys[i/2] = s.AppendKeyPart(keys[i/2], i%2, &values[i/2][i%2])
		}
		if want := cmp.Or(compareValues(values[0][0], values[1][0]), compareValues(values[0][1], values[1][1])); bytes.Compare(keys[0], keys[1]) != want {
			t.Fatalf("%q has the keys %x", values, keys)
		}
		for part, want := range values[0] {
			if got, err := s.KeyValue(keys[0], part); err != nil || compareValues(got, want) != 0 {
				t.Fatalf("%q came back as %q, %v", want, got, err)
			}
		}
	}
}

type heap []byte

func (h heap) View(offset, size int) []byte { return h[offset:][:size] }
func (h heap) Append(dst []byte, offset, size int) []byte {
	return append(dst, h.View(offset, size)...)
}

// throughColumns returns nil if the rows are kept whole.
func throughColumns(t testing.TB, s *Schema, rows *encoding.List) *Section {
	c := codec{s, nil}
	summary, vectors := c.Split(rows)
	if vectors == nil {
		return nil
	}
	var out encoding.Output
	for i := range vectors {
		new(encoding.Encoder).Vector(&out, &vectors[i])
	}
	structure, bulk := bytes.Clone(out.Structure), heap(bytes.Clone(out.Heap))
	out.Reset()
	p, columns := encoding.NewParser(structure, encoding.Source{Heap: bulk, HeapBytes: len(bulk), Tables: out.Tables}), make([]encoding.Column, len(vectors))
	for i := range columns {
		columns[i] = p.Column(rows.Len())
	}
	section, err := c.Bind(summary, columns)
	if err = cmp.Or(p.Err(), err); err != nil {
		t.Fatal(err)
	}
	for row := range rows.Len() {
		if got := section.Append([]byte("x"), row)[1:]; !bytes.Equal(got, rows.At(row)) {
			t.Fatalf("row %d is %x, and came back as %x", row, rows.At(row), got)
		}
	}
	return section.(*Section)
}

func TestRowsComeBackFromTheirColumnsAndLieWithinTheStatistics(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	types := []Type{Int64, Bool, Int64, Decimal, Float64, Date, Timestamp, String, Bytes, Int64}
	s, older := schemaOf(t, 1, types...), schemaOf(t, 1, types[:4]...)
	for range 100 {
		var rows encoding.List
		var records [][]Value
		nullShare := rng.IntN(5)
		for range 1 + rng.IntN(40) {
			values, writer := make([]Value, len(types)), []*Schema{s, s, s, older, nil}[rng.IntN(5)]
			for i := 0; writer != nil && i < len(writer.Columns); i++ {
				if rng.IntN(4) >= nullShare {
					values[i] = edgeValue(rng, types[i])
				}
			}
			if records = append(records, values); writer != nil {
				rows.Data = writer.AppendRow(rows.Data, values)
			}
			rows.EndRow()
		}
		section := throughColumns(t, s, &rows)
		for _, values := range records {
			for i, v := range values[1:] {
				f, order := section.Field(i), v.Type.Order
				if v.Type.IsText() && !f.Bounds.Contains([]byte(v.Text)) ||
					v.Type != 0 && !v.Type.IsText() && (order(v.Word) < order(f.Word(f.Least)) || order(v.Word) > order(f.Word(f.Greatest))) {
					t.Fatalf("%q lies outside %+v", v, f)
				}
			}
		}
	}
}

func TestFloatsThatAreDecimalsAreStoredAsIntegers(t *testing.T) {
	s := schemaOf(t, 1, Int64, Float64)
	var rows encoding.List
	for _, f := range []float64{39.02, -4, 0.1, 1012.3} {
		rows.Data = s.AppendRow(rows.Data, []Value{{}, {Kind: Kind{Type: Float64}, Word: math.Float64bits(f)}})
		rows.EndRow()
	}
	if f := throughColumns(t, s, &rows).Field(0); f.Least != -400 || f.Greatest != 101230 {
		t.Errorf("stored as %+v", f)
	}
}

// FuzzRow checks that whatever is split into columns comes back byte for byte.
func FuzzRow(f *testing.F) {
	s := schemaOf(f, 1, Int64, Int64, Float64, String)
	for _, row := range []string{"", "\x00", "\x01\x00\x02", "\x01\x00\x82\x00", "\x03\x03\x01a", "\x03\x0f", "\x04\x0f", "\x01\x01x"} {
		f.Add([]byte(row), s.Encode())
	}
	f.Fuzz(func(t *testing.T, row, schema []byte) {
		if s, err := ParseSchema(schema); err == nil {
			var rows encoding.List
			rows.Add(row)
			throughColumns(t, s, &rows)
			_, _ = s.KeyValue(row, len(s.Key)-1)
		}
	})
}
