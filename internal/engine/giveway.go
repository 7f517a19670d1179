package engine

import "slices"

// This file shares the cores out: which merges may start, and which must pause.

// allowance is which jobs the compactor may start.
type allowance int

const (
	noJobs allowance = iota
	levelZeroJobs
	anyJobs
)

// allowed keeps to the host's slots, but never leaves level 0 to wait for long merges
// alone. It also holds jobs back so that a Compact that waits gets its turn. While a long
// merge keeps it waiting, writers still need level 0 merged. After that, only the jobs that
// were so allowed are left, and those are short. c.mu is held.
func (c *compactor) allowed() allowance {
	full := len(c.tasks) >= c.config.MergeSlots
	switch {
	case full && slices.ContainsFunc(c.tasks, func(t *task) bool { return !t.isLong() }):
		return noJobs
	case full: // the youngest pauses meanwhile
		return levelZeroJobs
	case c.queued == 0 || slices.ContainsFunc(c.tasks, func(t *task) bool { return t.manual }):
		return anyJobs
	case slices.ContainsFunc(c.tasks, (*task).isLong):
		return levelZeroJobs
	}
	return noJobs
}

// urgentPressure is well before level 0 is full enough to slow the writers.
const urgentPressure = (1 + slowPressure) / 2.0

// giveWay is called by a merge after each few megabytes, and returns when it should go on.
// Once writes are refused, as they are when the store closes, no merge pauses.
func (c *compactor) giveWay(t *task) {
	c.mu.Lock()
	t.paused = true
	c.lastToPause = t
	hasRivals := len(c.tasks) > 1
	c.mu.Unlock()
	if hasRivals {
		c.gate.changed.beat() // it may be another's turn
	}
	c.gate.changed.until(nil, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		t.paused = c.gate.refusal() == nil && c.mustPause(t)
		return !t.paused
	})
}

// mustPause is called with c.mu held.
func (c *compactor) mustPause(t *task) bool {
	frozen := c.gate.state().flushes.frozen
	switch {
	case c.isDisplaced(t):
		return true
	case frozen == 0 || frozen+len(c.tasks) < c.config.Cores():
		return false
	case c.pressure < urgentPressure:
		// A flush needs the core: writers wait for flushes, and readers should keep a core too.
		return true
	case !c.mergingWhole():
		return false
	}
	// Merges cannot wait any longer. One of a whole tree takes turns with the other, so that
	// it gets on, and yet the flush has no more rivals than it would have without it.
	return slices.ContainsFunc(c.tasks, func(other *task) bool {
		return other != t && !c.isDisplaced(other) && (!other.paused || c.lastToPause == t)
	})
}

// isDisplaced reports whether t is the youngest of the long merges that fill the slots, while
// level 0 is merged beside them. c.mu is held.
func (c *compactor) isDisplaced(t *task) bool {
	slots := c.config.MergeSlots
	return len(c.tasks) > slots && c.tasks[slots-1] == t
}

// mergingWhole reports whether a merge of a whole tree is running. c.mu is held.
func (c *compactor) mergingWhole() bool {
	return slices.ContainsFunc(c.tasks, func(t *task) bool { return t.Whole })
}
