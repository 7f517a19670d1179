package exec

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/colscan"
)

func workersFor(pieces []entry.Span) int { return max(min(runtime.GOMAXPROCS(0), len(pieces)), 1) }

// output is the rows of a frame in some order.
type output struct {
	*frame
	// order is nil for that of the frame.
	order []int32
}

func (o output) row(i int) int {
	if o.order != nil {
		return int(o.order[i])
	}
	return i
}

// projector turns the rows that one worker finds into rows of the result.
type projector struct {
	*worker
	sorter  *sorter
	vectors []*vector
}

// project returns the result for a step. Rows from several parts are put in the order
// of their keys, unless they will be sorted anyway.
func (p *projector) project(parts []*colscan.Part) (output, error) {
	nodes, out := p.plan.outputs, output{frame: new(frame)}
	merging := len(parts) > 1 && p.sorter == nil
	if merging {
		nodes = append(slices.Clip(nodes), p.plan.key)
	}
	for _, part := range parts {
		if err := p.batches(part, func() error {
			if p.sorter.dropHopeless(p.evaluator); len(p.rows) > 0 {
				p.vectors = p.evalAll(p.vectors, nodes)
				out.extend(nodes, p.vectors)
			}
			return nil
		}); err != nil {
			return out, err
		}
	}
	if merging && out.rows > 0 {
		keys := out.columns[len(nodes)-1].texts
		out.order = countFrom(nil, 0, out.rows)
		slices.SortFunc(out.order, func(a, b int32) int { return strings.Compare(keys[a], keys[b]) })
	}
	return out, nil
}

// extend appends whole vectors. Unlike push it shares their texts, and so suits a frame that is soon dropped.
func (f *frame) extend(nodes []*node, from []*vector) {
	if f.columns == nil {
		f.columns = make([]vector, len(nodes))
	}
	added := from[0].len()
	for i, v := range from {
		own := &f.columns[i]
		if len(own.nulls)+len(v.nulls) > 0 {
			own.nulls = append(append(own.nulls, make([]bool, f.rows-len(own.nulls))...), v.nulls...)
			own.nulls = append(own.nulls, make([]bool, added-len(v.nulls))...)
		}
		own.words, own.texts = append(own.words, v.words...), append(own.texts, v.texts...)
	}
	f.rows += added
}

// job is a piece, and where its rows go. err is set before rows is closed.
type job struct {
	piece entry.Span
	rows  chan output
	err   error
}

// projectAll scans the table on all cores, and gives its rows to use in the order of
// their keys. Workers get only a few steps ahead of use, which bounds the memory.
func (r *running) projectAll(ctx context.Context, s *sorter, use func(output) error) error {
	ctx, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	pieces := r.plan.pieces(r.view)
	ahead := 2 * workersFor(pieces)
	waiting := make(chan *job, ahead)
	defer close(waiting)
	for range workersFor(pieces) {
		p := &projector{worker: newWorker(r.plan, r.view), sorter: s}
		workers.Go(func() {
			for j := range waiting {
				p.do(ctx, j)
			}
		})
	}
	for started := []*job(nil); len(pieces)+len(started) > 0; started = started[1:] {
		for ; len(pieces) > 0 && len(started) < ahead; pieces = pieces[1:] {
			const stepsAhead = 4
			j := &job{piece: pieces[0], rows: make(chan output, stepsAhead)}
			started = append(started, j)
			waiting <- j
		}
		for out := range started[0].rows {
			if err := use(out); err != nil {
				return err
			}
		}
		if err := started[0].err; err != nil {
			return err
		}
	}
	return nil
}

func (p *projector) do(ctx context.Context, j *job) {
	defer close(j.rows)
	j.err = p.scan(ctx, j.piece, func(parts []*colscan.Part) error {
		out, err := p.project(parts)
		if err != nil || out.rows == 0 {
			return err
		}
		return send(ctx, j.rows, out)
	})
}

// projectGroups gives the groups that pass HAVING to use, as rows of the result.
func (r *running) projectGroups(ctx context.Context, s *sorter, use func(output) error) error {
	groups, err := r.group(ctx)
	e := newEvaluator(r.plan.nodes)
	for start := 0; err == nil && start < groups.rows; start += batchRows {
		e.begin(groups, countFrom(e.rows, start, min(start+batchRows, groups.rows)))
		e.keep(r.plan.having)
		out := output{frame: new(frame)}
		if s.dropHopeless(e); len(e.rows) > 0 {
			out.extend(r.plan.outputs, e.evalAll(nil, r.plan.outputs))
		}
		if err = e.err; err == nil {
			err = use(out)
		}
	}
	return err
}
