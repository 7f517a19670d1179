package db

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/hook"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Flush writes all earlier writes to runs, which also makes them durable. The
// store does this by itself; Flush is for tests and tools. After an I/O error, a
// Flush that succeeds means that the store takes writes again.
func (d *DB) Flush() error {
	if err := d.writable(); err != nil {
		return err
	}
	err := d.scheduler.awaitFlush(d.committer.freeze(nil))
	return cmp.Or(d.committer.checkDirectory(), err)
}

func (s *scheduler) enqueue(t *heldTable) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.frozen) == 1 && s.refusal() == nil {
		s.flushEarly(t)
	}
	s.frozen, s.frozenThrough = append(s.frozen, t), t.logNumber
	signal(s.wakeFlush)
}

// earlyFlush is the runs of a memtable, written while the one before it is still
// being flushed. A flush spends much of its time waiting for the disk, and two
// side by side let the writer go on sooner. They are published in order.
type earlyFlush struct {
	done chan struct{}
	edit tree.Edit
	took time.Duration
	err  error
}

// flushEarly starts writing the runs of t. s.mu is held.
func (s *scheduler) flushEarly(t *heldTable) {
	early, env := &earlyFlush{done: make(chan struct{})}, s.env()
	t.early = early
	s.workers.Go(func() {
		defer close(early.done)
		start := time.Now()
		early.edit, early.err = compaction.Flush(s.ctx, env, t.Table, t.lastSeq, t.logNumber, func(entry.Space) bool { return true })
		early.took = time.Since(start)
	})
}

// discardEarly removes the runs that wait for a flush which has failed, or will
// never be made. s.mu is held, and released meanwhile.
func (s *scheduler) discardEarly() {
	for _, t := range slices.Clone(s.frozen) {
		if early := t.early; early != nil {
			t.early = nil
			s.mu.Unlock()
			<-early.done
			s.versions.janitor.dir.Discard(early.edit.Written())
			s.mu.Lock()
		}
	}
}

func (s *scheduler) lastFrozen() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.frozenThrough
}

// awaitFlush waits until the memtable of a log is flushed, or until a flush that
// began after the call has failed.
func (s *scheduler) awaitFlush(logNumber uint64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	signal(s.wakeFlush)
	for before := s.flushAttempts; s.flushedThrough < logNumber || s.logFailure != nil; s.changed.Wait() {
		if s.ctx.Err() != nil {
			return ErrClosed
		}
		if s.failedAttempt > before && s.flushFailure != nil {
			return s.flushFailure
		}
	}
	return nil
}

// awaitAllFlushed waits until no memtable is frozen. Unlike awaitFlush it may be
// called with the committer's lock, since it gives up when writes are refused.
func (s *scheduler) awaitAllFlushed() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.frozen) > 0 && s.refusal() == nil {
		s.changed.Wait()
	}
	return s.refusal()
}

func (s *scheduler) flushLoop() {
	var (
		delay time.Duration
		retry <-chan time.Time
	)
	for {
		select {
		case <-s.ctx.Done():
			s.mu.Lock()
			s.discardEarly()
			s.mu.Unlock()
			return
		case <-s.wakeFlush:
		case <-retry:
		}
		if err := s.flushAll(); err == nil {
			delay, retry = 0, nil
		} else if s.versions.dir.lost() != nil {
			s.config.Logger.Error("a flush failed, and the store takes no more writes", "error", err)
			retry = nil
		} else if s.ctx.Err() == nil {
			s.config.Logger.Error("a flush failed, and will be tried again", "error", err)
			delay = backoff(delay)
			retry = time.After(delay)
		}
	}
}

// flushAll flushes the frozen memtables. After a failure of the log, that
// includes the active one, and writes then resume.
func (s *scheduler) flushAll() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	logFailure := s.logFailure
	if logFailure != nil {
		s.mu.Unlock()
		s.config.Logger.Error("writes wait for a flush and a new log", "error", logFailure)
		s.committer.freeze(nil) // no new memtable starts while the failure stands
		s.mu.Lock()
	}
	for len(s.frozen) > 0 {
		s.flushAttempts++
		t, early, env := s.frozen[0], s.frozen[0].early, s.env()
		t.early = nil
		s.mu.Unlock()
		written, err := s.flush(t, early, env)
		s.mu.Lock()
		if err != nil {
			return s.failFlush(err)
		}
		s.frozen, s.flushFailure = slices.Delete(s.frozen, 0, 1), nil
		number, lastSeq, previous := t.logNumber, t.lastSeq, s.publishedThrough
		s.publishedThrough = number
		s.workers.Go(func() { s.dropLog(number, lastSeq, previous) })
		s.counters.Flushes++
		s.counters.FlushedBytes += written
		s.schedule()
		s.update()
	}
	if logFailure != nil {
		return s.resumeWrites()
	}
	return nil
}

// resumeWrites lifts a failure of the log, once all memtables are flushed. s.mu is
// held, and released meanwhile.
func (s *scheduler) resumeWrites() error {
	for s.flushedThrough < s.publishedThrough {
		s.changed.Wait()
	}
	// Another change may be left in doubt while this one is settled.
	for refusals := -1; refusals != s.refusals; {
		refusals = s.refusals
		s.flushAttempts++
		s.mu.Unlock()
		err := s.versions.resolve()
		if s.mu.Lock(); err != nil {
			return s.failFlush(err)
		}
	}
	s.logFailure, s.flushFailure = nil, nil
	s.update()
	return nil
}

// failFlush records why the current attempt failed. s.mu is held, and released meanwhile.
func (s *scheduler) failFlush(cause error) error {
	s.flushFailure = fmt.Errorf("colom: a flush failed, so writes are refused until the fault is gone: %w", cause)
	s.failedAttempt = s.flushAttempts
	s.update()
	s.discardEarly()
	return cause
}

// dropLog ends a flush. Unmapping and removing a log is slow, and neither writers
// nor the next flush need wait for it.
func (s *scheduler) dropLog(number, lastSeq, previous uint64) {
	s.mu.Lock()
	for s.flushedThrough != previous { // logs go in order
		s.changed.Wait()
	}
	s.mu.Unlock()
	s.committer.log.Release(number+1, lastSeq)
	s.versions.janitor.remove(layout.File{Number: number, Tag: s.versions.tag, Kind: layout.Log}.Name())
	s.versions.janitor.sweep()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushedThrough = number
	s.update()
}

// flush replaces the oldest memtable by runs, and returns their size. early may be nil.
func (s *scheduler) flush(t *heldTable, early *earlyFlush, env *chore.Env) (int64, error) {
	start := time.Now()
	var (
		edit tree.Edit
		err  error
	)
	if early != nil {
		<-early.done
	}
	// The fault that an early flush met may be gone, so only this attempt counts.
	if early != nil && early.err == nil {
		edit, start = early.edit, time.Now().Add(-early.took)
	} else if err = s.versions.resolve(); err == nil {
		edit, err = compaction.Flush(s.ctx, env, t.Table, t.lastSeq, t.logNumber, s.versions.current.Load().forest.Has)
	}
	if err != nil {
		return 0, err
	}
	_, memtableBytes := t.Size()
	if err := s.versions.publish(change{edit: edit, flushed: t}); err != nil {
		return 0, err
	}
	s.versions.janitor.free() // the memtable's memory is free before the next is made
	written := tree.SizeBytes(edit.Written())
	s.history.add(start, hook.Work{Flush: true, InBytes: memtableBytes, WrittenBytes: written})
	s.config.Logger.Info("flushed", "bytes", written, "took", time.Since(start))
	return written, nil
}
