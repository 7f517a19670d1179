package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

// Compact flushes, and merges all that the keyspace holds of span into one run.
func (k *Keyspace) Compact(ctx context.Context, span entry.Span) error {
	if err := errors.Join(k.writable(), checkSpan(span), ctx.Err()); err != nil {
		return err
	}
	if err := k.store.Flush(); err != nil {
		return err
	}
	if span.Empty() {
		return nil
	}
	return k.store.compactor.compactSpan(ctx, k.space, span)
}

// compactSpan runs a merge in the caller's goroutine.
func (c *compactor) compactSpan(ctx context.Context, space entry.Space, span entry.Span) error {
	if err := c.workers.admit(); err != nil {
		return err
	}
	defer c.workers.leave()
	ctx, stop := c.workers.within(ctx)
	defer stop(nil)
	t, err := c.claimSpan(ctx, stop, space, span)
	if t == nil {
		return err
	}
	return c.runTask(ctx, t)
}

// claimSpan waits for its turn, and returns a task for span if the keyspace has anything there.
func (c *compactor) claimSpan(ctx context.Context, stop context.CancelCauseFunc, space entry.Space, span entry.Span) (*task, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.scheduleLocked() // for the merges that were held back, and to report the task
	c.awaitTurn(ctx, space)
	if c.closing {
		return nil, fault.ErrClosed
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	v, _ := c.versions.pin() // as in startDue
	defer v.release()
	state := c.state(c.newEnv(), v.version, space)
	job := compaction.PickRange(state, span)
	if job == nil {
		return nil, nil
	}
	t := c.claim(job, stop)
	t.manual = true
	return t, nil
}

// awaitTurn returns when a Compact of a keyspace may start, or ctx has ended. c.mu is held,
// and released meanwhile. A task ends under that lock, and so after the call of listen.
func (c *compactor) awaitTurn(ctx context.Context, space entry.Space) {
	c.queued++
	for ctx.Err() == nil && !c.isTurnOf(space) {
		next := c.gate.changed.listen()
		c.mu.Unlock()
		select {
		case <-next:
		case <-ctx.Done():
		}
		c.mu.Lock()
	}
	c.queued--
}

// isTurnOf reports whether a Compact of a keyspace may start. It needs the tree to itself,
// and does not start beside another long merge, which would then have to pause. c.mu is held.
func (c *compactor) isTurnOf(space entry.Space) bool {
	inTheWay := func(t *task) bool { return t.Space == space || t.isLong() }
	return len(c.tasks) < c.config.MergeSlots && !slices.ContainsFunc(c.tasks, inTheWay)
}
