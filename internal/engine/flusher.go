package engine

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// flusher replaces frozen memtables by runs of level 0, oldest first, and then removes their logs.
type flusher struct {
	background
	compactor *compactor
	// freezeActive has the committer hand over its memtable. It takes the committer's lock.
	freezeActive func() uint64
	wake         chan struct{}

	// mu guards the rest. Each change of what the gate knows is reported to it before mu is released.
	mu sync.Mutex
	// frozen is the memtables that wait to be flushed, oldest first.
	frozen []*frozenMemtable
	// These are the log numbers of the newest memtable that was frozen, that was replaced by
	// runs, and whose log is gone too.
	frozenThrough, publishedThrough, flushedThrough uint64
	// attempts counts the flushes begun. failure is why the last, failedAttempt, failed.
	attempts, failedAttempt int
	failure                 error
	counts                  flushCounts
}

type frozenMemtable struct {
	*heldMemtable
	// early is nil unless its runs were begun ahead of its turn. The flusher's lock guards it.
	early *earlyFlush
}

type flushCounts struct{ flushes, writtenBytes int64 }

// Flush writes all earlier writes to runs.
func (s *Store) Flush() error {
	if err := s.writable(); err != nil {
		return err
	}
	lastFrozen := s.committer.freeze()
	err := s.flusher.awaitFlush(lastFrozen)
	return cmp.Or(s.committer.checkDirectory(), err)
}

// enqueue takes a memtable that gets no more writes. The committer's lock is held.
func (f *flusher) enqueue(t *heldMemtable) {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := &frozenMemtable{heldMemtable: t}
	if len(f.frozen) == 1 && f.gate.refusal() == nil {
		next.early = f.startEarly(t)
	}
	f.frozen = append(f.frozen, next)
	f.frozenThrough = t.logNumber
	f.report()
	signal(f.wake)
}

// report is called with f.mu held.
func (f *flusher) report() {
	invariants.AssertHeld(&f.mu)
	if invariants.Enabled {
		inOrder := f.flushedThrough <= f.publishedThrough && f.publishedThrough <= f.frozenThrough
		invariants.Assert(inOrder, "logs are gone to %d, replaced to %d and frozen to %d", f.flushedThrough, f.publishedThrough, f.frozenThrough)
	}
	f.gate.reportFlushes(flushBacklog{
		frozen:     len(f.frozen),
		unfinished: f.flushedThrough < f.frozenThrough,
		failure:    f.failure,
	})
}

// loop flushes whenever it is woken, and after a failure again and again, until the store closes.
func (f *flusher) loop() {
	var (
		delay time.Duration
		retry <-chan time.Time
	)
	for {
		select {
		case <-f.workers.ctx.Done():
			f.discardEarly()
			return
		case <-f.wake:
		case <-retry:
		}
		err := f.catchUp()
		switch {
		case err == nil:
			delay, retry = 0, nil
		case f.versions.dir.lost() != nil:
			f.config.Logger.Error("a flush failed, and the store takes no more writes", "error", err)
			retry = nil
		case f.workers.ctx.Err() == nil:
			f.config.Logger.Error("a flush failed, and will be tried again", "error", err)
			delay = backoff(delay)
			retry = time.After(delay)
		}
	}
}

// catchUp flushes the frozen memtables, and mends a breakage if there is one.
func (f *flusher) catchUp() error {
	if _, breakage := f.gate.broken(); breakage != nil {
		return f.mend(breakage)
	}
	return f.flushFrozen()
}

func (f *flusher) flushFrozen() error {
	for {
		t, early := f.takeTurn()
		if t == nil {
			return nil
		}
		writtenBytes, err := f.flush(t, early)
		if err != nil {
			return f.fail(err)
		}
		// The compactor reports the new pressure before the memtable's place is reported as
		// free, so no writer takes that place on the strength of the old pressure.
		f.compactor.schedule()
		f.finish(t, writtenBytes)
	}
}

