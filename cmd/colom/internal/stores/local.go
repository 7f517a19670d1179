package stores

import (
	"context"
	"iter"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/tool/importer"
	"github.com/colomdb/colom/table"
	"github.com/colomdb/colom/ycsb"
)

// Local returns an open directory as a Store.
func Local(store *db.DB) Store { return local{importer.Local(store), store} }

type local struct {
	importer.Destination
	db *db.DB
}

func (l local) Keyspace(_ context.Context, name string) (Keyspace, error) {
	keyspace, err := l.db.Keyspace(name)
	return localKeyspace{keyspace}, err
}

func (l local) Keyspaces(context.Context) ([]string, error)       { return l.db.Keyspaces() }
func (l local) DropKeyspace(_ context.Context, name string) error { return l.db.DropKeyspace(name) }
func (l local) Stats(context.Context) (db.Stats, error)           { return l.db.Stats(), nil }
func (l local) Checkpoint(_ context.Context, dir string) error    { return l.db.Checkpoint(dir) }

func (l local) Tables(ctx context.Context) ([]importer.Table, error) {
	names, err := table.List(l.db)
	tables := make([]importer.Table, len(names))
	for i := 0; i < len(names) && err == nil; i++ {
		tables[i], err = l.OpenTable(ctx, names[i])
	}
	return tables, err
}

type localKeyspace struct{ keys *db.Keyspace }

func (k localKeyspace) Get(_ context.Context, key []byte) ([]byte, error) { return k.keys.Get(key) }
func (k localKeyspace) Delete(_ context.Context, key []byte) error        { return k.keys.Delete(key) }
func (k localKeyspace) Compact(ctx context.Context) error                 { return k.keys.Compact(ctx, db.Range{}) }
func (k localKeyspace) YCSB(context.Context) ycsb.Store                   { return ycsb.Embedded(k.keys) }

func (k localKeyspace) Put(_ context.Context, key, value []byte, ttl time.Duration) error {
	if ttl > 0 {
		return k.keys.PutTTL(key, value, ttl)
	}
	return k.keys.Put(key, value)
}

func (k localKeyspace) Scan(_ context.Context, r db.Range, reverse bool, _ int64) iter.Seq2[db.Entry, error] {
	if reverse {
		return k.keys.Backward(r)
	}
	return k.keys.All(r)
}
