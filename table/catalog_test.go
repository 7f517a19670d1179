package table

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
)

var ordersSchema = Schema{Columns: []Column{{Name: "id", Type: Int64}, {Name: "item", Type: String}}, Key: []string{"id"}}

func emptyStore(t *testing.T) *db.DB {
	store, err := db.Open(t.TempDir(), nil)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// putRoutes is every call of package db that can put an entry in a keyspace.
func putRoutes(t *testing.T, store *db.DB, k *db.Keyspace) map[string]func(key, value []byte) error {
	load := func(put func(*db.Loader) error) error {
		l, err := k.NewLoader(nil)
		testenv.Check(t, err)
		return errors.Join(put(l), l.Commit(t.Context()))
	}
	return map[string]func(key, value []byte) error{
		"Put":    k.Put,
		"PutTTL": func(key, value []byte) error { return k.PutTTL(key, value, time.Hour) },
		"a batch": func(key, value []byte) error {
			b := k.NewBatch()
			return errors.Join(b.Put(key, value), store.Apply(b))
		},
		"a view of a zero batch": func(key, value []byte) error {
			b := new(db.Batch)
			return errors.Join(b.In(k).PutTTL(key, value, time.Hour), store.Apply(b))
		},
		"a transaction": func(key, value []byte) error {
			var refusal error
			err := store.Update(func(tx *db.Txn) error {
				refusal = tx.In(k).Put(key, value)
				return nil
			})
			return errors.Join(refusal, err)
		},
		"a load": func(key, value []byte) error {
			return load(func(l *db.Loader) error { return l.Put(key, value) })
		},
		"a load with expiry": func(key, value []byte) error {
			return load(func(l *db.Loader) error { return l.PutTTL(key, value, time.Hour) })
		},
	}
}

func TestATableTakesOnlyRecordsByEveryRoute(t *testing.T) {
	store := emptyStore(t)
	orders, err := Create(store, "orders", ordersSchema)
	testenv.Check(t, err)
	testenv.Check(t, orders.PutRow([]Value{Int64Value(1), StringValue("tea")}))
	var key, row []byte
	for e, err := range orders.Keyspace().All(db.Range{}) {
		testenv.Check(t, err)
		key, row = bytes.Clone(e.Key), bytes.Clone(e.Value)
	}
	// A row from before a column was added is still a record.
	testenv.Check(t, orders.AddColumn(Column{Name: "paid", Type: Bool}))
	k, err := store.Keyspace("orders")
	testenv.Check(t, err)
	for route, put := range putRoutes(t, store, k) {
		for _, bad := range [][2][]byte{{[]byte("k"), []byte("v")}, {[]byte("k"), row}, {key, []byte("v")}, {key, nil}} {
			if err := put(bad[0], bad[1]); !errors.Is(err, record.ErrNotRecord) {
				t.Errorf("%s of %q and %q gives %v", route, bad[0], bad[1], err)
			}
		}
		if err := put(key, row); err != nil {
			t.Errorf("%s refuses a record: %v", route, err)
		}
		var rows []string
		for row, err := range orders.ScanRows(nil, nil) {
			testenv.Check(t, err)
			rows = append(rows, fmt.Sprint(row))
		}
		if len(rows) != 1 || rows[0] != "[1 tea NULL]" {
			t.Errorf("after %s, the table holds %q", route, rows)
		}
	}
	testenv.Check(t, k.Delete([]byte("k"))) // which is how a stray entry is removed
}

func TestOfTablesThatDifferInLetterCaseOnlyOneIsCreated(t *testing.T) {
	store := emptyStore(t)
	for round := range 100 {
		names := []string{fmt.Sprint("Orders", round), fmt.Sprint("orders", round), fmt.Sprint("ORDERS", round)}
		results := make([]error, len(names))
		var creators sync.WaitGroup
		start := make(chan struct{})
		for i, name := range names {
			creators.Go(func() {
				<-start
				_, results[i] = Create(store, name, ordersSchema)
			})
		}
		close(start)
		creators.Wait()
		created := 0
		for _, err := range results {
			if err == nil {
				created++
			} else if !errors.Is(err, ErrExists) {
				t.Fatal(err)
			}
		}
		if created != 1 {
			t.Fatalf("%d of the tables %q were created", created, names)
		}
	}
}

func TestALoadDoesNotCreateATableBesideOneOfAnotherLetterCase(t *testing.T) {
	store := emptyStore(t)
	l, err := NewLoader(store, "Orders", ordersSchema, nil)
	testenv.Check(t, err)
	_, err = Create(store, "orders", ordersSchema)
	testenv.Check(t, err)
	if err := l.Commit(t.Context()); !errors.Is(err, ErrExists) {
		t.Errorf("the commit gives %v", err)
	}
}
