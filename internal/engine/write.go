package db

import (
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/base/entry"
)

// Put sets the value of key.
func (d *DB) Put(key, value []byte) error { return d.main.Put(key, value) }

// PutTTL sets the value of key until ttl, which must be positive, has passed. The key
// then reads as deleted, and its space is freed in the background. Expiry goes by
// the wall clock, and so also while the store is closed.
func (d *DB) PutTTL(key, value []byte, ttl time.Duration) error {
	return d.main.PutTTL(key, value, ttl)
}

// Delete removes key. A key that is absent is no error.
func (d *DB) Delete(key []byte) error { return d.main.Delete(key) }

// DeleteRange removes every key in r, in a time that does not depend on how many
// there are. A range that is reversed, or open at both ends, is ErrInvalidRange.
func (d *DB) DeleteRange(r Range) error { return d.main.DeleteRange(r) }

// Put is [DB.Put] in the keyspace.
func (k *Keyspace) Put(key, value []byte) error {
	return k.write(&entry.Entry{Kind: entry.Put, Key: key, Value: value})
}

// PutTTL is [DB.PutTTL] in the keyspace.
func (k *Keyspace) PutTTL(key, value []byte, ttl time.Duration) error {
	expiry, err := expiryAfter(k.db.config.Now(), ttl)
	if err != nil {
		return err
	}
	return k.write(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

// Delete is [DB.Delete] in the keyspace.
func (k *Keyspace) Delete(key []byte) error {
	return k.write(&entry.Entry{Kind: entry.Delete, Key: key})
}

// DeleteRange is [DB.DeleteRange] in the keyspace.
func (k *Keyspace) DeleteRange(r Range) error {
	e, err := rangeDelete(r)
	if err != nil {
		return err
	}
	if e.Kind == entry.None {
		return k.writable()
	}
	return k.write(&e)
}

// Apply is [DB.Apply]: each write goes to the keyspace that it was added for.
func (k *Keyspace) Apply(b *Batch) error { return k.db.Apply(b) }

// Apply makes all the writes of b, in order, or none. No reader sees a part of
// them. The batch is left as it is.
func (d *DB) Apply(b *Batch) error {
	if err := d.writable(); err != nil || b == nil || b.Len() == 0 {
		return err
	}
	return d.apply(b.writes(), deadline{}, nil)
}

// apply commits writes, if validate, which may be nil, agrees, and they are in time.
func (d *DB) apply(w *writes, due deadline, validate func() error) error {
	return d.finishWrite(d.committer.commitBatch(w.data, w.size, due, func() error {
		for k := range w.keyspaces {
			if err := k.usableIn(d); err != nil {
				return err
			}
		}
		if validate == nil {
			return nil
		}
		return validate()
	}))
}

// Sync makes all earlier writes durable. Concurrent calls share one sync. It fails if
// the store's directory, its lock file or a log has been removed.
func (d *DB) Sync() error {
	if err := d.writable(); err != nil {
		return err
	}
	return d.committer.syncAndCheck()
}

func (d *DB) writable() error {
	switch {
	case d.closed.Load():
		return ErrClosed
	case d.config.ReadOnly:
		return ErrReadOnly
	}
	return nil
}

func (k *Keyspace) writable() error {
	if err := k.db.writable(); err != nil {
		return err
	}
	return k.usableIn(k.db)
}

func (k *Keyspace) write(e *entry.Entry) error {
	if err := k.writable(); err != nil {
		return err
	}
	if err := k.admit(e); err != nil {
		return err
	}
	e.Space = k.space
	return k.db.finishWrite(k.db.committer.commitOne(e))
}

func (d *DB) finishWrite(err error) error {
	if err == nil && d.config.Sync {
		return d.committer.sync()
	}
	return err
}

func checkKey(key []byte) error {
	if len(key) > entry.MaxKeyBytes {
		return fmt.Errorf("%w: the key is %d bytes, and the limit is %d", ErrTooLarge, len(key), entry.MaxKeyBytes)
	}
	return nil
}

func checkSize(e *entry.Entry) error {
	if e.Kind == entry.DeleteRange {
		return nil
	}
	if len(e.Value) > entry.MaxValueBytes {
		return fmt.Errorf("%w: the value is %d bytes, and the limit is %d", ErrTooLarge, len(e.Value), entry.MaxValueBytes)
	}
	return checkKey(e.Key)
}

// rangeDelete returns the entry that deletes r, or the zero Entry if r is empty.
func rangeDelete(r Range) (entry.Entry, error) {
	span, err := r.span()
	switch longest := max(len(r.Start), len(r.End)); {
	case err != nil:
		return entry.Entry{}, err
	case len(r.Start) == 0 && r.End == nil:
		return entry.Entry{}, fmt.Errorf("%w: it is open at both ends, which would delete everything", ErrInvalidRange)
	case longest > entry.MaxKeyBytes+1: // one more lets a range end just after any key
		return entry.Entry{}, fmt.Errorf("%w: a bound is %d bytes, and a key at most %d", ErrTooLarge, longest, entry.MaxKeyBytes)
	case span.Empty():
		return entry.Entry{}, nil
	}
	return entry.Entry{Kind: entry.DeleteRange, Key: r.Start, Value: r.End}, nil
}
