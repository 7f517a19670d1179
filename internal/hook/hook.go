// Package hook is how packages above db reach those parts of it that are no promise
// to users, such as stored schemas and scans of columns.
package hook

import "github.com/colomdb/colom/internal/lsm/colscan"

// Registered is the Funcs for the types of package db, which sets it. Naming those
// types here would be an import cycle.
var Registered any

// Funcs is what package db offers.
type Funcs[DB, Keyspace, Loader any] struct {
	// Find returns a keyspace, or nil. It creates none.
	Find func(store *DB, name string) (*Keyspace, error)
	// Create makes a keyspace that has a schema, unless the name is taken.
	Create func(store *DB, name string, schema []byte) (_ *Keyspace, created bool, _ error)
	// LoadNew starts a load whose commit creates such a keyspace.
	LoadNew func(store *DB, name string, schema []byte, unique bool) (*Loader, error)
	// Schema returns a keyspace's schema, or nil. The pointer changes when the schema does.
	Schema func(k *Keyspace) *[]byte
	// Alter durably replaces a schema. No other change comes between.
	Alter func(k *Keyspace, alter func(old []byte) ([]byte, error)) error
	// View returns what a keyspace holds now.
	View func(k *Keyspace) (*colscan.View, error)
	// Pin returns the files of all keyspaces. It never waits for a writer or for I/O.
	Pin func(store *DB) (*Store, error)
	// Optimize durably does to an open store what Options.Optimize does.
	Optimize func(store *DB, goal uint8) error
	// HoldExpired keeps compaction from dropping what has expired after a Unix time in nanoseconds.
	HoldExpired func(store *DB, after int64)
	// CheckpointAs is Checkpoint in a format version of the store, for a release that reads no newer one.
	CheckpointAs func(store *DB, dir string, format int) error
	// AdmitAnyValue lets a table take puts that are no records, for a replica, which must apply whatever its log holds.
	AdmitAnyValue func(store *DB)
}
