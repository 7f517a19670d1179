package table

import (
	"fmt"
	"sync"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/record"
)

// buffer holds one record on its way between values and its stored form.
type buffer struct {
	schema *record.Schema
	// values has one for each column.
	values   []record.Value
	cells    []record.Cell
	key, row []byte
}

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// newBuffer returns one whose values are all NULL. It must be released.
func newBuffer(schema *record.Schema) *buffer {
	b := buffers.Get().(*buffer)
	b.schema, b.values, b.cells = schema, encoding.Sized(b.values, len(schema.Columns)), encoding.Sized(b.cells, len(schema.Fields))
	return b
}

func (b *buffer) release() {
	const maxKeptBytes = 1 << 20
	if clear(b.values); cap(b.row) <= maxKeptBytes {
		buffers.Put(b)
	}
}

// set takes the value of a column.
func (b *buffer) set(column int, v Value) (err error) {
	b.values[column], err = b.schema.Columns[column].Convert(v.v)
	return err
}

// setRow leaves NULL in the columns that were added after the row's.
func (b *buffer) setRow(row []Value) error {
	if len(row) > len(b.values) {
		return fmt.Errorf("colom: the row has %d values, and the table %d columns", len(row), len(b.values))
	}
	clear(b.values[len(row):])
	for column, v := range row {
		if err := b.set(column, v); err != nil {
			return err
		}
	}
	return nil
}

// setKey takes the first parts of the key, or all of them if whole, and encodes them.
func (b *buffer) setKey(parts []Value, whole bool) error {
	if len(parts) > len(b.schema.Key) || whole && len(parts) < len(b.schema.Key) {
		return fmt.Errorf("colom: the key has %d values, and the table's has %d columns", len(parts), len(b.schema.Key))
	}
	for part, v := range parts {
		if err := b.set(b.schema.Key[part], v); err != nil {
			return err
		}
	}
	return b.encodeKey(len(parts))
}

func (b *buffer) encodeKey(parts int) error {
	b.key = b.key[:0]
	for part, column := range b.schema.Key[:parts] {
		if b.values[column].Type == 0 {
			return fmt.Errorf("colom: the column %q is part of the key, and cannot be NULL", b.schema.Columns[column].Name)
		}
		b.key = b.schema.AppendKeyPart(b.key, part, &b.values[column])
	}
	return nil
}

// put writes the record that the values hold.
func (b *buffer) put(put func(key, value []byte) error) error {
	if err := b.encodeKey(len(b.schema.Key)); err != nil {
		return err
	}
	b.row = b.schema.AppendRow(b.row[:0], b.values)
	return put(b.key, b.row)
}

// get sets the values of the fields to those that are stored under the encoded key.
func (b *buffer) get(from reader) (err error) {
	if b.row, err = from.AppendGet(b.row[:0], b.key); err != nil {
		return err
	}
	return b.decodeFields(b.key, b.row)
}

func (b *buffer) decodeFields(key, row []byte) error {
	if err := b.schema.ReadRow(b.cells, row); err != nil {
		return fmt.Errorf("colom: the entry with the key %.80q: %w", key, err)
	}
	text := "" // all texts of a record share one allocation
	for i, column := range b.schema.Fields {
		if text == "" && b.schema.Columns[column].Type.IsText() {
			text = string(row)
		}
		b.values[column] = b.schema.FieldValue(i, b.cells[i], text)
	}
	return nil
}

func (b *buffer) decode(e db.Entry) (err error) {
	for part, column := range b.schema.Key {
		if b.values[column], err = b.schema.KeyValue(e.Key, part); err != nil {
			return fmt.Errorf("colom: the entry with the key %.80q: %w", e.Key, err)
		}
	}
	return b.decodeFields(e.Key, e.Value)
}

func (b *buffer) copyRow() []Value {
	row := make([]Value, len(b.values))
	for i, v := range b.values {
		row[i].v = v
	}
	return row
}

func (b *buffer) keyRange(from, to []Value) (keys db.Range, err error) {
	if err := b.setKey(from, false); err != nil {
		return keys, err
	}
	keys.Start = append(keys.Start, b.key...)
	if err = b.setKey(to, false); len(to) > 0 {
		keys.End = append([]byte{}, b.key...)
	}
	return keys, err
}
