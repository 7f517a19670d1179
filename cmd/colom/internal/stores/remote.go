package stores

import (
	"context"
	"iter"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/tool/importer"
	"github.com/colomdb/colom/table"
	"github.com/colomdb/colom/ycsb"
)

// Remote returns a served store as a Store. Its compactions set the goal, if that is not zero.
func Remote(store *client.DB, goal db.Goal) Store { return remote{store, goal} }

type remote struct {
	*client.DB
	goal db.Goal
}

func (r remote) Keyspace(ctx context.Context, name string) (Keyspace, error) {
	keyspace, err := r.DB.Keyspace(ctx, name)
	return remoteKeyspace{keyspace, r.goal}, err
}

func (r remote) Tables(ctx context.Context) (tables []importer.Table, _ error) {
	found, err := r.DB.Tables(ctx)
	for _, t := range found {
		tables = append(tables, t)
	}
	return tables, err
}

func (r remote) OpenTable(ctx context.Context, name string) (importer.Table, error) {
	return r.DB.OpenTable(ctx, name)
}

func (r remote) Query(ctx context.Context, statement string) (importer.Rows, error) {
	return r.DB.Query(ctx, statement)
}

func (r remote) NewLoader(ctx context.Context, name string, schema table.Schema, keepLast bool, firstNumber []table.Value) (importer.Loader, error) {
	return r.DB.NewLoader(ctx, name, schema, &client.LoadOptions{KeepLast: keepLast, UnlessKey: firstNumber})
}

type remoteKeyspace struct {
	*client.Keyspace
	goal db.Goal
}

func (k remoteKeyspace) Put(ctx context.Context, key, value []byte, ttl time.Duration) error {
	if ttl > 0 {
		return k.PutTTL(ctx, key, value, ttl)
	}
	return k.Keyspace.Put(ctx, key, value)
}

func (k remoteKeyspace) Scan(ctx context.Context, r db.Range, reverse bool, limit int64) iter.Seq2[db.Entry, error] {
	return k.Keyspace.Scan(ctx, r, client.ScanOptions{Reverse: reverse, Limit: max(limit, 1)})
}

func (k remoteKeyspace) Compact(ctx context.Context) error {
	return k.Keyspace.Compact(ctx, db.Range{}, k.goal)
}

func (k remoteKeyspace) YCSB(ctx context.Context) ycsb.Store { return ycsb.Remote(ctx, k.Keyspace) }
