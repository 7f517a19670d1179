package engine

import (
	"time"

	"github.com/colomdb/colom/internal/base/batch"
)

// idleTicks is how many ticks must pass without a write before the store is idle.
const idleTicks = 4

// syncLoop syncs the log on every tick. It is apart from housekeep, so that planning and
// sweeping cannot make it late.
func (s *Store) syncLoop() {
	ticker := time.NewTicker(s.config.Tick)
	defer ticker.Stop()
	for {
		select {
		case <-s.workers.ctx.Done():
			return
		case <-ticker.C:
			s.committer.renewChecks()
			_ = s.committer.syncAndCheck() // a failure reaches the writers
		}
	}
}

// housekeep frees what readers have let go of, and starts the work that time makes due.
func (s *Store) housekeep() {
	ticker := time.NewTicker(s.config.Tick)
	defer ticker.Stop()
	janitor := s.versions.janitor
	quiet := quietSpell{lastSeq: s.visible.Load()}
	for {
		select {
		case <-s.workers.ctx.Done():
			return
		case <-janitor.wake:
		case <-ticker.C:
			s.tick(&quiet)
		}
		janitor.sweep()
	}
}

// quietSpell counts the ticks since the last write, which was lastSeq.
type quietSpell struct {
	lastSeq uint64
	ticks   int
}

// tick plans, retries merges, merges what has expired, and tidies up once writes have stopped.
func (s *Store) tick(quiet *quietSpell) {
	s.tuner.step()
	quiet.ticks++
	if seq := s.visible.Load(); seq != quiet.lastSeq || s.gate.state().stalled > 0 {
		*quiet = quietSpell{lastSeq: seq}
	}
	s.compactor.setIdle(quiet.ticks >= idleTicks)
	switch {
	case quiet.ticks == idleTicks: // a merge frees nothing for deletes that it cannot see
		s.committer.freezeIf(func(u batch.Usage) bool { return u.Removals > 0 })
	case quiet.ticks > idleTicks:
		s.versions.janitor.memtables.Trim()
	}
}