// takeTurn begins an attempt on the oldest frozen memtable, which is nil if there is none.
func (f *flusher) takeTurn() (*heldMemtable, *earlyFlush) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.frozen) == 0 {
		return nil, nil
	}
	f.attempts++
	oldest := f.frozen[0]
	early := oldest.early
	oldest.early = nil
	return oldest.heldMemtable, early
}

// flush replaces a memtable by runs, and returns their size. early may be nil.
func (f *flusher) flush(t *heldMemtable, early *earlyFlush) (int64, error) {
	edit, start, err := f.writeRuns(t, early)
	if err != nil {
		return 0, err
	}
	_, memtableBytes := t.Size()
	if err := f.versions.publish(change{edit: edit, flushed: t}); err != nil {
		return 0, err
	}
	f.versions.janitor.free() // the memtable's memory is free before the next is made
	writtenBytes := tree.SizeBytes(edit.Written())
	f.history.add(start, Work{Flush: true, InBytes: memtableBytes, WrittenBytes: writtenBytes})
	f.config.Logger.Info("flushed", "bytes", writtenBytes, "took", time.Since(start))
	return writtenBytes, nil
}

// writeRuns also returns when the work began, leaving out the time that early runs have waited.
func (f *flusher) writeRuns(t *heldMemtable, early *earlyFlush) (edit tree.Edit, start time.Time, err error) {
	start = time.Now()
	if early != nil {
		<-early.done
		if early.err == nil {
			return early.edit, time.Now().Add(-early.took), nil
		}
		// The fault that it met may be gone, so only this attempt counts.
	}
	if err := f.versions.settle(); err != nil {
		return tree.Edit{}, start, err
	}
	forest := f.versions.current.Load().forest
	edit, err = compaction.Flush(f.workers.ctx, f.newEnv(), t.Table, t.lastSeq, t.logNumber, forest.Has)
	return edit, start, err
}

// finish follows the flush of the oldest memtable. Unmapping and removing its log is slow,
// and neither writers nor the next flush need wait for that.
func (f *flusher) finish(t *heldMemtable, writtenBytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	number, lastSeq := t.logNumber, t.lastSeq
	previous := f.publishedThrough
	f.workers.start(func() { f.dropLog(number, lastSeq, previous) })

	f.frozen = slices.Delete(f.frozen, 0, 1)
	f.publishedThrough = number
	f.failure = nil
	f.counts.flushes++
	f.counts.writtenBytes += writtenBytes
	f.report()
}

// dropLog removes the log of a flushed memtable, after that of the previous one.
func (f *flusher) dropLog(number, lastSeq, previous uint64) {
	f.awaitLogGone(previous)
	f.versions.log.Release(number+1, lastSeq)
	name := layout.File{Number: number, Tag: f.versions.tag, Kind: layout.Log}.Name()
	f.versions.janitor.remove(name)
	f.versions.janitor.sweep()

	f.mu.Lock()
	defer f.mu.Unlock()
	f.flushedThrough = number
	f.report()
}

// awaitLogGone takes the log number of a memtable that has been replaced by runs. Dropping a
// log neither fails nor is cancelled, so the wait ends.
func (f *flusher) awaitLogGone(number uint64) {
	f.gate.changed.until(nil, func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		return f.flushedThrough >= number
	})
}

// awaitFlush waits until the memtable of a log is flushed and no breakage stands, or until
// an attempt that began after the call has failed.
func (f *flusher) awaitFlush(logNumber uint64) error {
	f.mu.Lock()
	attemptsBefore := f.attempts
	f.mu.Unlock()
	signal(f.wake)

	var failure error
	ended := f.gate.changed.until(f.workers.ctx.Done(), func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		_, breakage := f.gate.broken()
		switch {
		case f.flushedThrough >= logNumber && breakage == nil:
			return true
		case f.workers.ctx.Err() != nil:
			failure = fault.ErrClosed
		case f.failedAttempt > attemptsBefore:
			failure = f.failure
		}
		return failure != nil
	})
	if !ended {
		return fault.ErrClosed
	}
	return failure
}

// lastFrozen returns the log number of the newest memtable that was frozen.
func (f *flusher) lastFrozen() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.frozenThrough
}

func (f *flusher) totals() flushCounts {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.counts
}
