package engine

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
)

// Put sets the value of key.
func (k *Keyspace) Put(key, value []byte) error {
	return k.write(&entry.Entry{Kind: entry.Put, Key: key, Value: value})
}

// PutTTL sets the value of key until ttl has passed.
func (k *Keyspace) PutTTL(key, value []byte, ttl time.Duration) error {
	expiry, err := expiryAfter(k.store.config.Now(), ttl)
	if err != nil {
		return err
	}
	return k.write(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

// Delete removes key.
func (k *Keyspace) Delete(key []byte) error {
	return k.write(&entry.Entry{Kind: entry.Delete, Key: key})
}

// DeleteRange removes every key in span.
func (k *Keyspace) DeleteRange(span entry.Span) error {
	if err := checkDeletable(span); err != nil {
		return err
	}
	if span.Empty() {
		return k.writable()
	}
	return k.write(&entry.Entry{Kind: entry.DeleteRange, Key: span.Start, Value: span.End})
}

// write is the way of every single write: check it, commit it, and with Sync wait for the disk.
func (k *Keyspace) write(e *entry.Entry) error {
	if err := k.writable(); err != nil {
		return err
	}
	if err := k.admit(e); err != nil {
		return err
	}
	e.Space = k.space
	if err := k.store.committer.commitOne(e); err != nil {
		return err
	}
	return k.store.syncIfAsked()
}

// Apply makes all the writes of b, which may be nil, or none.
func (s *Store) Apply(b *Batch) error {
	if err := s.writable(); err != nil {
		return err
	}
	if b == nil || b.Len() == 0 {
		return nil
	}
	return s.apply(b.writes(), deadline{}, nil)
}

// apply commits writes, if validate, which may be nil, agrees, and they are in time.
//
// A keyspace is marked as dropped under the committer's lock, and is looked at under the
// same. So a batch commits before the drop, or not at all.
func (s *Store) apply(w *writes, due deadline, validate func() error) error {
	err := s.committer.commitBatch(w, due, func() error {
		for k := range w.keyspaces {
			if err := k.usableIn(s); err != nil {
				return err
			}
		}
		if validate == nil {
			return nil
		}
		return validate()
	})
	if err != nil {
		return err
	}
	return s.syncIfAsked()
}

func (s *Store) syncIfAsked() error {
	if s.config.Sync {
		return s.committer.sync()
	}
	return nil
}
