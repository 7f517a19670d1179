package db

import (
	"time"

	"github.com/colomdb/colom/internal/base/batch"
)

// idleTicks is how many ticks must pass without a write before the store is idle.
const idleTicks = 4

// syncLoop syncs the log on every tick. It does nothing else, so that nothing
// else can make it late.
func (s *scheduler) syncLoop() {
	ticker := time.NewTicker(s.config.tick)
	defer ticker.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
			s.committer.checksLeft.Store(checksPerTick)
			_ = s.committer.syncAndCheck() // a failure reaches the writers
		}
	}
}

// housekeep frees what readers have let go of, and starts the work that time
// makes due: planning, retries, expiry, and tidying up once writes have stopped.
func (s *scheduler) housekeep() {
	ticker := time.NewTicker(s.config.tick)
	defer ticker.Stop()
	janitor := s.versions.janitor
	for lastSeq, quiet := s.committer.visible.Load(), 0; ; janitor.sweep() {
		select {
		case <-s.ctx.Done():
			return
		case <-janitor.wake:
			continue
		case <-ticker.C:
		}
		s.tuner.step()
		s.mu.Lock()
		if seq := s.committer.visible.Load(); seq != lastSeq || s.stalled > 0 {
			lastSeq, quiet = seq, 0
		} else {
			quiet++
		}
		s.idle = quiet >= idleTicks
		s.schedule()
		s.update()
		s.mu.Unlock()
		if quiet == idleTicks { // compaction frees nothing for deletes that it cannot see
			s.committer.freeze(func(u batch.Usage) bool { return u.Removals > 0 })
		} else if quiet > idleTicks {
			janitor.tables.Trim()
		}
	}
}
