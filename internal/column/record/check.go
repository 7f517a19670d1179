package record

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"
)

// ErrNotRecord marks a key and a value that no row of a table is stored as.
var ErrNotRecord = errors.New("the entry is not a record")

// Check returns an error that matches ErrNotRecord unless key and row are exactly what
// some record of the schema, or of the schema before columns were added, is stored as.
// A second spelling of a key is refused too, as the table would then hold that key twice.
func (s *Schema) Check(key, row []byte) error {
	if err := s.checkKey(key); err != nil {
		return err
	}
	return s.checkRow(row)
}

func (s *Schema) checkKey(key []byte) error {
	for part, column := range s.Key {
		c := &s.Columns[column]
		size, ok := keyPartSize(c.Type, key, part == len(s.Key)-1)
		if !ok {
			return fmt.Errorf("%w: its key has no %v for the column %q", ErrNotRecord, c.Type, c.Name)
		}
		key = key[size:]
	}
	if len(key) > 0 {
		return fmt.Errorf("%w: its key goes on after the last column", ErrNotRecord)
	}
	return nil
}

// keyPartSize returns the size of the part that key starts with, if that is well formed.
func keyPartSize(t Type, key []byte, last bool) (size int, ok bool) {
	if t.IsText() {
		size, ok = len(key), true
		if !last {
			size, ok = escapedSize(key)
		}
		if ok && t == String {
			ok = validEscaped(key[:size], last)
		}
		return size, ok
	}
	size = keyPartBytes[t]
	if size > len(key) {
		return 0, false
	}
	word := keyWord(t, key)
	var spelled [9]byte
	return size, inDomain(t, word) && bytes.Equal(AppendKeyOrder(spelled[:0], t, t.Order(word)), key[:size])
}

// escapedSize returns the size of a text part that other parts follow, with its end mark.
func escapedSize(key []byte) (size int, ok bool) {
	for {
		zero := bytes.IndexByte(key[size:], 0)
		if zero < 0 || size+zero+1 == len(key) {
			return 0, false
		}
		size += zero + 2
		if mark := key[size-1]; mark != 0xff {
			return size, mark == 1
		}
	}
}

// validEscaped reports whether a text part is UTF-8, apart from its escapes.
func validEscaped(part []byte, last bool) bool {
	if last {
		return utf8.Valid(part)
	}
	for piece := range bytes.SplitSeq(part, []byte{0, 0xff}) {
		if !utf8.Valid(piece) {
			return false
		}
	}
	return true
}

func inDomain(t Type, word uint64) bool {
	least, greatest := t.Domain()
	return least <= int64(word) && int64(word) <= greatest
}

func (s *Schema) checkRow(row []byte) error {
	var few [32]Cell
	cells := few[:]
	if len(s.Fields) > len(few) {
		cells = make([]Cell, len(s.Fields))
	}
	cells = cells[:len(s.Fields)]
	count, end := s.readRow(cells, row)
	if count < 0 || count > len(cells) || end != len(row) {
		return fmt.Errorf("%w: its value is not a row of the table's columns", ErrNotRecord)
	}
	for i, cell := range cells[:count] {
		if !cell.Null && !cell.isOf(s.fieldTypes[i], row) {
			c := &s.Columns[s.Fields[i]]
			return fmt.Errorf("%w: its value has no %v for the column %q", ErrNotRecord, c.Type, c.Name)
		}
	}
	return nil
}

// isOf reports whether a cell of row holds a value of a type.
func (c Cell) isOf(t Type, row []byte) bool {
	switch t {
	case String:
		start, end := c.Span()
		return utf8.Valid(row[start:end])
	case Bool, Date:
		return inDomain(t, c.Word)
	}
	return true
}
