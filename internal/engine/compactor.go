package db

import (
	"context"
	"slices"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/hook"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// maxJobs is how many merges work at once. It lets level 0 be relieved while one long
// merge runs further down.
const maxJobs = 2

// schedule starts the compactions that are due. s.mu is held.
func (s *scheduler) schedule() {
	if s.closing || s.versions.dir.lost() != nil {
		return
	}
	v, _ := s.versions.pin()
	defer v.release()
	env := s.env()
	s.measure(env, v.version)
	for _, t := range s.jobs {
		s.sinkIfInTheWay(t, v.tree(t.Space))
	}
	for s.allowed() != noJobs && !time.Now().Before(s.retryAt) {
		job := s.pick(env, v.version)
		if job == nil {
			break
		}
		ctx, stop := context.WithCancelCause(s.ctx)
		t := s.claim(job, stop)
		go func() {
			defer s.workers.Done()
			defer stop(nil)
			_ = s.runJob(ctx, t) // it keeps its own error
		}()
	}
}

// measure sets the pressures. s.mu is held.
func (s *scheduler) measure(env *chore.Env, v *version) {
	var tombstoneBytes int64
	s.pressure = 0
	for space := range v.forest {
		p := s.state(env, v, space)
		p.Claimed = nil // runs slow reads until their merge has ended
		tombstoneBytes += compaction.SettledTombstoneBytes(p)
		// A bulk load may put a huge run in level 0, which is no sign of writers running ahead.
		p.Tree = slices.DeleteFunc(slices.Clone(p.Tree.Level(0)), func(r *tree.Run) bool {
			return r.Files[0].Stamp != 0 && (tree.Tree{r}).RawBytes()+minWriteBytes*r.Entries > env.MemtableBytes
		})
		s.pressure = max(s.pressure, compaction.Pressure(p, 0))
	}
	// A merge copies them twice over, and writers stop before that fills the cache.
	s.tombstonePressure = float64(tombstoneBytes) / float64(s.config.cacheBytes()/3/stopPressure)
	s.pressure = max(s.pressure, s.tombstonePressure)
}

func (s *scheduler) pick(env *chore.Env, v *version) (best *chore.Job) {
	bestScore := -1.0
	for space := range v.forest {
		state := s.state(env, v, space)
		state.LevelZeroOnly = s.allowed() == levelZeroJobs
		if job, score := compaction.Pick(state); job != nil && score > bestScore {
			best, bestScore = job, score
		}
	}
	return best
}

// claim registers a job that is about to run. The job holds its input files
// and not a version, which would keep flushed memtables alive. s.mu is held.
func (s *scheduler) claim(job *chore.Job, stop context.CancelCauseFunc) *task {
	for _, f := range job.Inputs() {
		f.Users.Add(1)
	}
	t := &task{Job: job, stop: stop, fromLevel: job.Claims[0].Level}
	env := *job.Env
	env.GiveWay = func() { s.giveWay(t) }
	job.Env = &env
	s.jobs = append(s.jobs, t)
	s.workers.Add(1)
	return t
}

// forget ends the work on a keyspace that has been dropped.
func (s *scheduler) forget(space entry.Space, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.jobs {
		if t.Space == space {
			t.stop(cause)
		}
	}
	s.schedule()
	s.update()
}

func (s *scheduler) runJob(ctx context.Context, job *task) error {
	start, janitor := time.Now(), s.versions.janitor
	var edit tree.Edit
	err := s.versions.prepare()
	if err == nil {
		edit, err = compaction.Run(ctx, job.Job)
	}
	err = job.end(s.versions, edit, err)
	for _, f := range job.Inputs() {
		janitor.releaseFile(f)
	}
	janitor.sweep()
	took, failed := time.Since(start), err != nil && !job.manual && ctx.Err() == nil
	if err == nil {
		s.config.Logger.Info("compacted", "reason", job.Reason, "level", job.To.Level, "bytes", tree.SizeBytes(edit.Written()), "took", took)
	} else if failed {
		s.config.Logger.Error("a compaction failed, and will be tried again", "error", err)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.jobs = slices.DeleteFunc(s.jobs, func(t *task) bool { return t == job })
	if s.lastToPause == job {
		s.lastToPause = nil // or it would keep its inputs' indexes in memory
	}
	if err == nil {
		s.count(job, edit, start)
		s.compactionFailure, s.retryDelay = nil, 0
	} else if failed {
		s.postpone(err, took)
	}
	s.schedule()
	s.update()
	return err
}

// postpone follows a failed compaction. One that runs for minutes before it fills
// the disk, or meets a damaged page, must not start again at once. s.mu is held.
func (s *scheduler) postpone(cause error, took time.Duration) {
	if time.Since(s.tidyAt) > s.tidyDelay+2*took { // the last failure was long ago
		s.tidyDelay = 0
	}
	s.compactionFailure, s.retryDelay = cause, backoff(s.retryDelay)
	s.tidyDelay = min(max(2*s.tidyDelay, 10*took), time.Hour)
	s.retryAt, s.tidyAt = time.Now().Add(s.retryDelay), time.Now().Add(s.tidyDelay)
}

// count enters a finished compaction in the counters and the history. s.mu is held.
func (s *scheduler) count(job *task, edit tree.Edit, start time.Time) {
	writtenBytes := tree.SizeBytes(edit.Written())
	movedBytes := -writtenBytes
	for _, a := range edit.Added {
		movedBytes += a.File.SizeBytes
	}
	s.history.add(start, hook.Work{
		Reason: job.Reason, Space: job.Space, FromLevel: job.fromLevel, ToLevel: job.To.Level,
		InBytes: tree.SizeBytes(edit.Removed), MovedBytes: movedBytes, WrittenBytes: writtenBytes,
	})
	s.counters.MovedBytes += movedBytes
	s.counters.CompactedBytes += writtenBytes
	s.counters.CopiedBytes += job.CopiedBytes
	s.counters.ReencodedBytes += writtenBytes - job.CopiedBytes
	s.counters.Compactions++
}
