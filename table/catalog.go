package table

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/sql/exec"
)

// Errors to test for with errors.Is, besides those of package db.
var (
	// ErrNoTable means that the store has no table of a name.
	ErrNoTable = errors.New("colom: no such table")
	// ErrExists means that a table or a keyspace has the name already.
	ErrExists = errors.New("colom: the name is taken")
)

// definition is a table's keyspace and its schema, which any handle may add columns to.
type definition struct {
	keyspace *db.Keyspace
	parsed   atomic.Pointer[parsedSchema]
}

type parsedSchema struct {
	*record.Schema
	from *[]byte
}

func (d *definition) inEngine() *engine.Keyspace { return (*engine.Keyspace)(d.keyspace) }

func (d *definition) refresh() (*record.Schema, error) {
	stored := d.inEngine().Schema()
	schema, err := record.ParseSchema(*stored)
	if err != nil {
		return nil, fmt.Errorf("colom: the table %q: %w", d.keyspace.Name(), err)
	}
	d.parsed.Store(&parsedSchema{schema, stored})
	return schema, nil
}

func (d *definition) schema() *record.Schema {
	if parsed := d.parsed.Load(); parsed.from == d.inEngine().Schema() {
		return parsed.Schema
	}
	schema, _ := d.refresh() // this process has encoded it
	return schema
}

func newTable(keyspace *db.Keyspace) (*Table, error) {
	d := &definition{keyspace: keyspace}
	if _, err := d.refresh(); err != nil {
		return nil, err
	}
	return &Table{d, keyspace, keyspace}, nil
}

// Create durably makes an empty table, in a new keyspace of the same name.
func Create(store *db.DB, name string, schema Schema) (*Table, error) {
	compiled, err := schema.compile()
	if err == nil {
		err = checkFree(store, name)
	}
	if err != nil {
		return nil, err
	}
	keyspace, created, err := engine.Of(store).CreateKeyspace(name, compiled.Encode())
	if err != nil {
		return nil, err
	} else if !created {
		return nil, fmt.Errorf("%w: the store has a keyspace %q", ErrExists, keyspace.Name())
	}
	return newTable((*db.Keyspace)(keyspace))
}

// checkFree returns an error unless a new table may have the name.
func checkFree(store *db.DB, name string) error {
	if name == "" {
		return errors.New("colom: the table's name is empty")
	}
	if t, err := Open(store, name); err == nil {
		return fmt.Errorf("%w: the store has a table %q", ErrExists, t.Name())
	} else if !errors.Is(err, ErrNoTable) {
		return err
	}
	keyspace, err := engine.Of(store).FindKeyspace(name)
	if keyspace != nil {
		return fmt.Errorf("%w: the store has a keyspace %q that is no table", ErrExists, name)
	}
	return err
}

// Open returns the table of a name, in any letter case. It needs no closing.
func Open(store *db.DB, name string) (*Table, error) {
	keyspace, err := findTable(store, name)
	if keyspace != nil {
		return newTable(keyspace)
	} else if err != nil {
		return nil, err
	}
	names, err := List(store)
	if i := slices.IndexFunc(names, func(other string) bool { return record.Fold(other) == record.Fold(name) }); i >= 0 {
		keyspace, err = findTable(store, names[i])
	}
	if keyspace != nil {
		return newTable(keyspace)
	} else if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%w: %.80q%s", ErrNoTable, name, exec.Suggest(name, names))
}

// findTable returns the keyspace of a name if that is a table, or else nil.
func findTable(store *db.DB, name string) (*db.Keyspace, error) {
	keyspace, err := engine.Of(store).FindKeyspace(name)
	if keyspace == nil || keyspace.Schema() == nil {
		return nil, err
	}
	return (*db.Keyspace)(keyspace), nil
}

// List returns the names of the store's tables, in order.
func List(store *db.DB) ([]string, error) {
	names, err := store.Keyspaces()
	return slices.DeleteFunc(names, func(name string) bool {
		keyspace, _ := findTable(store, name)
		return keyspace == nil
	}), err
}

// AddColumn durably adds a column after the others. No record is rewritten: those
// that exist have NULL there. It takes effect at once, also through a view of a batch or
// a transaction. A view of a snapshot refuses it.
func (t *Table) AddColumn(column Column) error {
	if snapshot, ok := t.writer.(readOnly); ok {
		return snapshot.refuse()
	}
	return t.inEngine().AlterSchema(func(old []byte) ([]byte, error) {
		stored, err := record.ParseSchema(old)
		if err != nil {
			return nil, err
		}
		schema := schemaOf(stored)
		schema.Columns = append(schema.Columns, column)
		if stored, err = schema.compile(); err != nil {
			return nil, err
		}
		return stored.Encode(), nil
	})
}
