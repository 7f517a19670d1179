package exec

import (
	"context"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/lsm/colscan"
)

// pieceSections is the size of the pieces that workers take: small enough to share
// the work evenly, and large enough that starting one costs little.
const pieceSections = 16

// pieces returns the keys to scan, in order.
func (p *Plan) pieces(view *colscan.View) (pieces []entry.Span) {
	for _, span := range p.spans {
		pieces = append(pieces, view.Split(span, pieceSections)...)
	}
	return pieces
}

// worker finds the rows that pass the WHERE clause, for one goroutine.
type worker struct {
	*evaluator
	plan    *Plan
	scanner *colscan.Scanner
	section sectionSource
	whole   rowSource
	filter  filter
	bitmap  []uint64
	batch   []int32
}

func newWorker(p *Plan, view *colscan.View) *worker {
	w := &worker{evaluator: newEvaluator(p.nodes), plan: p, scanner: view.NewScanner()}
	w.section.schema, w.whole.schema, w.whole.fields, w.filter.sectionSource = p.schema, p.schema, p.fields, &w.section
	return w
}

func (w *worker) scan(ctx context.Context, piece entry.Span, visit func([]*colscan.Part) error) error {
	return w.scanner.Scan(piece, func(parts []*colscan.Part) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return visit(parts)
	})
}

// skips reports whether the statistics of a part's section rule out all its rows.
func (w *worker) skips(part *colscan.Part) bool {
	w.section.set(part)
	return slices.ContainsFunc(w.plan.pushed, func(n *node) bool { return w.filter.verdict(n) == none })
}

// mark returns the live rows of a part's section that pass the pushed conditions, or nil for none.
func (w *worker) mark(part *colscan.Part) ([]uint64, error) {
	if w.skips(part) {
		return nil, nil
	}
	w.bitmap = encoding.Sized(w.bitmap, (part.SectionRows+63)/64)
	clear(w.bitmap)
	encoding.SetBits(w.bitmap, part.Lo, part.Hi)
	for _, n := range w.plan.pushed {
		w.filter.refine(w.bitmap, n)
	}
	if isEmpty(w.bitmap) {
		return nil, nil
	}
	part.Mask(w.bitmap)
	if counts, _ := part.Section.Counts().(encoding.Constant); counts == 0 { // a put with an empty value is no record
		empty := slices.Clone(w.bitmap)
		w.filter.between(empty, part.Section.Counts(), 0, 0)
		if rows, _ := nextRows(w.batch, empty, 0); len(rows) > 0 {
			return nil, notARecord(part.Keys(int(rows[0]), int(rows[0])+1)[0].Key)
		}
	}
	return w.bitmap, nil
}

// batches calls use whenever the evaluator is on a batch of a part's rows that pass the WHERE clause.
func (w *worker) batches(part *colscan.Part, use func() error) error {
	if part.Section == nil {
		for entries := range slices.Chunk(part.Rows, batchRows) {
			if err := w.whole.set(entries); err != nil {
				return err
			}
			w.batch = countFrom(w.batch, 0, len(entries))
			w.begin(&w.whole, w.batch)
			if w.keep(w.plan.pushed); w.finishBatch(use) != nil {
				return w.err
			}
		}
		return nil
	}
	bitmap, err := w.mark(part)
	for at := 0; err == nil && at < len(bitmap); err = w.finishBatch(use) {
		w.batch, at = nextRows(w.batch, bitmap, at)
		w.section.prefetch(w.plan.firstRead, w.batch)
		w.begin(&w.section, w.batch)
	}
	return err
}

func (w *worker) finishBatch(use func() error) error {
	if w.keep(w.plan.residual); w.err == nil && len(w.rows) > 0 {
		if err := use(); w.err == nil {
			w.err = err
		}
	}
	return w.err
}
