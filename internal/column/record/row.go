package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/colomdb/colom/internal/base/wire"
)

// A row is the fields of a record:
//
//	field count (varint) | a bit for each, set if it is null | those that are not
//
// A float is its 8 bytes, text follows its length, and any other is a zigzag varint.
// Fields that the count leaves out are null.

// Cell is a field of a row.
type Cell struct {
	// Word is the value. For text, it is where that lies in the row.
	Word uint64
	Null bool
}

// Span returns where the text of a cell starts and ends in its row.
func (c Cell) Span() (start, end int) { return int(c.Word >> 32), int(uint32(c.Word)) }

// AppendRow appends the fields of a record, given a value for each of its columns.
func (s *Schema) AppendRow(dst []byte, values []Value) []byte {
	dst, nulls := beginRow(dst, len(s.Fields))
	for i, column := range s.Fields {
		switch v := &values[column]; {
		case v.Type == 0:
			dst[nulls+i/8] |= 1 << (i % 8)
		case v.Type.IsText():
			dst = append(wire.AppendInt(dst, len(v.Text)), v.Text...)
		default:
			dst = appendWord(dst, v.Type, v.Word)
		}
	}
	return dst
}

// beginRow returns where the bits for nulls are.
func beginRow(dst []byte, count int) (_ []byte, nulls int) {
	dst = wire.AppendInt(dst, count)
	return append(dst, make([]byte, (count+7)/8)...), len(dst)
}

func appendWord(dst []byte, t Type, word uint64) []byte {
	if t == Float64 {
		return binary.LittleEndian.AppendUint64(dst, word)
	}
	return binary.AppendVarint(dst, int64(word))
}

// ReadRow fills cells with the first fields of a row.
func (s *Schema) ReadRow(cells []Cell, row []byte) error {
	if count, _ := s.readRow(cells, row); count < 0 {
		return ErrMalformed
	}
	return nil
}

// readRow returns the field count, or -1 unless the fields read are as AppendRow
// writes them, and how far it read.
func (s *Schema) readRow(cells []Cell, row []byte) (count, at int) {
	stored, start := uvarint(row)
	if count, at = int(stored), start+int(stored+7)/8; start == 0 || stored > MaxColumns || at > len(row) {
		return -1, 0
	}
	nulls := row[start:at]
	if count%8 != 0 && bits.Len8(nulls[count/8]) > count%8 {
		return -1, 0
	}
	for i, t := range s.fieldTypes[:len(cells)] {
		if i >= count || nulls[i>>3]>>(i&7)&1 != 0 {
			cells[i] = Cell{Null: true}
			continue
		}
		if t == Float64 {
			if at += 8; at > len(row) {
				return -1, 0
			}
			cells[i] = Cell{Word: binary.LittleEndian.Uint64(row[at-8:])}
			continue
		}
		word, size := uvarint(row[at:])
		if at += size; size == 0 || t.IsText() && word > uint64(len(row)-at) {
			return -1, 0
		} else if t.IsText() {
			cells[i] = Cell{Word: uint64(at)<<32 | (uint64(at) + word)}
			at += int(word)
		} else {
			cells[i] = Cell{Word: word>>1 ^ -(word & 1)}
		}
	}
	return count, at
}

// uvarint returns a size of zero unless data starts with a varint of the fewest bytes.
func uvarint(data []byte) (n uint64, size int) {
	if len(data) > 0 && data[0] < 0x80 {
		return uint64(data[0]), 1
	}
	if n, size = binary.Uvarint(data); size <= 0 || data[size-1] == 0 {
		return 0, 0
	}
	return n, size
}

// FieldValue returns the value of a cell of field i. row holds the bytes of its row.
func (s *Schema) FieldValue(i int, cell Cell, row string) Value {
	kind := s.Columns[s.Fields[i]].Kind
	if cell.Null {
		return Value{}
	} else if !kind.Type.IsText() {
		return Value{Kind: kind, Word: cell.Word}
	}
	start, end := cell.Span()
	return Value{Kind: kind, Text: row[start:end]}
}
