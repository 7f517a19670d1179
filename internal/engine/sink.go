package engine

import (
	"slices"
	"time"

	"github.com/colomdb/colom/internal/lsm/tree"
)

// sinkIfInTheWay starts to sink the inputs of a merge of a whole tree, once newer runs lie
// on them or writers are slowed. New runs may not pass older ones, so until then they pile
// up in level 0. Without writes the inputs stay, and a merge that fails has changed nothing.
// c.mu is held.
func (c *compactor) sinkIfInTheWay(t *task, runs tree.Tree) {
	if !t.Whole || t.sinking || len(runs) == 0 || time.Now().Before(t.sinkAt) {
		return
	}
	if slices.Contains(t.Claims, runs[0].Place) && c.pressure < slowPressure {
		return
	}
	edit, claimsAfter := t.Sink(runs)
	// The inputs are claimed in both places while a version may show either.
	claimsBefore := t.Claims
	t.Claims = slices.Concat(claimsBefore, claimsAfter)
	t.sinking = true
	c.workers.start(func() {
		err := c.publishSink(t, edit)
		c.mu.Lock()
		defer c.mu.Unlock()
		t.Claims = claimsAfter
		if err != nil {
			t.Claims = claimsBefore
			t.sinking = false
			t.sinkAt = time.Now().Add(time.Second)
		}
		c.scheduleLocked()
	})
}

// publishSink does nothing once the merge has ended, as its inputs may then be gone.
func (c *compactor) publishSink(t *task, edit tree.Edit) error {
	t.publishMu.Lock()
	defer t.publishMu.Unlock()
	if t.ended || len(edit.Added) == 0 {
		return nil
	}
	return c.versions.publish(change{edit: edit})
}
