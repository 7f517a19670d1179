package engine

import (
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/colscan"
	"github.com/colomdb/colom/internal/run/visibility"
)

// Every read begins here: it pins a version, which says where to look, and takes a view,
// which says what to see there.

// pin returns the current version, and the sequence number to read k at: that of the
// moment, or the latest if at is nil.
//
// The number is taken after the pin. A merge drops only entries that newer ones hide
// from the latest number, and from every open moment. So the pinned files hold all that
// the read needs, and a moment that is still open after the pin was open for their merges.
//
// A write is in the current version before its number is visible. So a version that is still
// current after the latest number was read holds every write up to it. Any other may lack a
// new memtable, and the reader would take a key for expired that was renewed there.
func (s *Store) pin(k *Keyspace, at *moment) (pin, uint64, error) {
	for {
		v, ok := s.versions.pin()
		if !ok {
			return pin{}, 0, fault.ErrClosed
		}
		if err := k.usableIn(s); err != nil {
			v.release()
			return pin{}, 0, err
		}
		if at != nil {
			if at.closed.Load() {
				v.release()
				return pin{}, 0, fault.ErrClosed
			}
			return v, at.view.Seq, nil
		}
		seq := s.visible.Load()
		if v.version == s.versions.current.Load() {
			return v, seq, nil
		}
		v.release()
	}
}

// pinView is pin with the time as well. It takes no lock unless it meets a window, as
// deadline.go has them.
func (s *Store) pinView(k *Keyspace, at *moment) (pin, visibility.View, error) {
	if at != nil {
		v, _, err := s.pin(k, at)
		return v, at.view, err
	}
	// If the count is even and stays the same, no window was open at any time between.
	if windows := s.snapshots.windows.Load(); windows%2 == 0 {
		v, view, err := s.pinPresent(k)
		if err != nil || s.snapshots.windows.Load() == windows {
			return v, view, err
		}
		v.release()
	}
	s.snapshots.mu.Lock()
	defer s.snapshots.mu.Unlock()
	return s.pinPresent(k)
}

// viewTries bounds the tries for a view in which no write came between the reads of the
// sequence number and of the clock. Such a write may have renewed a key just in time, and the
// view would then lack that key. The last try stands even so: it is still of a serial order.
const viewTries = 4

// pinPresent reads the clock last, so the time is not before that of any commit in the view.
func (s *Store) pinPresent(k *Keyspace) (pin, visibility.View, error) {
	for try := 1; ; try++ {
		v, seq, err := s.pin(k, nil)
		view := visibility.View{Seq: seq, Now: s.config.nowNanos()}
		if err != nil || try == viewTries || s.visible.Load() == seq {
			return v, view, err
		}
		v.release()
	}
}

// Columns returns what the keyspace holds now, for a scan of its columns. The caller releases it.
func (k *Keyspace) Columns() (*colscan.View, error) {
	v, present, err := k.store.pinView(k, nil)
	if err != nil {
		return nil, err
	}
	view := &colscan.View{
		View:        present,
		Space:       k.space,
		Runs:        v.tree(k.space),
		MemoryBytes: k.store.config.MemoryBytes,
		Release:     v.release,
	}
	for _, t := range v.memtables {
		view.Tables = append(view.Tables, t.Table)
	}
	return view, nil
}
