// Package stores lets a command work on a directory and on a server alike.
package stores

import (
	"context"
	"iter"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/tool/importer"
	"github.com/colomdb/colom/ycsb"
)

// Store is a db.DB or a client.DB.
type Store interface {
	importer.Destination
	// Keyspace creates the keyspace if it is absent.
	Keyspace(ctx context.Context, name string) (Keyspace, error)
	Keyspaces(ctx context.Context) ([]string, error)
	DropKeyspace(ctx context.Context, name string) error
	Tables(ctx context.Context) ([]importer.Table, error)
	Stats(ctx context.Context) (db.Stats, error)
	Checkpoint(ctx context.Context, dir string) error
}

// Keyspace is a keyspace of either.
type Keyspace interface {
	Get(ctx context.Context, key []byte) ([]byte, error)
	// Put lets the key expire if ttl is positive.
	Put(ctx context.Context, key, value []byte, ttl time.Duration) error
	Delete(ctx context.Context, key []byte) error
	// Scan may yield more than limit entries.
	Scan(ctx context.Context, r db.Range, reverse bool, limit int64) iter.Seq2[db.Entry, error]
	Compact(ctx context.Context) error
	YCSB(ctx context.Context) ycsb.Store
}
