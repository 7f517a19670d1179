package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
)

// From time to time the leader logs a barrier with compareMark as its extensions. Each member
// fixes a view as it applies that entry, reads the view in the background, asks the others for
// their digests, and judges itself. To a member of version 1 the entry is a barrier like any other.
var compareMark = []byte("compare")

const (
	defaultCompareEvery = 15 * time.Second
	// restFactor keeps the reading to a small share of one core, however large the store.
	restFactor = 50
	// The others are asked again after a pause that doubles from the first of these to the second.
	shortestPoll, longestPoll = 20 * time.Millisecond, 2 * time.Second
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

// comparisons is a member's part in comparing the data.
type comparisons struct {
	// waiting holds the newest view that has yet to be read.
	waiting chan markedView
	last    atomic.Pointer[Comparison]
	// due is when this member would ask for the next as the leader. It is nil while it reads.
	due atomic.Pointer[time.Time]
}

// offer is called by Raft's FSM goroutine alone, so there is room after the old view is taken out.
func (c *comparisons) offer(v markedView) {
	c.discard()
	c.waiting <- v
}

func (c *comparisons) discard() {
	select {
	case old := <-c.waiting:
		old.close()
	default:
	}
}

func (c *comparisons) rest(period time.Duration) { c.due.Store(new(time.Now().Add(period))) }

// askForComparison logs a marked entry, if one is due.
func (m *Member) askForComparison() {
	due := m.comparisons.due.Load()
	if due == nil || time.Now().Before(*due) || m.raft.State() != raft.Leader || len(m.Peers()) < 2 {
		return
	}
	m.comparisons.rest(m.config.CompareEvery)
	barrier := entry{nanos: m.config.Store.Now().UnixNano()}
	m.raft.ApplyLog(raft.Log{Data: barrier.encode(), Extensions: compareMark}, tickEvery) // if it is lost, the next is not
}

func (m *Member) compare() {
	for {
		select {
		case v := <-m.comparisons.waiting:
			if own := m.read(v); own != nil {
				m.judge(*own)
			}
		case <-m.stopping.Done():
			return
		}
	}
}

// read returns nil if the view could not be read for a cause that says nothing of the data.
func (m *Member) read(v markedView) *Comparison {
	defer v.close()
	m.comparisons.due.Store(nil)
	start := time.Now()
	digest, err := v.digest(m.stopping)
	m.comparisons.rest(max(m.config.CompareEvery, restFactor*time.Since(start)))
	switch {
	case errors.Is(err, db.ErrClosed) || m.stopping.Err() != nil: // a keyspace was dropped, or a snapshot installed
		return nil
	case err != nil:
		m.config.Logger.Error("the member's data could not be read for a comparison", "error", err)
		if !errors.Is(err, db.ErrCorrupt) {
			return nil
		}
	}
	own := &Comparison{v.index, digest}
	m.comparisons.last.Store(own)
	return own
}

// judge asks the others until their answers settle the matter, or the next comparison begins.
func (m *Member) judge(own Comparison) {
	for pause := shortestPoll; len(m.comparisons.waiting) == 0; pause = min(2*pause, longestPoll) {
		alarm, known, final := weigh(own, m.askAll(m.stopping, m.voters()))
		if known {
			m.setAlarm(alarm)
		}
		if final {
			return
		}
		select {
		case <-time.After(pause):
		case <-m.stopping.Done():
			return
		}
	}
}

// weigh sets a member's digest against what all voters report, itself included if it is one.
// Only a majority can say who is wrong, and that is final. Without one, a disagreement is an
// alarm for all sides once nobody who can be reached has yet to report.
func weigh(own Comparison, voters []report) (_ Alarm, known, final bool) {
	holders := make(map[string][]string)
	var dissenters []string
	awaited, silent := false, false
	for _, r := range voters {
		switch {
		case r.err != nil:
			silent = true
		case r.Version < 2 || r.Alarm.Differs:
		case r.Comparison.Index != own.Index:
			awaited = true
		case len(r.Comparison.Digest) > 0:
			digest := string(r.Comparison.Digest)
			holders[digest] = append(holders[digest], r.peer.Address)
			if !bytes.Equal(r.Comparison.Digest, own.Digest) {
				dissenters = append(dissenters, r.peer.Address)
			}
		}
	}
	for digest, addresses := range holders {
		if 2*len(addresses) <= len(voters) {
			continue
		}
		if digest == string(own.Digest) {
			return Alarm{}, true, true
		}
		return Alarm{Differs: true, Reason: disagreement(own, addresses) + ", which are a majority"}, true, true
	}
	if awaited {
		return Alarm{}, false, false
	}
	if len(dissenters) > 0 || len(own.Digest) == 0 {
		return Alarm{Reason: disagreement(own, dissenters) + ", and no majority says which is right"}, true, false
	}
	return Alarm{}, !silent, !silent
}

func disagreement(own Comparison, others []string) string {
	what := "differs from that of"
	if len(own.Digest) == 0 {
		what = "is damaged, unlike that of"
	}
	if len(others) == 0 {
		return fmt.Sprintf("its data at entry %d is damaged", own.Index)
	}
	return fmt.Sprintf("its data at entry %d %s %s", own.Index, what, strings.Join(slices.Sorted(slices.Values(others)), " and "))
}
