package engine

import (
	"cmp"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

// Snapshot reads one keyspace at a moment. It holds no version, and so no memory or files.
type Snapshot struct {
	store    *Store
	keyspace *Keyspace
	at       *moment
}

// NewSnapshot fixes the present moment. The caller closes it.
func (k *Keyspace) NewSnapshot() (Snapshot, error) {
	s := k.store
	if s.closed.Load() {
		return Snapshot{}, fault.ErrClosed
	}
	if err := k.usableIn(s); err != nil {
		return Snapshot{}, err
	}
	at := new(moment)
	s.snapshots.add(at, &s.visible)
	return Snapshot{store: s, keyspace: k, at: at}, nil
}

// In returns a Snapshot of the same moment that reads k, or the default keyspace if k is nil.
func (s *Snapshot) In(k *Keyspace) Snapshot {
	return Snapshot{store: s.store, keyspace: cmp.Or(k, s.store.Default()), at: s.at}
}

// AppendGet is [Keyspace.AppendGet] at the snapshot.
func (s *Snapshot) AppendGet(dst, key []byte) ([]byte, error) {
	value, _, err := s.store.get(dst, s.keyspace, key, s.at)
	return value, err
}

// MultiGet is [Keyspace.MultiGet] at the snapshot.
func (s *Snapshot) MultiGet(keys [][]byte) ([][]byte, error) {
	return s.store.multiGet(s.keyspace, keys, s.at, nil)
}

// OpenIter is [Keyspace.OpenIter] at the snapshot.
func (s *Snapshot) OpenIter(it *Iter, span entry.Span) error {
	return s.store.openIter(it, s.keyspace, span, s.at, nil)
}

// Close releases the moment. It is marked as closed before merges may forget it, so a read
// that finds it open after its pin has all that it needs.
func (s *Snapshot) Close() error {
	wasClosed := s.at.closed.Swap(true)
	if wasClosed {
		return fault.ErrClosed
	}
	s.store.snapshots.remove(s.at)
	return nil
}
