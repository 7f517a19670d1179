package record

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/lanes"
)

// Section is the records of a VEST section, as columns. It is immutable, and reports
// damage through package fault. As an encoding.Strings, it gives back the rows.
type Section struct {
	fields []Field
	counts encoding.Ints
}

// Field is one column of a Section.
type Field struct {
	// One of Ints and Strings is set if any row has a value. An integer is its row's
	// stored number less Least.
	Ints    encoding.Ints
	Strings encoding.Strings
	// Nulls is not zero for a row that is null. It is nil unless some rows are, and some are not.
	Nulls encoding.Ints
	// locator says where the value of a row lies, if it can.
	locator encoding.Locator
	// Least and Greatest are stored numbers, which rise with the values.
	Least, Greatest int64
	// power is what a float's stored number is divided by. If zero, that is its FloatRank.
	power float64
	Type  Type
	// Bounds holds every text.
	Bounds *entry.Span
}

// Bind implements encoding.Codec.
func (c codec) Bind(summary []byte, columns []encoding.Column) (encoding.Strings, error) {
	errShape := errors.New("a section's columns do not fit its schema")
	if len(columns) != 1+2*len(c.Fields) || columns[0].Ints == nil {
		return nil, errShape
	}
	s, r := &Section{make([]Field, len(c.Fields)), columns[0].Ints}, wire.NewReader(summary)
	for i, t := range c.fieldTypes {
		f, values, nulls := &s.fields[i], columns[1+2*i], columns[2+2*i].Ints
		form, nullCount := int(r.Byte()), r.Uint()
		if f.Type = t; form == formNoValues {
			continue
		} else if form > formScaled+MaxScale {
			r.Fail(fault.Unknown("column form", uint64(form)))
		} else if nulls == nil || t.IsText() != (values.Ints == nil) {
			r.Fail(errShape)
		} else if form >= formScaled {
			f.power = float64(PowersOfTen[form-formScaled])
		}
		if f.Ints, f.Strings = values.Ints, values.Strings; nullCount > 0 {
			f.Nulls = nulls
		}
		if t.IsText() {
			f.Bounds = textBounds(r.Bytes(), r.Bytes())
			f.locator, _ = f.Strings.(encoding.Locator)
		} else {
			f.Least, f.Greatest = readSigned(r), readSigned(r)
			f.locator, _ = f.Ints.(encoding.Locator)
		}
	}
	return s, r.Err()
}

func readSigned(r *wire.Reader) int64 {
	n := r.Uint()
	return int64(n>>1 ^ -(n & 1))
}

func textBounds(least, greatest []byte) *entry.Span {
	bounds := &entry.Span{Start: slices.Clone(least), End: entry.Successor(greatest)}
	if len(greatest) == boundBytes { // it may have been cut
		bounds.End = entry.PrefixEnd(greatest)
	}
	return bounds
}

var absent Field

// Field returns field i. One that was added after the section was written has no values.
func (s *Section) Field(i int) *Field {
	if i >= len(s.fields) {
		return &absent
	}
	return &s.fields[i]
}

// Counts returns a column that is zero where a row holds no record.
func (s *Section) Counts() encoding.Ints { return s.counts }

// HasValues reports whether any row is not null.
func (f *Field) HasValues() bool { return f.Ints != nil || f.Strings != nil }

// Near returns the bytes that a read of the rows from lo up to hi starts with, if that is known.
func (f *Field) Near(lo, hi int) []byte {
	if f.locator == nil {
		return nil
	}
	return f.locator.Near(lo, hi)
}

// Word returns the value of a stored number.
func (f *Field) Word(stored int64) uint64 {
	if f.Type != Float64 {
		return uint64(stored)
	} else if f.power != 0 {
		return unscaleFloat(stored, f.power)
	}
	return RankedFloat(stored)
}

// ToWords replaces integers of the field's column by their values.
func (f *Field) ToWords(ints []uint64) {
	if least := f.Least; f.Type == Float64 {
		for i, n := range ints {
			ints[i] = f.Word(int64(n) + least)
		}
	} else if least != 0 {
		lanes.Scale(ints, 1, uint64(least))
	}
}

// Append implements encoding.Strings.
func (s *Section) Append(dst []byte, row int) []byte {
	s.prefetchRow(row)
	count := s.counts.At(row)
	if count == 0 {
		return dst
	}
	start := len(dst)
	dst, nulls := beginRow(dst, len(s.fields[:count-1]))
	for i := range s.fields[:count-1] {
		switch f := &s.fields[i]; {
		case !f.HasValues() || f.Nulls != nil && f.Nulls.At(row) != 0:
			dst[nulls+i/8] |= 1 << (i % 8)
		case f.Ints != nil:
			dst = appendWord(dst, f.Type, f.Word(int64(f.Ints.At(row))+f.Least))
		default:
			dst = appendText(dst, f.Strings, row)
			encoding.CheckUnfolded(len(dst) - start)
		}
	}
	return dst
}

// prefetchRow starts loading a row's part of each column, which are all far apart.
func (s *Section) prefetchRow(row int) {
	var places [24][]byte
	n := 0
	for i := range s.fields[:min(len(s.fields), len(places))] {
		if places[n] = s.fields[i].Near(row, row+1); len(places[n]) > 0 {
			n++
		}
	}
	prefetch.Starts(places[:n])
}

func appendText(dst []byte, column encoding.Strings, row int) []byte {
	at := len(dst)
	dst = column.Append(append(dst, 0), row)
	size := len(dst) - at - 1
	if size < 0x80 {
		dst[at] = byte(size)
		return dst
	}
	var length [binary.MaxVarintLen64]byte
	return slices.Replace(dst, at, at+1, length[:binary.PutUvarint(length[:], uint64(size))]...)
}

func (*Section) String() string { return "records" }
