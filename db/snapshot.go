package db

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Snapshot is a fixed view of the store. While it is open, compaction keeps the
// versions that it sees, so close it when done. It holds no memory or files.
type Snapshot struct{ snapshot engine.Snapshot }

// NewSnapshot returns a view of the store as it is now. A key that has not expired
// by now never does in the snapshot.
func (d *DB) NewSnapshot() (*Snapshot, error) { return d.main.NewSnapshot() }

// NewSnapshot is [DB.NewSnapshot] for reads in the keyspace.
func (k *Keyspace) NewSnapshot() (*Snapshot, error) {
	snapshot, err := k.inner().NewSnapshot()
	if err != nil {
		return nil, err
	}
	return &Snapshot{snapshot}, nil
}

// In returns a view of the same snapshot that reads k, or the default keyspace if k
// is nil. Closing either closes both. A snapshot does not outlast a dropped keyspace.
func (s *Snapshot) In(k *Keyspace) *Snapshot { return &Snapshot{s.snapshot.In(k.inner())} }

// Get is [DB.Get] at the snapshot.
func (s *Snapshot) Get(key []byte) ([]byte, error) { return owned(s.AppendGet(nil, key)) }

// AppendGet is [DB.AppendGet] at the snapshot.
func (s *Snapshot) AppendGet(dst, key []byte) ([]byte, error) { return s.snapshot.AppendGet(dst, key) }

// MultiGet is [DB.MultiGet] at the snapshot.
func (s *Snapshot) MultiGet(keys [][]byte) ([][]byte, error) { return s.snapshot.MultiGet(keys) }

// NewIter is [DB.NewIter] at the snapshot. The iterator may outlive the snapshot.
func (s *Snapshot) NewIter(r Range) (*Iter, error) {
	it := new(Iter)
	return it.unless(s.snapshot.OpenIter(&it.iter, entry.Span(r)))
}

// Close releases the snapshot. A second call returns ErrClosed.
func (s *Snapshot) Close() error { return s.snapshot.Close() }
