package exec

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/colscan"
)

// ErrMemory marks a query that has passed its memory.
var ErrMemory = errors.New("the query needs more memory than MemoryLimit")

// budget is the memory that a query may keep for groups and for sorting.
type budget struct {
	limitBytes int64
	spentBytes atomic.Int64
}

func (b *budget) spend(sizeBytes int, purpose string) error {
	if sizeBytes != 0 && b.spentBytes.Add(int64(sizeBytes)) > b.limitBytes {
		return fmt.Errorf("%w, which is %d bytes, for %s; narrow it with WHERE or LIMIT, or raise the limit", ErrMemory, b.limitBytes, purpose)
	}
	return nil
}

func (b *budget) halfSpent() bool { return b.spentBytes.Load() > b.limitBytes/2 }

// running is a plan at work on a view.
type running struct {
	plan   *Plan
	view   *colscan.View
	memory budget
}

// produce gives the result to use, a part at a time.
func (r *running) produce(ctx context.Context, use func(output) error) error {
	rows := r.projectAll
	if r.plan.grouping != nil {
		rows = r.projectGroups
	}
	switch {
	case r.plan.explain:
		return r.explain(ctx, use)
	case len(r.plan.order) == 0:
		return rows(ctx, nil, use)
	}
	s := &sorter{plan: r.plan, memory: &r.memory}
	if err := rows(ctx, s, s.add); err != nil {
		return err
	}
	return use(s.sorted())
}

// Result is the rows of a query, which are made as they are asked for.
type Result struct {
	ctx     context.Context
	columns []record.Column
	view    *colscan.View
	// parts is closed once the work has ended, with failure. stop ends it early.
	parts   chan output
	failure error
	stop    context.CancelFunc
	// left is how many more rows the limit allows, and at the place in current of the next.
	left    int64
	current output
	at      int
	err     error
}

// Run starts a plan. The result takes over the view, and must be closed.
func (p *Plan) Run(ctx context.Context, view *colscan.View) *Result {
	r := &Result{ctx: ctx, columns: p.Columns, view: view, left: p.limit, current: output{frame: new(frame)}}
	if p.explain {
		r.left = math.MaxInt64
	}
	work := &running{plan: p, view: view, memory: budget{limitBytes: min(view.MemoryBytes, maxMemoryBytes)}}
	ctx, r.stop = context.WithCancel(ctx)
	r.parts = make(chan output)
	go func() {
		defer close(r.parts)
		if p.explain || p.limit > 0 {
			r.failure = work.produce(ctx, func(out output) error { return send(ctx, r.parts, out) })
		}
	}()
	return r
}

func send(ctx context.Context, to chan<- output, out output) error {
	select {
	case to <- out:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// maxMemoryBytes keeps the numbers of groups and of sorted rows within 31 bits.
const maxMemoryBytes = 16 << 30

// Next moves to the next row. It closes the result once there is none.
func (r *Result) Next() bool {
	more := r.view != nil && r.left > 0
	if more && r.ctx.Err() != nil {
		more, r.err = false, context.Cause(r.ctx)
	}
	for more && r.at == r.current.rows {
		if r.current, more = <-r.parts; !more {
			r.err = r.failure
		}
		r.at = 0
	}
	if r.at, r.left = r.at+1, r.left-1; !more {
		r.Close()
	}
	return more
}

// Value returns a column of the row that Next has moved to.
func (r *Result) Value(column int) record.Value {
	return r.current.columns[column].value(r.columns[column].Kind, r.current.row(r.at-1))
}

// Err returns the error that ended the rows, if any.
func (r *Result) Err() error { return r.err }

// Close stops the work, and lets go of the view. Further calls do nothing.
func (r *Result) Close() {
	if r.view != nil {
		r.stop()
		for range r.parts {
		}
		r.view.Release()
		r.view, r.current = nil, output{}
	}
}
