package engine

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// task is a merge that is running.
type task struct {
	*chore.Job
	stop context.CancelCauseFunc
	// manual says that a caller of Compact runs it.
	manual bool
	// fromLevel is that of its newest input, when it began.
	fromLevel int

	// The compactor's lock guards these, and the job's Claims.
	// paused says that it is giving way.
	paused bool
	// sinking says that its inputs are being sunk, or have been. After a failure, that is
	// not tried again before sinkAt.
	sinking bool
	sinkAt  time.Time

	// publishMu orders the sinking of the inputs and their replacement, and guards ended.
	publishMu sync.Mutex
	ended     bool
}

// isLong reports whether a task may run for much longer than writers can be kept waiting.
// All others relieve level 0.
func (t *task) isLong() bool { return t.Whole || t.fromLevel > 0 }

// lifts reports whether the task has inputs below its result. The compactor's lock is held.
func (t *task) lifts() bool {
	return slices.ContainsFunc(t.Claims, func(p tree.Place) bool { return p.Level > t.To.Level })
}

// claim registers a job that is about to run. The job holds its input files and not a
// version, which would keep flushed memtables alive. c.mu is held, and so is a pin on the
// version that the job was picked from.
func (c *compactor) claim(job *chore.Job, stop context.CancelCauseFunc) *task {
	if invariants.Enabled {
		c.assertUnclaimed(job)
	}
	for _, f := range job.Inputs() {
		f.Users.Add(1)
	}
	t := &task{Job: job, stop: stop, fromLevel: job.Claims[0].Level}
	env := *job.Env
	env.GiveWay = func() { c.giveWay(t) }
	job.Env = &env
	c.tasks = append(c.tasks, t)
	return t
}

// assertUnclaimed goes by runs. A file may be an input of two tasks for a moment, as a merge
// that has moved it publishes before it ends.
func (c *compactor) assertUnclaimed(job *chore.Job) {
	for _, t := range c.tasks {
		for _, place := range job.Claims {
			invariants.Assert(t.Space != job.Space || !slices.Contains(t.Claims, place), "two merges claim the run %v", place)
		}
	}
}

// runTask merges, publishes the result, frees the inputs and starts what is due next.
func (c *compactor) runTask(ctx context.Context, t *task) error {
	start := time.Now()
	edit, err := c.merge(ctx, t)
	// No version has the inputs any more if the merge succeeded, so they go here unless a
	// reader still has them. That is before the task ends: Compact promises the room.
	for _, f := range t.Inputs() {
		c.versions.janitor.releaseFile(f)
	}
	c.versions.janitor.sweep()
	took := time.Since(start)

	// A caller of Compact gets its error itself, and a merge that was stopped has not failed.
	failed := err != nil && !t.manual && ctx.Err() == nil
	switch {
	case err == nil:
		c.config.Logger.Info("compacted", "reason", t.Reason, "level", t.To.Level, "bytes", tree.SizeBytes(edit.Written()), "took", took)
	case failed:
		c.config.Logger.Error("a compaction failed, and will be tried again", "error", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.unclaim(t)
	switch {
	case err == nil:
		c.count(t, edit, start)
		c.setback.clear()
	case failed:
		c.setback.record(err, took)
	}
	c.scheduleLocked()
	return err
}

// merge writes the task's new files, and makes them replace its inputs.
func (c *compactor) merge(ctx context.Context, t *task) (tree.Edit, error) {
	var edit tree.Edit
	err := c.versions.prepare()
	if err == nil {
		edit, err = compaction.Run(ctx, t.Job)
	}
	t.publishMu.Lock()
	defer t.publishMu.Unlock()
	t.ended = true
	if err != nil {
		return tree.Edit{}, err
	}
	return edit, c.versions.publish(change{edit: edit})
}

// unclaim is called with c.mu held.
func (c *compactor) unclaim(t *task) {
	c.tasks = slices.DeleteFunc(c.tasks, func(other *task) bool { return other == t })
	if c.lastToPause == t {
		c.lastToPause = nil // or it would keep its inputs' indexes in memory
	}
}

// mergeCounts is the totals of the merges that have succeeded.
type mergeCounts struct{ merges, writtenBytes, copiedBytes, movedBytes int64 }

// count enters a finished merge in the totals and the history. c.mu is held.
func (c *compactor) count(t *task, edit tree.Edit, start time.Time) {
	var addedBytes int64
	for _, a := range edit.Added {
		addedBytes += a.File.SizeBytes
	}
	writtenBytes := tree.SizeBytes(edit.Written())
	movedBytes := addedBytes - writtenBytes
	c.history.add(start, Work{
		Reason:       t.Reason,
		Space:        t.Space,
		FromLevel:    t.fromLevel,
		ToLevel:      t.To.Level,
		InBytes:      tree.SizeBytes(edit.Removed),
		MovedBytes:   movedBytes,
		WrittenBytes: writtenBytes,
	})
	c.counts.merges++
	c.counts.writtenBytes += writtenBytes
	c.counts.copiedBytes += t.CopiedBytes
	c.counts.movedBytes += movedBytes
}
