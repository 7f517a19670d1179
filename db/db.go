package db

import "github.com/colomdb/colom/internal/engine"

// DB is an open store.
type DB struct {
	handle
	main *Keyspace
}

// handle lets the packages above reach the engine, by engine.Of.
type handle = engine.Ref

// Open opens the store in dir, and creates it if dir is absent or empty. With
// nil options it uses the defaults. A directory that holds other files and no
// store is refused. With ReadOnly, a store that does not exist is an error that
// matches fs.ErrNotExist.
//
// The store keeps to the directory that it opened, also if that is renamed or the
// working directory changes. If the directory or its lock file is removed, writes fail.
//
// Without ReadOnly, a store of format 1 is upgraded, and the first release then refuses it.
func Open(dir string, opts *Options) (*DB, error) {
	if opts == nil {
		opts = new(Options)
	}
	store, err := engine.Open(dir, opts.forEngine(), opts.host())
	if err != nil {
		return nil, err
	}
	return &DB{handle: engine.RefTo(store), main: (*Keyspace)(store.Default())}, nil
}

// Close makes all writes durable and releases the store. Calls that race with
// it return a result or ErrClosed, and so does a second Close. Even if it returns
// an error, the store is closed.
func (d *DB) Close() error { return engine.Of(d).Close() }
