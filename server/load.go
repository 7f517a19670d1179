package server

import (
	"context"
	"errors"
	"fmt"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// load is an import into the local store.
type load struct {
	store  *db.DB
	header *pb.ImportRequest_Header
	loader *table.Loader
	row    []table.Value
	rows   int64
}

func startLoad(store *db.DB, header *pb.ImportRequest_Header) (*load, error) {
	l := &load{store: store, header: header}
	return l, makeTable(header.Table, func(name string, schema table.Schema) (err error) {
		l.loader, err = table.NewLoader(store, name, schema, &table.LoadOptions{KeepLast: header.KeepLast})
		return err
	})
}

func (l *load) add(_ context.Context, rows []*pb.Row) error {
	for _, row := range rows {
		l.rows++
		if err := l.addRow(row); err != nil {
			return fmt.Errorf("%w (record %d of the import)", err, l.rows)
		}
	}
	return nil
}

func (l *load) addRow(row *pb.Row) (err error) {
	if l.row, err = rpc.ToRow(l.row, row); err != nil {
		return refuse(err)
	}
	err = verdictIfRepeated(verdictIf(l.loader.Add(l.row), db.ErrTooLarge))
	return verdictIfFound(err, func() error { return checkRow(rpc.ToSchema(l.header.Table), l.row) })
}

func verdictIfRepeated(err error) error {
	if _, ok := errors.AsType[*table.RepeatedKeyError](err); ok {
		return verdict{err}
	}
	return err
}

// commit needs other imports to be kept from committing meanwhile.
func (l *load) commit(ctx context.Context) error {
	if l.header.UnlessKey != nil {
		if err := l.checkAbsent(l.header.UnlessKey); err != nil {
			return err
		}
	}
	return verdictIfRepeated(l.loader.Commit(ctx))
}

// checkAbsent returns an error if the table has a record with a key.
func (l *load) checkAbsent(sent *pb.Row) error {
	t, err := table.Open(l.store, l.header.Table.GetName())
	if errors.Is(err, table.ErrNoTable) {
		return nil
	}
	if err != nil {
		return err
	}
	key, err := rpc.ToRow(nil, sent)
	if err != nil {
		return refuse(err)
	}
	switch _, err := t.GetRow(key...); {
	case err == nil:
		return verdict{rpc.Explain(db.ErrConflict, "colom: another write has added to the table since the import began; run it again")}
	case errors.Is(err, db.ErrNotFound):
		return nil
	case errors.Is(err, record.ErrMalformed): // which is the same on all members
		return refuse(err)
	default:
		return verdictIfFound(verdictIf(err, db.ErrTooLarge), func() error { return checkKey(t.Schema(), key) })
	}
}

func (l *load) close() { _ = l.loader.Close() } // a spill that stays is removed by the next Open
