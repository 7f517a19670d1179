package record

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func checkedValue(rng *rand.Rand, t Type) Value {
	v := Value{Kind: Kind{Type: t}, Word: rng.Uint64() >> rng.IntN(64)}
	switch t {
	case Bool:
		v.Word &= 1
	case Date:
		v.Word = uint64(int32(v.Word))
	case Float64:
		v.Word = []uint64{v.Word, 1 << 63, math.Float64bits(math.NaN())}[rng.IntN(3)]
	case String:
		v.Word, v.Text = 0, []string{"", "\x00", "a\x00\x01é", "tea"}[rng.IntN(4)]
	case Bytes:
		v.Word, v.Text = 0, []string{"", "\x00\xff", "\xff\x00\x01", "tea"}[rng.IntN(4)]
	}
	return v
}

func encodeRecord(s *Schema, values []Value) (key, row []byte) {
	for part, column := range s.Key {
		key = s.AppendKeyPart(key, part, &values[column])
	}
	return key, s.AppendRow(nil, values)
}

// isRecord is the definition: the entry decodes to values that are stored as just these bytes.
func isRecord(s *Schema, key, row []byte) bool {
	values, cells := make([]Value, len(s.Columns)), make([]Cell, len(s.Fields))
	for part, column := range s.Key {
		var err error
		if values[column], err = s.KeyValue(key, part); err != nil {
			return false
		}
	}
	if s.ReadRow(cells, row) != nil || int(row[0]) > len(cells) {
		return false
	}
	for i, column := range s.Fields {
		values[column] = s.FieldValue(i, cells[i], string(row))
	}
	if slices.ContainsFunc(values, func(v Value) bool { return v.Check() != nil || v.Type == Bool && v.Word > 1 }) {
		return false
	}
	older := *s
	older.Fields = s.Fields[:row[0]]
	sameKey, sameRow := encodeRecord(&older, values)
	return bytes.Equal(sameKey, key) && bytes.Equal(sameRow, row)
}

func mangled(rng *rand.Rand, data []byte) []byte {
	data = slices.Clone(data)
	other := []byte{0, 1, 2, 0x80, 0xff, byte(rng.Uint32())}[rng.IntN(6)]
	switch at := rng.IntN(len(data) + 1); {
	case at == len(data) || rng.IntN(4) == 0:
		return slices.Insert(data, at, other)
	case rng.IntN(3) == 0:
		return slices.Delete(data, at, at+1)
	default:
		data[at] = other
		return data
	}
}

func TestCheckAdmitsExactlyWhatRecordsAreStoredAs(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 7))
	for range testenv.Scale(5000, 50_000, 5_000_000) {
		columns, values := make([]Column, 1+rng.IntN(6)), []Value(nil)
		keyColumns := rng.Perm(len(columns))[:1+rng.IntN(len(columns))]
		for i := range columns {
			columns[i] = Column{Name: string(rune('a' + i)), Kind: Kind{Type: Bool + Type(rng.IntN(int(Bytes)))}}
			values = append(values, checkedValue(rng, columns[i].Type))
			if !slices.Contains(keyColumns, i) && rng.IntN(4) == 0 {
				values[i] = Value{}
			}
		}
		s, err := NewSchema(columns, keyColumns)
		testenv.Check(t, err)
		key, row := encodeRecord(s, values)
		testenv.Check(t, s.Check(key, row))
		if rng.IntN(2) == 0 {
			key = mangled(rng, key)
		} else {
			row = mangled(rng, row)
		}
		if err := s.Check(key, row); errors.Is(err, ErrNotRecord) == isRecord(s, key, row) {
			t.Fatalf("columns %v with the key %v: %q and %q give %v", columns, keyColumns, key, row, err)
		}
	}
}
