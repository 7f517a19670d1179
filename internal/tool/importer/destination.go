package importer

import (
	"context"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/table"
)

// Destination is the store that takes an import. Its methods act as those of package table.
type Destination interface {
	OpenTable(ctx context.Context, name string) (Table, error)
	Query(ctx context.Context, statement string) (Rows, error)
	// NewLoader is given the key of the first row if the rows are numbered. Where others
	// write too, the commit must fail if that has been taken.
	NewLoader(ctx context.Context, name string, schema table.Schema, keepLast bool, firstNumber []table.Value) (Loader, error)
}

// Table is as table.Table.
type Table interface {
	Name() string
	Schema() table.Schema
}

// Rows is as table.Rows.
type Rows interface {
	Columns() []table.Column
	Next() bool
	Values() []table.Value
	Err() error
	Close() error
}

// Loader is as table.Loader.
type Loader interface {
	Add(row []table.Value) error
	Commit(ctx context.Context) error
	Close() error
}

// Local returns a store that nothing else writes to as a Destination.
func Local(store *db.DB) Destination { return local{store} }

type local struct{ store *db.DB }

func (l local) OpenTable(_ context.Context, name string) (Table, error) {
	return table.Open(l.store, name)
}

func (l local) Query(ctx context.Context, statement string) (Rows, error) {
	return table.Query(ctx, l.store, statement)
}

func (l local) NewLoader(_ context.Context, name string, schema table.Schema, keepLast bool, _ []table.Value) (Loader, error) {
	return table.NewLoader(l.store, name, schema, &table.LoadOptions{KeepLast: keepLast})
}
