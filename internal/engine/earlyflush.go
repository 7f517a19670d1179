package engine

import (
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// earlyFlush is the runs of a memtable, written while the one before it is still being
// flushed. A flush spends much of its time waiting for the disk, and two side by side let
// the writer go on sooner. They are published in order.
type earlyFlush struct {
	// done is closed when the rest is set.
	done chan struct{}
	edit tree.Edit
	took time.Duration
	err  error
}

// startEarly is called with the committer's lock, and while writes are not refused. Close
// refuses writes and then takes that lock, so it has not begun to wait for the workers.
func (f *flusher) startEarly(t *heldMemtable) *earlyFlush {
	early := &earlyFlush{done: make(chan struct{})}
	env := f.newEnv()
	// The flush before this one may give any keyspace its first run.
	hasOlder := func(entry.Space) bool { return true }
	f.workers.start(func() {
		defer close(early.done)
		start := time.Now()
		early.edit, early.err = compaction.Flush(f.workers.ctx, env, t.Table, t.lastSeq, t.logNumber, hasOlder)
		early.took = time.Since(start)
	})
	return early
}

// discardEarly removes the runs that wait for a flush which has failed, or will never be
// made. Writes are refused by then, so no more such runs are begun.
func (f *flusher) discardEarly() {
	for _, early := range f.takeEarly() {
		<-early.done
		f.versions.janitor.runs.Discard(early.edit.Written())
	}
}

func (f *flusher) takeEarly() []*earlyFlush {
	f.mu.Lock()
	defer f.mu.Unlock()
	var taken []*earlyFlush
	for _, t := range f.frozen {
		if t.early != nil {
			taken = append(taken, t.early)
			t.early = nil
		}
	}
	return taken
}
