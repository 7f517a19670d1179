package main

import (
	"context"
	"errors"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/tool/newstore"
)

// access is what a command may do to its store.
type access int

const (
	readOnly access = iota
	writeExisting
	writeOrCreate
)

// withStore opens a STORE argument for use, and closes it afterwards. A goal that is not
// zero is for its compactions.
func (f *remoteFlags) withStore(location string, how access, goal db.Goal, use func(stores.Store) error) error {
	if !isRemote(location) {
		return withDir(location, how, db.Options{Optimize: goal}, func(store *db.DB) error { return use(stores.Local(store)) })
	}
	opts, err := f.options()
	if err != nil {
		return err
	}
	store, err := client.Open(location, opts)
	if err != nil {
		return usageError{err}
	}
	return errors.Join(use(stores.Remote(store, goal)), store.Close())
}

// withStoreToFill is withStore for a command whose result is the store, if that is
// new: it is there only once use has succeeded.
func (f *remoteFlags) withStoreToFill(location string, use func(stores.Store) error) error {
	if isRemote(location) {
		return f.withStore(location, writeOrCreate, 0, use)
	}
	if err := checkStore(location); err != nil {
		return err
	}
	return newstore.Fill(location, func(path string) error { return f.withStore(path, writeOrCreate, 0, use) })
}

// withKeyspace is withStore for a command that works on one keyspace.
func (f *remoteFlags) withKeyspace(ctx context.Context, location string, how access, flag *keyspaceFlag, use func(stores.Keyspace) error) error {
	if err := flag.check(); err != nil {
		return err
	}
	return f.withStore(location, how, 0, func(store stores.Store) error {
		keyspace, err := flag.open(ctx, store, how)
		if err != nil {
			return err
		}
		return use(keyspace)
	})
}

// withDir opens a directory for use, and closes it afterwards. Unless the access is
// readOnly, it syncs first.
func withDir(dir string, how access, opts db.Options, use func(*db.DB) error) error {
	store, err := openDir(dir, how, opts)
	if err != nil {
		return err
	}
	err = use(store)
	if err == nil && how != readOnly {
		err = store.Sync()
	}
	return errors.Join(err, store.Close())
}

func openDir(dir string, how access, opts db.Options) (*db.DB, error) {
	if err := checkStore(dir); err != nil {
		return nil, err
	}
	if how == writeOrCreate {
		return db.Open(dir, &opts)
	}
	// Only a read-only Open refuses to create a store.
	store, err := db.Open(dir, &db.Options{ReadOnly: true})
	if err != nil || how == readOnly {
		return store, err
	}
	if err := store.Close(); err != nil {
		return nil, err
	}
	return db.Open(dir, &opts)
}
