package engine

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/run/visibility"
)

// moment is the state of the store that a snapshot or a transaction reads.
type moment struct {
	view   visibility.View
	closed atomic.Bool
	// peakNanos is the latest time since then from which the clock has gone back, or zero.
	// The lock of the snapshots guards it.
	peakNanos int64
}

// snapshots is the open moments. A view is fixed under the lock, so it is either in a list
// that a merge gets or newer than all that it merges.
type snapshots struct {
	config *config
	// windows is odd while a commit with a deadline holds mu.
	windows atomic.Uint64

	// mu guards the rest.
	mu   sync.Mutex
	open map[*moment]struct{}
	// lastNanos is the last time that was observed.
	lastNanos int64
}

func newSnapshots(c *config) *snapshots {
	return &snapshots{config: c, open: make(map[*moment]struct{})}
}

// add makes m the present. It reads the number and the clock as pinPresent does.
func (ss *snapshots) add(m *moment, visible *atomic.Uint64) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	for range viewTries {
		m.view.Seq = visible.Load()
		m.view.Now = ss.observe()
		if visible.Load() == m.view.Seq {
			break
		}
	}
	ss.open[m] = struct{}{}
}

func (ss *snapshots) remove(m *moment) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	delete(ss.open, m)
}

// between calls step while no moment is fixed and no list is made.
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

// list returns the distinct sequence numbers, rising, and the earliest time of any view
// that is open or yet to come.
func (ss *snapshots) list() (seqs []uint64, horizon int64) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	horizon = min(ss.observe(), ss.config.EarliestNanos())
	for m := range ss.open {
		seqs = append(seqs, m.view.Seq)
		horizon = min(horizon, m.view.Now)
	}
	slices.Sort(seqs)
	return slices.Compact(seqs), horizon
}
