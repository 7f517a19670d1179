package table

import (
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/sql/exec"
)

// SchemaOf returns the schema of a struct. Each exported field is a column, as are
// those of an embedded struct:
//
//	type Order struct {
//		Customer string    `colom:"customer,key"` // key fields make up the key, in their order
//		Number   int       `colom:"number,key"`
//		Cents    int64     `colom:"price,scale=2"` // a Decimal, as its units
//		Day      time.Time `colom:"day,date"`      // a Date; otherwise a Timestamp
//		Note     *string   // nil is NULL, as it is for a []byte
//		Cache    []int     `colom:"-"`
//	}
//
// Integers of every size are Int64, and both floats are Float64.
func SchemaOf[T any]() (Schema, error) {
	fields, err := fieldsOf(reflect.TypeFor[T]())
	if err != nil {
		return Schema{}, err
	}
	var s Schema
	for _, f := range fields {
		if s.Columns = append(s.Columns, f.Column); f.inKey {
			s.Key = append(s.Key, f.Name)
		}
	}
	return s, s.Validate()
}

// Records reads and writes the records of a table as structs. NULL reads as the zero
// of a field that is no pointer. A column without a field is written as NULL.
type Records[T any] struct {
	table  *Table
	fields []field
}

// RecordsOf matches the fields of a struct, as SchemaOf describes them, to the columns
// of a table by name. Every field needs a column of its type, and the key needs its fields.
func RecordsOf[T any](t *Table) (*Records[T], error) {
	fields, err := fieldsOf(reflect.TypeFor[T]())
	if err != nil {
		return nil, err
	}
	schema, matched := t.schema(), make(map[int]bool)
	for i := range fields {
		f := &fields[i]
		if f.column = schema.Find(f.Name); f.column < 0 {
			return nil, fmt.Errorf("colom: the table %q has no column %q%s", t.Name(), f.Name, exec.Suggest(f.Name, schema.Names()))
		}
		column := columnsOf(schema.Columns[f.column:][:1])[0]
		if f.Type == Timestamp && column.Type == Date {
			f.Type = Date
		}
		if f.Type != column.Type || f.Scale != column.Scale {
			return nil, fmt.Errorf("colom: the column %q is %s, and its field is %s", column.Name, column.describeType(), f.describeType())
		} else if matched[f.column] {
			return nil, fmt.Errorf("colom: two fields of %v are the column %q", reflect.TypeFor[T](), column.Name)
		}
		f.inKey, matched[f.column] = schema.Places[f.column].InKey, true
	}
	if i := slices.IndexFunc(schema.Key, func(column int) bool { return !matched[column] }); i >= 0 {
		return nil, fmt.Errorf("colom: %v has no field for the key's column %q", reflect.TypeFor[T](), schema.Columns[schema.Key[i]].Name)
	}
	return &Records[T]{t, fields}, nil
}

func (c Column) describeType() string {
	if c.Type == Decimal {
		return fmt.Sprintf("a decimal with scale=%d", c.Scale)
	}
	return "of type " + c.Type.String()
}

// InBatch is [Table.InBatch] for structs.
func (r *Records[T]) InBatch(b *db.Batch) *Records[T] {
	return &Records[T]{r.table.InBatch(b), r.fields}
}

// InTxn is [Table.InTxn] for structs.
func (r *Records[T]) InTxn(tx *db.Txn) *Records[T] { return &Records[T]{r.table.InTxn(tx), r.fields} }

// InSnapshot is [Table.InSnapshot] for structs.
func (r *Records[T]) InSnapshot(s *db.Snapshot) *Records[T] {
	return &Records[T]{r.table.InSnapshot(s), r.fields}
}

// with calls use with a buffer that holds a record's fields, or only its encoded key.
func (r *Records[T]) with(record *T, keyOnly bool, use func(*buffer) error) error {
	if record == nil {
		return errors.New("colom: the record is nil")
	}
	b, structure := newBuffer(r.table.schema()), reflect.ValueOf(record).Elem()
	defer b.release()
	for i := range r.fields {
		if f := &r.fields[i]; f.inKey || !keyOnly {
			v, err := f.read(structure)
			if err == nil {
				err = b.set(f.column, v)
			}
			if err != nil {
				return err
			}
		}
	}
	if keyOnly {
		if err := b.encodeKey(len(b.schema.Key)); err != nil {
			return err
		}
	}
	return use(b)
}

func (r *Records[T]) fill(record *T, b *buffer, withKey bool) error {
	structure := reflect.ValueOf(record).Elem()
	for i := range r.fields {
		if f := &r.fields[i]; withKey || !f.inKey {
			if err := f.write(structure, &b.values[f.column]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Put writes a record, in place of any with the same key.
func (r *Records[T]) Put(record *T) error {
	return r.with(record, false, func(b *buffer) error { return b.put(r.table.writer.Put) })
}

// Get reads the key fields of record, and fills in the others, or returns db.ErrNotFound.
func (r *Records[T]) Get(record *T) error {
	return r.with(record, true, func(b *buffer) error {
		if err := b.get(r.table.reader); err != nil {
			return err
		}
		return r.fill(record, b, false)
	})
}

// Delete removes the record that has the key fields of record. One that is absent is no error.
func (r *Records[T]) Delete(record *T) error {
	return r.with(record, true, func(b *buffer) error { return r.table.writer.Delete(b.key) })
}

// Scan is [Table.ScanRows] for structs.
func (r *Records[T]) Scan(from, to []Value) iter.Seq2[T, error] {
	return scan(r.table, from, to, func(b *buffer) (record T, err error) {
		err = r.fill(&record, b, true)
		return record, err
	})
}
