package main

import (
	"context"
	"errors"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/table"
)

// colomDir returns the kept store for a goal, where zero is the default.
func (w *workspace) colomDir(ctx context.Context, goal db.Goal) (string, error) {
	name := colomDefault
	if goal == db.ForSize {
		name = colomForSize
	}
	// Pebble gives up the rows many times faster than DuckDB's driver does.
	if _, err := w.pebbleDir(); err != nil {
		return "", err
	}
	return w.kept(name, func(dir string) error {
		source, err := w.keptPebble()
		if err != nil {
			return err
		}
		return fillStore(dir, goal, func(store *db.DB) error { return loadLineitem(ctx, store, source) })
	})
}

// fillStore makes a store, and closes it once it has no background work left.
func fillStore(dir string, goal db.Goal, fill func(*db.DB) error) error {
	store, err := db.Open(dir, &db.Options{Optimize: goal})
	if err != nil {
		return err
	}
	if err = fill(store); err == nil {
		err = settle(store)
	}
	return errors.Join(err, store.Close())
}

func settle(store *db.DB) error {
	const patience = 10 * time.Minute
	for start := time.Now(); store.Stats().Busy; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience {
			return errors.New("CoLoM's background work does not end")
		}
	}
	return nil
}

func loadLineitem(ctx context.Context, store *db.DB, source *pebbleTable) error {
	schema, err := table.SchemaOf[lineitem]()
	if err != nil {
		return err
	}
	loader, err := table.NewLoader(store, "lineitem", schema, nil)
	if err != nil {
		return err
	}
	var row querygen.Row
	err = source.each(func(l *lineitem) error {
		row = append(row[:0],
			table.Int64Value(l.OrderKey), table.Int64Value(l.PartKey), table.Int64Value(l.SuppKey), table.Int64Value(l.LineNumber),
			table.DecimalValue(l.Quantity, 2), table.DecimalValue(l.ExtendedPrice, 2), table.DecimalValue(l.Discount, 2), table.DecimalValue(l.Tax, 2),
			table.StringValue(l.ReturnFlag), table.StringValue(l.LineStatus),
			table.DateValue(l.ShipDate), table.DateValue(l.CommitDate), table.DateValue(l.ReceiptDate),
			table.StringValue(l.ShipInstruct), table.StringValue(l.ShipMode), table.StringValue(l.Comment))
		return loader.Add(row)
	})
	if err == nil {
		err = loader.Commit(ctx)
	}
	return errors.Join(err, loader.Close())
}

// colomTable is lineitem in an open store.
type colomTable struct {
	*db.DB
	records *table.Records[lineitem]
}

// openColom opens a copy of the kept store, with the default options.
func (w *workspace) openColom(ctx context.Context) (*colomTable, error) {
	dir, err := w.colomDir(ctx, 0)
	if err != nil {
		return nil, err
	}
	if dir, err = w.copyOf(dir); err != nil {
		return nil, err
	}
	store, err := db.Open(dir, nil)
	if err != nil {
		return nil, err
	}
	w.closers = append(w.closers, store)
	t, err := table.Open(store, "lineitem")
	if err != nil {
		return nil, err
	}
	records, err := table.RecordsOf[lineitem](t)
	return &colomTable{store, records}, err
}

func colomAnswer(ctx context.Context, store *db.DB, query string, args ...any) ([]querygen.Row, error) {
	rows, err := table.Query(ctx, store, query, args...)
	if err != nil {
		return nil, err
	}
	return querygen.Collect(rows)
}
