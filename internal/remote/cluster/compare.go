package cluster

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/invariants"
)

// From time to time the leader logs a barrier with compareMark as its extensions. Each member
// fixes a view as it applies that entry, reads the view in the background, asks the others for
// their digests, and judges itself. To a member of version 1 the entry is a barrier like any other.
var compareMark = []byte("compare")

const (
	// restFactor keeps the reading to a small share of one core, however large the store.
	restFactor = 50
	// The others are asked again after a pause that doubles from the first of these to the second.
	shortestPoll = 20 * time.Millisecond
	longestPoll  = 2 * time.Second
)

// Comparison is a digest of a member's data after the entry at an index.
type Comparison struct {
	Index uint64
	// Digest is empty if the data is damaged.
	Digest []byte
}

// markedView is the data after a marked entry.
type markedView struct {
	*view
	index uint64
}

// comparisons is a member's part in comparing the data. It has no lock.
type comparisons struct {
	// waiting holds the newest view that has yet to be read. Whoever takes one out closes it.
	waiting chan markedView
	// last is what the member reports to the others. It is never nil.
	last atomic.Pointer[Comparison]
	// due is when this member would ask for the next as the leader. It is nil while it reads.
	due atomic.Pointer[time.Time]
}

func newComparisons(firstAfter time.Duration) *comparisons {
	c := &comparisons{waiting: make(chan markedView, 1)}
	c.last.Store(new(Comparison))
	c.rest(firstAfter)
	return c
}

// offer never waits. The FSM goroutine alone calls it, so there is room after the old view is taken out.
func (c *comparisons) offer(v markedView) {
	c.discard()
	if invariants.Enabled {
		invariants.Assert(len(c.waiting) == 0, "a second goroutine offers views")
	}
	c.waiting <- v
}

func (c *comparisons) discard() {
	select {
	case old := <-c.waiting:
		old.close()
	default:
	}
}

func (c *comparisons) rest(period time.Duration) {
	due := time.Now().Add(period)
	c.due.Store(&due)
}

func (c *comparisons) isDue() bool {
	due := c.due.Load()
	return due != nil && !time.Now().Before(*due)
}

// askForComparison logs a marked entry, if one is due.
func (m *Member) askForComparison() {
	if !m.comparisons.isDue() || m.raft.State() != raft.Leader || len(m.Peers()) < 2 {
		return
	}
	m.comparisons.rest(m.config.CompareEvery)
	barrier := m.newEntry(nil)
	m.raft.ApplyLog(raft.Log{Data: barrier.encode(), Extensions: compareMark}, tickEvery) // if it is lost, the next is not
}

// compare is the worker that reads the marked views, and the only one that sets the alarm.
//
// It reports its own digest before it asks for the others', so members that wait for each other all get an answer.
func (m *Member) compare() {
	for {
		select {
		case v := <-m.comparisons.waiting:
			own, ok := m.read(v)
			v.close()
			if ok {
				m.comparisons.last.Store(&own)
				m.judge(own)
			}
		case <-m.stopping.Done():
			return
		}
	}
}

// read digests a view. ok is false if it could not be read for a cause that says nothing of the data.
func (m *Member) read(v markedView) (_ Comparison, ok bool) {
	m.comparisons.due.Store(nil)
	start := time.Now()
	digest, err := v.digest(m.stopping)
	m.comparisons.rest(max(m.config.CompareEvery, restFactor*time.Since(start)))
	if errors.Is(err, db.ErrClosed) || m.stopping.Err() != nil { // a keyspace was dropped, or a snapshot installed
		return Comparison{}, false
	}
	if err != nil {
		m.config.Logger.Error("the member's data could not be read for a comparison", "error", err)
		damaged := errors.Is(err, db.ErrCorrupt)
		return Comparison{Index: v.index}, damaged
	}
	return Comparison{Index: v.index, Digest: digest}, true
}

// judge asks the others until their answers settle the matter, or the next comparison begins.
func (m *Member) judge(own Comparison) {
	period := shortestPoll
	for len(m.comparisons.waiting) == 0 {
		reports := m.askAll(m.stopping, m.voters())
		alarm, known, final := weigh(own, reports)
		if known {
			m.setAlarm(alarm)
		}
		if final {
			return
		}
		if err := pause(m.stopping, period); err != nil {
			return
		}
		period = min(2*period, longestPoll)
	}
}
