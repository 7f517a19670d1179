package server

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// changeCatalog durably changes the keyspaces or a schema. The same change straight
// afterwards alters nothing more.
func changeCatalog(store *db.DB, change proto.Message) error {
	switch request := change.(type) {
	case *pb.CreateKeyspaceRequest:
		return createKeyspace(store, request.Name)
	case *pb.DropKeyspaceRequest:
		return dropKeyspace(store, request.Name)
	case *pb.CreateTableRequest:
		return makeTable(request.Table, func(name string, schema table.Schema) error {
			_, err := table.Create(store, name, schema)
			return err
		})
	case *pb.AddColumnRequest:
		return addColumn(store, request.Table, rpc.ToColumns(request.Column)[0])
	}
	return fmt.Errorf("colom: %T is no change of the catalog", change)
}

func checkNotReserved(name string) error {
	if name == reservedKeyspace {
		return refusef("the name %q is reserved", name)
	}
	return nil
}

// checkNewName finds the names that package db refuses.
func checkNewName(name string) error {
	const mostBytes = 255
	if name == "" || len(name) > mostBytes || !utf8.ValidString(name) {
		return errors.New("no keyspace can be given that name")
	}
	return nil
}

func createKeyspace(store *db.DB, name string) error {
	if err := checkNotReserved(name); err != nil || name == "" {
		return err
	}
	_, err := store.Keyspace(name)
	return verdictIfFound(verdictIf(err, db.ErrTooLarge), func() error { return checkNewName(name) })
}

func dropKeyspace(store *db.DB, name string) error {
	if name == "" {
		return refusef("the default keyspace cannot be dropped")
	}
	if err := checkNotReserved(name); err != nil {
		return err
	}
	return store.DropKeyspace(name)
}

// makeTable judges a step that creates a table, or starts a load that may.
func makeTable(t *pb.Table, step func(name string, schema table.Schema) error) error {
	name, schema := t.GetName(), rpc.ToSchema(t)
	if err := checkNotReserved(name); err != nil {
		return err
	}
	if err := schema.Validate(); err != nil {
		return refuse(err)
	}
	err := verdictIf(step(name, schema), table.ErrExists, db.ErrTooLarge)
	return verdictIfFound(err, func() error { return checkNewName(name) })
}

func openTable(store *db.DB, name string) (*table.Table, error) {
	t, err := table.Open(store, name)
	return t, verdictIf(err, table.ErrNoTable)
}

func addColumn(store *db.DB, name string, column table.Column) error {
	t, err := openTable(store, name)
	if err != nil {
		return err
	}
	wider := t.Schema()
	wider.Columns = append(wider.Columns, column)
	if err := wider.Validate(); err != nil {
		return refuse(err)
	}
	return t.AddColumn(column)
}
