package engine

import (
	"sync"
	"time"

	"github.com/colomdb/colom/internal/base/entry"
)

// Work is a flush or a merge that has succeeded.
type Work struct {
	End  time.Time
	Took time.Duration
	// Flush says that the input was a memtable, which all keyspaces share. Reason,
	// Space and FromLevel are then not set.
	Flush  bool
	Reason string
	Space  entry.Space
	// FromLevel is that of the newest input.
	FromLevel, ToLevel int
	// Of InBytes, MovedBytes is files that changed their place without being rewritten.
	InBytes, MovedBytes, WrittenBytes int64
}

// history is a ring of the last flushes and merges. Its lock guards all of it.
type history struct {
	mu    sync.Mutex
	ring  [32]Work
	added uint64
}

// add enters work that began at start and has just ended.
func (h *history) add(start time.Time, work Work) {
	h.mu.Lock()
	defer h.mu.Unlock()
	work.End = time.Now()
	work.Took = work.End.Sub(start)
	h.ring[h.added%uint64(len(h.ring))] = work
	h.added++
}

// list returns the newest first.
func (h *history) list() []Work {
	h.mu.Lock()
	defer h.mu.Unlock()
	size := uint64(len(h.ring))
	recent := make([]Work, min(h.added, size))
	for i := range recent {
		recent[i] = h.ring[(h.added-1-uint64(i))%size]
	}
	return recent
}
