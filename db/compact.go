package db

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/chore"
	"github.com/colomdb/colom/internal/entry"
	"github.com/colomdb/colom/internal/hook"
	"github.com/colomdb/colom/internal/tree"
)

// maxJobs lets level 0 be relieved while one long merge runs further down.
const maxJobs = 2

// Compact flushes, merges all that the default keyspace holds of r into one run, and frees
// the old files before it returns. Files that an open iterator still reads are
// freed when it is closed. If ctx ends first, the data is left as it was.
func (d *DB) Compact(ctx context.Context, r Range) error { return d.main.Compact(ctx, r) }

// Compact is [DB.Compact] in the keyspace.
func (k *Keyspace) Compact(ctx context.Context, r Range) error {
	span, err := r.span()
	if err = errors.Join(k.writable(), err, ctx.Err()); err != nil {
		return err
	}
	if err := k.db.Flush(); err != nil || span.Empty() {
		return err
	}
	return k.db.scheduler.compactRange(ctx, k.space, span)
}

func (s *scheduler) compactRange(ctx context.Context, space entry.Space, span entry.Span) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.ctx, func() { cancel(ErrClosed) })()
	job, err := s.claimRange(ctx, cancel, space, span)
	if job == nil {
		return err
	}
	defer s.workers.Done()
	return s.runJob(ctx, job, false)
}

// claimRange waits until no job is at work in a keyspace, and starts one for span.
func (s *scheduler) claimRange(ctx context.Context, stop context.CancelCauseFunc, space entry.Space, span entry.Span) (*chore.Job, error) {
	defer context.AfterFunc(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.changed.Broadcast()
	})()
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.schedule()
	s.manual++
	for ctx.Err() == nil && slices.ContainsFunc(s.jobs, func(j *chore.Job) bool { return j.Space == space }) {
		s.changed.Wait()
	}
	s.manual--
	if s.closing {
		return nil, ErrClosed
	} else if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	v, _ := s.versions.pin()
	defer v.release()
	job := compaction.PickRange(s.state(s.env(), v.version, space), span)
	if job != nil {
		s.claim(job, stop)
	}
	return job, nil
}

// schedule starts the compactions that are due. s.mu is held.
func (s *scheduler) schedule() {
	if s.closing || s.versions.dir.lost() != nil {
		return
	}
	v, _ := s.versions.pin()
	defer v.release()
	env := s.env()
	env.GiveWay = s.giveWay
	s.measure(env, v.version)
	for len(s.jobs) < maxJobs && s.manual == 0 && !time.Now().Before(s.retryAt) {
		job := s.pick(env, v.version)
		if job == nil {
			break
		}
		ctx, stop := context.WithCancelCause(s.ctx)
		s.claim(job, stop)
		go func() {
			defer s.workers.Done()
			defer stop(nil)
			_ = s.runJob(ctx, job, true) // it keeps its own error
		}()
	}
}

// giveWay holds a compaction back while a flush needs its core: writers wait for
// flushes, and readers should keep a core too. It stops doing so well before level
// 0 is full enough to slow the writers.
func (s *scheduler) giveWay() {
	const urgentPressure = (1 + slowPressure) / 2.0
	cores := runtime.GOMAXPROCS(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.frozen) > 0 && len(s.frozen)+len(s.jobs) >= cores && s.pressure < urgentPressure && s.refusal() == nil {
		s.changed.Wait()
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
		if job, score := compaction.Pick(s.state(env, v, space)); job != nil && score > bestScore {
			best, bestScore = job, score
		}
	}
	return best
}

// claim registers a job that is about to run. The job holds its input files
// and not a version, which would keep flushed memtables alive. s.mu is held.
func (s *scheduler) claim(job *chore.Job, stop context.CancelCauseFunc) {
	for _, f := range job.Inputs() {
		f.Users.Add(1)
	}
	s.jobs, s.stops[job] = append(s.jobs, job), stop
	s.workers.Add(1)
}

// forget ends the work on a keyspace that has been dropped.
func (s *scheduler) forget(space entry.Space, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for job, stop := range s.stops {
		if job.Space == space {
			stop(cause)
		}
	}
	s.schedule()
	s.update()
}

func (s *scheduler) runJob(ctx context.Context, job *chore.Job, background bool) error {
	start, janitor := time.Now(), s.versions.janitor
	var edit tree.Edit
	err := s.versions.resolve()
	if err == nil {
		edit, err = compaction.Run(ctx, job)
	}
	if err == nil {
		err = s.versions.publish(change{edit: edit})
	}
	for _, f := range job.Inputs() {
		janitor.releaseFile(f)
	}
	janitor.sweep()
	took, failed := time.Since(start), err != nil && background && ctx.Err() == nil
	if err == nil {
		s.config.Logger.Info("compacted", "reason", job.Reason, "level", job.To.Level, "bytes", tree.SizeBytes(edit.Written()), "took", took)
	} else if failed {
		s.config.Logger.Error("a compaction failed, and will be tried again", "error", err)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.jobs = slices.DeleteFunc(s.jobs, func(j *chore.Job) bool { return j == job })
	delete(s.stops, job)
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
func (s *scheduler) count(job *chore.Job, edit tree.Edit, start time.Time) {
	writtenBytes := tree.SizeBytes(edit.Written())
	movedBytes := -writtenBytes
	for _, a := range edit.Added {
		movedBytes += a.File.SizeBytes
	}
	s.history.add(start, hook.Work{
		Reason: job.Reason, Space: job.Space, FromLevel: job.Claims[0].Level, ToLevel: job.To.Level,
		InBytes: tree.SizeBytes(edit.Removed), MovedBytes: movedBytes, WrittenBytes: writtenBytes,
	})
	s.counters.MovedBytes += movedBytes
	s.counters.CompactedBytes += writtenBytes
	s.counters.CopiedBytes += job.CopiedBytes
	s.counters.ReencodedBytes += writtenBytes - job.CopiedBytes
	s.counters.Compactions++
}
