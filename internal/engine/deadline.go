package engine

import (
	"fmt"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/run/visibility"
)

// A key that expires is a delete that no one commits. A transaction that saw the key is
// therefore ordered before the expiry, and must commit before it: that time is its deadline.
//
// A view is a sequence number and a time. None may have a time past a commit's deadline
// and yet lack that commit. So such a commit looks at the clock, and becomes visible,
// within a window in which no view is fixed.

var errExpired = fmt.Errorf("%w: a key that it read has expired", fault.ErrConflict)

// deadline is the time before which a transaction that reads at a moment must commit. With
// zero nanos there is none.
type deadline struct {
	at    *moment
	nanos int64
}

// commitBefore calls commit, unless the deadline has passed. If there is one, it does so in a window.
func (ss *snapshots) commitBefore(due deadline, commit func() error) error {
	if due.nanos == 0 {
		return commit()
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.windows.Add(1)
	defer ss.windows.Add(1)
	now := ss.observe()
	latest := visibility.View{Now: max(now, due.at.peakNanos)}
	if latest.Expired(due.nanos) {
		return errExpired
	}
	return commit()
}

// observe returns the time. If the clock has gone back, each open moment remembers how far
// it had got, as another transaction may have acted on that. ss.mu is held.
func (ss *snapshots) observe() int64 {
	invariants.AssertHeld(&ss.mu)
	now := ss.config.nowNanos()
	if now < ss.lastNanos {
		for m := range ss.open {
			m.peakNanos = max(m.peakNanos, ss.lastNanos)
		}
	}
	ss.lastNanos = now
	return now
}

// awaitWindow returns once any window that was open at the call has closed.
func (ss *snapshots) awaitWindow() {
	if ss.windows.Load()%2 == 1 {
		ss.between(func() {})
	}
}
