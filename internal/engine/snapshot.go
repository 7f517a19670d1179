package db

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/run/visibility"
)

// Snapshot is a fixed view of the store. While it is open, compaction keeps the
// versions that it sees, so close it when done. It holds no memory or files.
type Snapshot struct {
	db       *DB
	keyspace *Keyspace
	at       *moment
}

// moment is the state of the store that a snapshot or a transaction reads.
type moment struct {
	view   visibility.View
	closed atomic.Bool
	// peakNanos is the latest time since then from which the clock has gone back, or zero.
	// The lock of the snapshots guards it.
	peakNanos int64
}

// NewSnapshot returns a view of the store as it is now. A key that has not expired
// by now never does in the snapshot.
func (d *DB) NewSnapshot() (*Snapshot, error) { return d.main.NewSnapshot() }

// NewSnapshot is [DB.NewSnapshot] for reads in the keyspace.
func (k *Keyspace) NewSnapshot() (*Snapshot, error) {
	if k.db.closed.Load() {
		return nil, ErrClosed
	} else if err := k.usableIn(k.db); err != nil {
		return nil, err
	}
	s := &Snapshot{k.db, k, new(moment)}
	k.db.snapshots.add(s.at, &k.db.visible)
	return s, nil
}

// In returns a view of the same snapshot that reads k, or the default keyspace if k
// is nil. Closing either closes both. A snapshot does not outlast a dropped keyspace.
func (s *Snapshot) In(k *Keyspace) *Snapshot { return &Snapshot{s.db, cmp.Or(k, &s.db.main), s.at} }

// Get is [DB.Get] at the snapshot.
func (s *Snapshot) Get(key []byte) ([]byte, error) { return owned(s.AppendGet(nil, key)) }

// AppendGet is [DB.AppendGet] at the snapshot.
func (s *Snapshot) AppendGet(dst, key []byte) ([]byte, error) {
	return s.db.get(dst, s.keyspace, key, s.at)
}

// MultiGet is [DB.MultiGet] at the snapshot.
func (s *Snapshot) MultiGet(keys [][]byte) ([][]byte, error) {
	return s.db.multiGet(s.keyspace, keys, s.at, nil)
}

// NewIter is [DB.NewIter] at the snapshot. The iterator may outlive the snapshot.
func (s *Snapshot) NewIter(r Range) (*Iter, error) { return s.db.newIter(s.keyspace, r, s.at, nil) }

// Close releases the snapshot. A second call returns ErrClosed.
func (s *Snapshot) Close() error {
	if s.at.closed.Swap(true) {
		return ErrClosed
	}
	s.db.snapshots.remove(s.at)
	return nil
}

// snapshots is the open snapshots. A view is fixed under the lock, so it is
// either in a list that a compaction gets or newer than all that it merges.
type snapshots struct {
	// held, if set, is a time that a view may yet go back to.
	held   atomic.Pointer[int64]
	config *config

	// windows is odd while a commit with a deadline holds mu.
	windows atomic.Uint64

	mu   sync.Mutex
	open map[*moment]struct{}
	// lastNanos is the last time that was observed.
	lastNanos int64
}

func (ss *snapshots) add(s *moment, visible *atomic.Uint64) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	for range viewTries {
		s.view.Seq = visible.Load()
		s.view.Now = ss.observe()
		if visible.Load() == s.view.Seq {
			break
		}
	}
	ss.open[s] = struct{}{}
}

func (ss *snapshots) remove(s *moment) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	delete(ss.open, s)
}

// between calls step while no view is fixed and no list is made.
func (ss *snapshots) between(step func()) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	step()
}

func (ss *snapshots) count() int {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	return len(ss.open)
}

// list returns the distinct sequence numbers, rising, and the earliest time of
// any view that is open or yet to come.
func (ss *snapshots) list() (seqs []uint64, horizon int64) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	horizon = ss.observe()
	if held := ss.held.Load(); held != nil {
		horizon = min(horizon, *held)
	}
	for s := range ss.open {
		seqs, horizon = append(seqs, s.view.Seq), min(horizon, s.view.Now)
	}
	slices.Sort(seqs)
	return slices.Compact(seqs), horizon
}
