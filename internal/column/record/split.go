package record

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
)

// The rows of a section become a summary and columns:
//
//	summary  for each field: form (byte) | null count | unless it has no values: least | greatest
//	columns  counts | for each field: values | nulls
//
// counts is each row's field count plus one, or zero for an empty value, as a delete
// has. A word is stored as its distance above the least. A row without a value
// repeats its neighbour's, which every encoding takes cheaply. The least and greatest
// are zigzag varints, or text that is cut to boundBytes.
const (
	formNoValues = iota
	formPlain
	// formScaled plus n is floats that are each an integer over ten to the n.
	formScaled
)

const boundBytes = 24

// codec implements encoding.Codec.
type codec struct {
	*Schema
	encoded []byte
}

// NewCodec returns the codec of a stored schema.
func NewCodec(stored []byte) (encoding.Codec, error) {
	s, err := ParseSchema(stored)
	return codec{s, stored}, err
}

func (c codec) StoredSchema() []byte { return c.encoded }

// ColumnName implements encoding.Codec.
func (c codec) ColumnName(i int) string {
	if i == 0 || i > 2*len(c.Fields) {
		return "field count"
	} else if i%2 == 0 {
		return "nulls"
	}
	return "field " + c.Columns[c.Fields[i/2]].Name
}

// Split implements encoding.Codec.
func (c codec) Split(values *encoding.List) (summary []byte, columns []encoding.Vector) {
	rows, fields := values.Len(), len(c.Fields)
	words := make([]uint64, (1+2*fields)*rows)
	columns = make([]encoding.Vector, 1+2*fields)
	for i := range columns {
		columns[i].Ints = words[i*rows:][:rows]
	}
	counts, cells := columns[0].Ints, make([]Cell, fields)
	for row := range rows {
		value := values.At(row)
		if len(value) == 0 {
			continue
		}
		count, end := c.readRow(cells, value)
		if count < 0 || count > fields || end != len(value) {
			return nil, nil
		}
		counts[row] = uint64(count + 1)
		for i, cell := range cells {
			if words[(1+2*i)*rows+row] = cell.Word; cell.Null {
				words[(2+2*i)*rows+row] = 1
			}
		}
	}
	for i, t := range c.fieldTypes {
		f := fieldSplit{counts: counts, words: columns[1+2*i].Ints, nulls: columns[2+2*i].Ints}
		switch {
		case !f.fillGaps():
			summary = wire.AppendInt(append(summary, formNoValues), f.nullCount)
		case t.IsText():
			columns[1+2*i], summary = f.text(summary, values)
		default:
			summary = f.numbers(summary, t)
		}
	}
	return summary, columns
}

// fieldSplit is the cells of one field.
type fieldSplit struct {
	counts, words, nulls []uint64
	nullCount            int
	// first is the first row that has a value.
	first int
}

func (f *fieldSplit) hasValue(row int) bool { return f.counts[row] != 0 && f.nulls[row] == 0 }

// fillGaps gives each row without a value the word of a neighbour, and reports whether any row has one.
func (f *fieldSplit) fillGaps() bool {
	f.first = -1
	for row := range f.words {
		if f.nullCount += int(f.nulls[row]); !f.hasValue(row) {
			f.words[row] = f.words[max(row-1, 0)]
		} else if f.first < 0 {
			f.first = row
		}
	}
	for row := range f.first {
		f.words[row] = f.words[f.first]
	}
	return f.first >= 0
}

func (f *fieldSplit) text(summary []byte, values *encoding.List) (encoding.Vector, []byte) {
	const maxRepeatedBytes = 32
	var column encoding.Vector
	at := func(row int) []byte {
		start, end := Cell{Word: f.words[row]}.Span()
		return values.At(row)[start:end]
	}
	text := at(f.first)
	least, greatest := text, text
	for row := range f.words {
		if !f.hasValue(row) {
			if len(text) > maxRepeatedBytes {
				text = nil
			}
		} else if text = at(row); bytes.Compare(text, least) < 0 {
			least = text
		} else if bytes.Compare(text, greatest) > 0 {
			greatest = text
		}
		column.Strings.Add(text)
	}
	summary = wire.AppendBytes(wire.AppendInt(append(summary, formPlain), f.nullCount), least[:min(len(least), boundBytes)])
	return column, wire.AppendBytes(summary, greatest[:min(len(greatest), boundBytes)])
}

func (f *fieldSplit) numbers(summary []byte, t Type) []byte {
	form := byte(formPlain)
	if t == Float64 {
		form = floatsToIntegers(f.words)
	}
	least, greatest := int64(math.MaxInt64), int64(math.MinInt64)
	for _, word := range f.words {
		least, greatest = min(least, int64(word)), max(greatest, int64(word))
	}
	for row := range f.words {
		f.words[row] -= uint64(least)
	}
	return binary.AppendVarint(binary.AppendVarint(wire.AppendInt(append(summary, form), f.nullCount), least), greatest)
}

// floatsToIntegers replaces floats by integers that rise with them, and returns their form.
func floatsToIntegers(words []uint64) (form byte) {
	if scale := commonScale(words); scale >= 0 {
		for i, word := range words {
			units, _ := scaleFloat(word, scale)
			words[i] = uint64(units)
		}
		return formScaled + byte(scale)
	}
	for i, word := range words {
		words[i] = uint64(FloatRank(word))
	}
	return formPlain
}

// commonScale returns the least scale at which all the floats are integers, or -1.
func commonScale(words []uint64) (scale int) {
	// A larger scale may be too large for the floats that came before, so they are checked again.
	for i := 0; i < len(words); i++ {
		if _, exact := scaleFloat(words[i], scale); !exact {
			if scale, i = scale+1, -1; scale > MaxScale {
				return -1
			}
		}
	}
	return scale
}

// scaleFloat reports whether unscaleFloat gives back the same bits.
func scaleFloat(word uint64, scale int) (units int64, exact bool) {
	power := float64(PowersOfTen[scale])
	scaled := math.Round(math.Float64frombits(word) * power)
	if !(math.Abs(scaled) < 1<<53) { // as a NaN is not
		return 0, false
	}
	return int64(scaled), unscaleFloat(int64(scaled), power) == word
}

func unscaleFloat(units int64, power float64) uint64 { return math.Float64bits(float64(units) / power) }
