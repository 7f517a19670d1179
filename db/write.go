package db

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Put sets the value of key.
func (d *DB) Put(key, value []byte) error { return d.main.inner().Put(key, value) }

// PutTTL sets the value of key until ttl, which must be positive, has passed. The key
// then reads as deleted, and its space is freed in the background. Expiry goes by
// the wall clock, and so also while the store is closed.
func (d *DB) PutTTL(key, value []byte, ttl time.Duration) error {
	return d.main.inner().PutTTL(key, value, ttl)
}

// Delete removes key. A key that is absent is no error.
func (d *DB) Delete(key []byte) error { return d.main.inner().Delete(key) }

// DeleteRange removes every key in r, in a time that does not depend on how many
// there are. A range that is reversed, or open at both ends, is ErrInvalidRange.
func (d *DB) DeleteRange(r Range) error { return d.main.inner().DeleteRange(entry.Span(r)) }

// Put is [DB.Put] in the keyspace.
func (k *Keyspace) Put(key, value []byte) error { return k.inner().Put(key, value) }

// PutTTL is [DB.PutTTL] in the keyspace.
func (k *Keyspace) PutTTL(key, value []byte, ttl time.Duration) error {
	return k.inner().PutTTL(key, value, ttl)
}

// Delete is [DB.Delete] in the keyspace.
func (k *Keyspace) Delete(key []byte) error { return k.inner().Delete(key) }

// DeleteRange is [DB.DeleteRange] in the keyspace.
func (k *Keyspace) DeleteRange(r Range) error { return k.inner().DeleteRange(entry.Span(r)) }

// Apply makes all the writes of b, in order, or none. No reader sees a part of
// them. The batch is left as it is.
func (d *DB) Apply(b *Batch) error { return d.main.Apply(b) }

// Apply is [DB.Apply]: each write goes to the keyspace that it was added for.
func (k *Keyspace) Apply(b *Batch) error { return k.inner().Store().Apply(b.inner()) }

// Sync makes all earlier writes durable. Concurrent calls share one sync. It fails if
// the store's directory, its lock file or a log has been removed.
func (d *DB) Sync() error { return engine.Of(d).Sync() }
