package db

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/engine"
)

// Loader writes any amount of entries as one atomic write, and several times faster
// than puts. It takes them in any order, sorts them in a quarter of MemoryLimit, and
// builds runs directly. While it works, it needs room in the store's directory for
// the entries as they are, besides the runs.
//
// The store is read and written meanwhile. The entries replace what their keys hold
// at the moment of the commit. An entry that is refused, as too large or as no record
// of a table, leaves the load as it was. After any other error, the load is lost.
type Loader struct{ loader *engine.Loader }

// LoadOptions configures a Loader.
type LoadOptions struct {
	// Unique makes a key that is put twice a *RepeatedKeyError, from Put or from
	// Commit. Otherwise the last Put wins.
	Unique bool
}

// RepeatedKeyError is a key that a Loader was given twice.
type RepeatedKeyError struct {
	Key []byte
	// First and Second are the numbers of the two entries, from zero.
	First, Second int64
}

func (e *RepeatedKeyError) Error() string {
	return fmt.Sprintf("colom: entries %d and %d of the load both have the key %.80q", e.First, e.Second, e.Key)
}

func repeatedKey(key []byte, first, second int64) error {
	return &RepeatedKeyError{Key: bytes.Clone(key), First: first, Second: second}
}

// NewLoader starts a bulk load. opts may be nil. The caller must call Close.
func (d *DB) NewLoader(opts *LoadOptions) (*Loader, error) { return d.main.NewLoader(opts) }

// NewLoader is [DB.NewLoader] for the keyspace.
func (k *Keyspace) NewLoader(opts *LoadOptions) (*Loader, error) {
	var repeated engine.Repeated
	if opts != nil && opts.Unique {
		repeated = repeatedKey
	}
	loader, err := k.inner().NewLoader(repeated)
	if err != nil {
		return nil, err
	}
	return &Loader{loader}, nil
}

// Put adds a write of value to key.
func (l *Loader) Put(key, value []byte) error { return l.loader.Put(key, value) }

// PutTTL adds a write as [DB.PutTTL] does it. The time runs from this call.
func (l *Loader) PutTTL(key, value []byte, ttl time.Duration) error {
	return l.loader.PutTTL(key, value, ttl)
}

// Commit makes all the entries visible at once, and durable, with all earlier writes
// to the store. Other writers wait only for its last step. If ctx ends first, nothing
// is written. Commit ends the load, whatever its result.
func (l *Loader) Commit(ctx context.Context) error { return l.loader.Commit(ctx) }

// Close ends the load, and frees its memory and its temporary file. What was not
// committed is abandoned. Further calls do nothing.
func (l *Loader) Close() error { return l.loader.Close() }
