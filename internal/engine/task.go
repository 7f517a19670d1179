package db

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// task is a compaction that is running. The scheduler's lock guards its job's Claims,
// and its own fields down to publishMu.
type task struct {
	*chore.Job
	stop context.CancelCauseFunc
	// manual says that a caller of Compact runs it.
	manual bool
	// fromLevel is that of its newest input, when it began.
	fromLevel int
	// paused says that it is giving way.
	paused bool
	// sinking says that its inputs are being sunk, or have been. After a failure, that is
	// not tried again before sinkAt.
	sinking bool
	sinkAt  time.Time

	// publishMu orders the sinking of the inputs and their replacement, which sets ended.
	// It is taken before the manifest's lock.
	publishMu sync.Mutex
	ended     bool
}

// isLong reports whether a task may run for much longer than writers can be kept waiting.
// All others relieve level 0.
func (t *task) isLong() bool { return t.Whole || t.fromLevel > 0 }

// sinkIfInTheWay starts to sink the inputs of a merge of a whole tree, once newer runs lie
// on them or writers are slowed. New runs may not pass older ones, so until then they pile
// up in level 0. Without writes the inputs stay, and a merge that fails has changed nothing.
// s.mu is held.
func (s *scheduler) sinkIfInTheWay(t *task, runs tree.Tree) {
	if !t.Whole || t.sinking || len(runs) == 0 || time.Now().Before(t.sinkAt) {
		return
	}
	if slices.Contains(t.Claims, runs[0].Place) && s.pressure < slowPressure {
		return
	}
	edit, claims := t.Sink(runs)
	// The inputs are claimed in both places while a version may show either.
	before := t.Claims
	t.sinking, t.Claims = true, slices.Concat(before, claims)
	s.workers.Go(func() {
		err := s.publishSink(t, edit)
		s.mu.Lock()
		defer s.mu.Unlock()
		if err == nil {
			t.Claims = claims
		} else {
			t.Claims, t.sinking, t.sinkAt = before, false, time.Now().Add(time.Second)
		}
		s.schedule()
		s.update()
	})
}

func (s *scheduler) publishSink(t *task, edit tree.Edit) error {
	t.publishMu.Lock()
	defer t.publishMu.Unlock()
	if t.ended || len(edit.Added) == 0 {
		return nil
	}
	return s.versions.publish(change{edit: edit})
}

// end publishes the task's result, unless the merge has failed with err.
func (t *task) end(vs *versions, edit tree.Edit, err error) error {
	t.publishMu.Lock()
	defer t.publishMu.Unlock()
	t.ended = true
	if err != nil {
		return err
	}
	return vs.publish(change{edit: edit})
}
