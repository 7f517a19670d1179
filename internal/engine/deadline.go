package db

import (
	"fmt"

	"github.com/colomdb/colom/internal/run/visibility"
)

// A key that expires is a delete that no one commits. A transaction that saw the key is
// therefore ordered before the expiry, and must commit before it: that time is its deadline.
//
// A view is a sequence number and a time. None may have a time past a commit's deadline
// and yet lack that commit. So such a commit looks at the clock, and becomes visible,
// within a window in which no view is fixed.

var errExpired = fmt.Errorf("%w: a key that it read has expired", ErrConflict)

// deadline is the time before which a transaction that reads at a moment must commit. The zero
// value is none.
type deadline struct {
	at    *moment
	nanos int64
}

// commitBefore calls commit, in a window, unless the deadline has passed.
func (ss *snapshots) commitBefore(due deadline, commit func() error) error {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.windows.Add(1)
	defer ss.windows.Add(1)
	now := ss.observe()
	if max(now, due.at.peakNanos) >= due.nanos {
		return errExpired
	}
	return commit()
}

// observe returns the time. If the clock has gone back, each open moment remembers how
// far it had got, as another transaction may have acted on that. ss.mu is held.
func (ss *snapshots) observe() int64 {
	now := ss.config.now()
	if now < ss.lastNanos {
		for open := range ss.open {
			open.peakNanos = max(open.peakNanos, ss.lastNanos)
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

// pinView is pin with the time as well. It takes no lock unless it meets a window.
func (d *DB) pinView(k *Keyspace, at *moment) (pin, visibility.View, error) {
	if at != nil {
		v, _, err := d.pin(k, at)
		return v, at.view, err
	}
	ss := d.snapshots
	if windows := ss.windows.Load(); windows%2 == 0 {
		v, view, err := d.pinPresent(k)
		if err != nil || ss.windows.Load() == windows {
			return v, view, err
		}
		v.release()
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	return d.pinPresent(k)
}

// viewTries bounds the tries for a view in which no write came between the reads of the
// sequence number and of the clock. Such a write may have renewed a key just in time, and the
// view would then lack that key. The last try stands even so: it is still of a serial order.
const viewTries = 4

// pinPresent reads the clock last, so the time is not before that of any commit in the view.
func (d *DB) pinPresent(k *Keyspace) (pin, visibility.View, error) {
	for try := 1; ; try++ {
		v, seq, err := d.pin(k, nil)
		view := visibility.View{Seq: seq, Now: d.config.now()}
		if err != nil || try == viewTries || d.visible.Load() == seq {
			return v, view, err
		}
		v.release()
	}
}
