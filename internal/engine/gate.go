package db

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// scheduler runs flushes and compactions in the background, and holds writers
// back when those fall behind or fail. Its lock is never held during I/O, and is
// taken after the committer's.
type scheduler struct {
	config    *config
	versions  *versions
	committer *committer
	snapshots *snapshots
	tuner     *tuner
	history   history

	// ctx ends when the store closes.
	ctx       context.Context
	cancel    context.CancelCauseFunc
	workers   sync.WaitGroup
	wakeFlush chan struct{}
	// refused is why writes are refused at present, or nil. It changes under mu.
	refused atomic.Pointer[error]

	mu      sync.Mutex
	changed sync.Cond
	plan    costmodel.Plan
	ownPlan bool
	goal    Goal
	closing bool
	// frozen is the memtables that wait to be flushed, oldest first.
	frozen []*heldTable
	// The log numbers of the newest memtable that was frozen, that was replaced by
	// runs, and whose log is gone too.
	frozenThrough, publishedThrough, flushedThrough uint64
	// logFailure is why the log takes no more writes, and flushFailure why the
	// last flush failed. flushAttempts counts the flushes begun.
	logFailure, flushFailure     error
	flushAttempts, failedAttempt int
	// refusals counts the calls of refuseWrites.
	refusals int

	jobs []*task
	// lastToPause is the job that has last offered to give way.
	lastToPause *task
	// manual counts the callers of Compact that wait for their turn.
	manual int
	// After a failure, no compaction starts before retryAt, and none that the
	// levels can do without before tidyAt.
	compactionFailure     error
	retryAt, tidyAt       time.Time
	retryDelay, tidyDelay time.Duration
	// stalled counts the writers that wait for room.
	stalled int
	// pressure is how far compaction is behind: the greater of tombstonePressure
	// and how full level 0 is, in the keyspace where it is fullest.
	pressure, tombstonePressure float64
	idle                        bool
	counters                    Stats
}

func (s *scheduler) start() {
	s.workers.Go(s.flushLoop)
	s.workers.Go(s.syncLoop)
	s.workers.Go(s.housekeep)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.schedule()
}

// stopAdmitting ends every present and future wait of a writer with ErrClosed.
func (s *scheduler) stopAdmitting() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closing = true
	s.update()
}

// stop cancels the background work, and waits for its end.
func (s *scheduler) stop() {
	defer s.workers.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cancel(ErrClosed)
	s.update()
}

// admit counts the caller among the workers that Close waits for, unless the store
// is closing. The caller then calls s.workers.Done.
func (s *scheduler) admit() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing {
		return ErrClosed
	}
	s.workers.Add(1)
	return nil
}

// refresh is update for a caller without the lock.
func (s *scheduler) refresh() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.update()
}

// update follows a change of state. s.mu is held.
func (s *scheduler) update() {
	var refusal error
	switch {
	case s.closing:
		refusal = ErrClosed
	case s.versions.dir.lost() != nil:
		refusal = s.versions.dir.lost()
	case s.logFailure != nil:
		refusal = s.logFailure
	case s.flushFailure != nil:
		refusal = s.flushFailure
	}
	if refusal == nil {
		s.refused.Store(nil)
	} else {
		s.refused.Store(&refusal)
	}
	s.changed.Broadcast()
}

// busy reports whether a flush or a compaction is under way. s.mu is held.
func (s *scheduler) busy() bool { return s.flushedThrough < s.frozenThrough || len(s.jobs) > 0 }

func (s *scheduler) refusal() error {
	if err := s.refused.Load(); err != nil {
		return *err
	}
	return nil
}

// env returns what a flush or a compaction that starts now must respect. s.mu is held.
func (s *scheduler) env() *chore.Env {
	snapshots, horizon := s.snapshots.list()
	var keyspaces manifest.Keyspaces
	if v := s.versions.current.Load(); v != nil {
		keyspaces = v.settings.Keyspaces
	}
	return &chore.Env{
		Plan: s.plan, ForSize: s.goal == ForSize, MemtableBytes: s.config.MemtableSize, Snapshots: snapshots, Horizon: horizon,
		Keyspaces: keyspaces, Dir: s.versions.janitor.dir, NextNumber: s.versions.nextNumber,
	}
}

// levels returns how many levels new runs of a keyspace may go to. While a job lifts
// old data for a plan that had fewer, nothing may pass where that will land. s.mu is held.
func (s *scheduler) levels(space entry.Space) int {
	levels := len(s.plan.Levels)
	for _, job := range s.jobs {
		if job.Space == space && slices.ContainsFunc(job.Claims, func(p tree.Place) bool { return p.Level > job.To.Level }) {
			levels = min(levels, job.To.Level+1)
		}
	}
	return levels
}

// state returns what the next job of a keyspace is picked from. s.mu is held.
func (s *scheduler) state(env *chore.Env, v *version, space entry.Space) *chore.State {
	p := &chore.State{Env: env, Space: space, Tree: v.tree(space), Idle: s.idle, TombstonePressure: s.tombstonePressure}
	if levels := s.levels(space); levels < len(env.Plan.Levels) {
		shorter := *env
		shorter.Plan.Levels, p.Env = env.Plan.Levels[:levels], &shorter
	}
	p.LevelsOnly = time.Now().Before(s.tidyAt)
	for _, job := range s.jobs {
		if job.Space == space {
			p.Claimed = append(p.Claimed, job.Claims...)
			p.MergingWhole = p.MergingWhole || job.Whole
		}
	}
	return p
}

// failLog stops writes after the log failed. They resume once all that is in
// memory has been flushed, as that leaves no hole before the next log.
func (s *scheduler) failLog(cause error) error {
	return s.refuseWrites(fmt.Errorf("colom: the log failed, so writes are refused until the fault is gone: %w", cause))
}

// failPublish follows the failure of a change that later writes would depend on. If
// it may yet be found on disk, writes stop until it is settled that it is not.
func (s *scheduler) failPublish(cause error) error {
	if !s.versions.doubtful() {
		return cause
	}
	return s.failManifest(cause)
}

// failManifest stops writes until all that is in memory has been flushed, under a new manifest.
func (s *scheduler) failManifest(cause error) error {
	return s.refuseWrites(fmt.Errorf("colom: the manifest failed, so writes are refused until the fault is gone: %w", cause))
}

func (s *scheduler) refuseWrites(err error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusals++; s.logFailure == nil {
		s.logFailure = err
		s.update()
		signal(s.wakeFlush)
	}
	return err
}

// backoff returns the next wait before failed work is tried again.
func backoff(last time.Duration) time.Duration {
	return min(max(2*last, 10*time.Millisecond), time.Second)
}
