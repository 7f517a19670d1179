package db

import (
	"context"
	"errors"
	"slices"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
)

// Compact flushes, merges all that the default keyspace holds of r into one run, and frees
// the old files before it returns. Files that an open iterator still reads are
// freed when it is closed. If ctx ends first, the data is left as it was.
//
// Writes go on meanwhile, and are not part of the merge. If there were any, the store
// may by itself take up a merge that was cancelled. Calls of Compact take turns.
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
	defer context.AfterFunc(ctx, s.refresh)()
	t, err := s.claimRange(ctx, cancel, space, span)
	if t == nil {
		return err
	}
	defer s.workers.Done()
	return s.runJob(ctx, t)
}

// claimRange waits for its turn, and starts a job for span if the keyspace has anything there.
func (s *scheduler) claimRange(ctx context.Context, stop context.CancelCauseFunc, space entry.Space, span entry.Span) (*task, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.schedule()
	s.manual++
	for ctx.Err() == nil && !s.isTurnOf(space) {
		s.changed.Wait()
	}
	s.manual--
	if s.closing {
		return nil, ErrClosed
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	v, _ := s.versions.pin()
	defer v.release()
	job := compaction.PickRange(s.state(s.env(), v.version, space), span)
	if job == nil {
		return nil, nil
	}
	t := s.claim(job, stop)
	t.manual = true
	return t, nil
}

// isTurnOf reports whether a Compact of a keyspace may start. It needs the tree to itself,
// and does not start beside another long merge, which would then have to pause. s.mu is held.
func (s *scheduler) isTurnOf(space entry.Space) bool {
	return len(s.jobs) < maxJobs && !slices.ContainsFunc(s.jobs, func(t *task) bool { return t.Space == space || t.isLong() })
}

// allowance is which jobs the scheduler may start.
type allowance int

const (
	noJobs allowance = iota
	levelZeroJobs
	anyJobs
)

// allowed keeps to the limit on merges, but never leaves level 0 to wait for two long
// ones. It also holds jobs back so that a Compact that waits gets its turn. While a
// long merge keeps it waiting, writers still need level 0 merged. After that, only the
// jobs that were so allowed are left, and those are short. s.mu is held.
func (s *scheduler) allowed() allowance {
	switch {
	case len(s.jobs) >= maxJobs && slices.ContainsFunc(s.jobs, func(t *task) bool { return !t.isLong() }):
		return noJobs
	case len(s.jobs) >= maxJobs: // the younger one pauses meanwhile
		return levelZeroJobs
	case s.manual == 0 || slices.ContainsFunc(s.jobs, func(t *task) bool { return t.manual }):
		return anyJobs
	case slices.ContainsFunc(s.jobs, (*task).isLong):
		return levelZeroJobs
	}
	return noJobs
}
