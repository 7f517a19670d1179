package table

import (
	"iter"

	"github.com/colomdb/colom/db"
)

// Table reads and writes records as rows: a Value for each column, in the order of
// the schema. A value may be of another type than its column if that loses nothing,
// as with an Int64 for a Decimal.
type Table struct {
	*definition
	reader reader
	writer writer
}

type reader interface {
	AppendGet(dst, key []byte) ([]byte, error)
	All(db.Range) iter.Seq2[db.Entry, error]
}

type writer interface {
	Put(key, value []byte) error
	Delete(key []byte) error
}

// Name returns the table's name.
func (t *Table) Name() string { return t.keyspace.Name() }

// Schema returns the table's schema as it is now, also in a view of a snapshot.
func (t *Table) Schema() Schema { return schemaOf(t.schema()) }

// Keyspace returns the keyspace that holds the table, to compact it. It is the live
// one, whatever view t is. It refuses a put that is no record of the table.
func (t *Table) Keyspace() *db.Keyspace { return t.keyspace }

// PutRow writes a record, in place of any with the same key. If the row is short, the
// last columns are NULL.
func (t *Table) PutRow(row []Value) error {
	b := newBuffer(t.schema())
	defer b.release()
	if err := b.setRow(row); err != nil {
		return err
	}
	return b.put(t.writer.Put)
}

// GetRow returns the record with a key, or db.ErrNotFound.
func (t *Table) GetRow(key ...Value) ([]Value, error) {
	b := newBuffer(t.schema())
	defer b.release()
	err := b.setKey(key, true)
	if err == nil {
		err = b.get(t.reader)
	}
	if err != nil {
		return nil, err
	}
	return b.copyRow(), nil
}

// DeleteRow removes the record with a key. One that is absent is no error.
func (t *Table) DeleteRow(key ...Value) error {
	b := newBuffer(t.schema())
	defer b.release()
	if err := b.setKey(key, true); err != nil {
		return err
	}
	return t.writer.Delete(b.key)
}

// ScanRows yields, in key order, the records from the key from up to, but without, the
// key to. Either may be only the first columns of a key, and is open if empty. An error
// comes as the last turn.
func (t *Table) ScanRows(from, to []Value) iter.Seq2[[]Value, error] {
	return scan(t, from, to, func(b *buffer) ([]Value, error) { return b.copyRow(), nil })
}

func scan[T any](t *Table, from, to []Value, convert func(*buffer) (T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		b := newBuffer(t.schema())
		defer b.release()
		var zero T
		keys, err := b.keyRange(from, to)
		if err != nil {
			yield(zero, err)
			return
		}
		for e, err := range t.reader.All(keys) {
			converted := zero
			if err == nil {
				err = b.decode(e)
			}
			if err == nil {
				converted, err = convert(b)
			}
			if !yield(converted, err) || err != nil {
				return
			}
		}
	}
}
