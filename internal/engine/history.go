package db

import (
	"sync"
	"time"

	"github.com/colomdb/colom/internal/hook"
)

// history is a ring of the last flushes and compactions. Its lock is taken last.
type history struct {
	mu    sync.Mutex
	ring  [32]hook.Work
	added uint64
}

// add enters work that began at start and has just ended.
func (h *history) add(start time.Time, work hook.Work) {
	h.mu.Lock()
	defer h.mu.Unlock()
	work.End = time.Now()
	work.Took = work.End.Sub(start)
	h.ring[h.added%uint64(len(h.ring))] = work
	h.added++
}

// list returns the newest first.
func (h *history) list() []hook.Work {
	h.mu.Lock()
	defer h.mu.Unlock()
	size := uint64(len(h.ring))
	recent := make([]hook.Work, min(h.added, size))
	for i := range recent {
		recent[i] = h.ring[(h.added-1-uint64(i))%size]
	}
	return recent
}
