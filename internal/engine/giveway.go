package db

import (
	"runtime"
	"slices"
)

// urgentPressure is well before level 0 is full enough to slow the writers.
const urgentPressure = (1 + slowPressure) / 2.0

// giveWay is called by a merge after each few megabytes, and returns when it should go on.
func (s *scheduler) giveWay(t *task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t.paused, s.lastToPause = true, t
	if len(s.jobs) > 1 {
		s.changed.Broadcast() // it may be another's turn
	}
	for s.refusal() == nil && s.mustPause(t) {
		s.changed.Wait()
	}
	t.paused = false
}

// mustPause is called with s.mu held.
func (s *scheduler) mustPause(t *task) bool {
	switch {
	case s.isDisplaced(t):
		return true
	case len(s.frozen) == 0 || len(s.frozen)+len(s.jobs) < runtime.GOMAXPROCS(0):
		return false
	case s.pressure < urgentPressure:
		// A flush needs the core: writers wait for flushes, and readers should keep a core too.
		return true
	case !s.mergingWhole():
		return false
	}
	// Merges cannot wait any longer. One of a whole tree takes turns with the other, so that
	// it gets on, and yet the flush has no more rivals than it would have without it.
	return slices.ContainsFunc(s.jobs, func(other *task) bool {
		return other != t && !s.isDisplaced(other) && (!other.paused || s.lastToPause == t)
	})
}

// isDisplaced reports whether t is the younger of two long merges, while level 0 is merged
// beside them. s.mu is held.
func (s *scheduler) isDisplaced(t *task) bool {
	return len(s.jobs) > maxJobs && s.jobs[maxJobs-1] == t
}

// mergingWhole reports whether a merge of a whole tree is running. s.mu is held.
func (s *scheduler) mergingWhole() bool {
	return slices.ContainsFunc(s.jobs, func(t *task) bool { return t.Whole })
}
