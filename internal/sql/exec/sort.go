package exec

import (
	"cmp"
	"slices"
	"sync/atomic"
)

// sorter gathers the rows of a result for ORDER BY. Under a LIMIT it keeps little more than that many.
type sorter struct {
	plan      *Plan
	memory    *budget
	rows      frame
	sizeBytes int
	// cutoff has the first term of the last row within the limit so far, once there are that many.
	cutoff atomic.Pointer[vector]
}

func (s *sorter) compareTerm(term sortTerm, a *vector, i int, b *vector, j int) int {
	order, reversed := int(boolWord(a.isNull(i))-boolWord(b.isNull(j))), term.nullsFirst
	if !a.isNull(i) && !b.isNull(j) {
		order, reversed = compareRows(s.plan.outputs[term.output].kind.Type, a, i, b, j), term.descending
	}
	if reversed {
		return -order
	}
	return order
}

// dropHopeless takes out of a batch the rows that cannot come within the limit, before
// their other columns are decoded. Workers call it, also on a nil sorter.
func (s *sorter) dropHopeless(e *evaluator) {
	if s == nil || s.cutoff.Load() == nil || len(e.rows) == 0 {
		return
	}
	term, cutoff := s.plan.order[0], s.cutoff.Load()
	v, worst := e.eval(s.plan.outputs[term.output]), 0
	if len(s.plan.order) == 1 && s.plan.grouping == nil { // of rows that tie, the earlier stay
		worst = -1
	}
	e.keepIf(func(i int) bool { return s.compareTerm(term, v, i, cutoff, 0) <= worst })
}

func (s *sorter) add(out output) error {
	const orderBytes, spareRows = 4, 2 * batchRows
	sizeBytes, from := 0, out.vectors()
	for row := range out.rows {
		sizeBytes += orderBytes + s.rows.push(s.plan.outputs, from, row)
	}
	s.sizeBytes += sizeBytes
	if limit := s.plan.limit; int64(s.rows.rows-spareRows)/2 > limit || s.memory.halfSpent() && int64(s.rows.rows-s.rows.rows/8) > limit {
		sizeBytes -= s.truncate()
	}
	return s.memory.spend(sizeBytes, "sorting")
}

// truncate keeps the rows within the limit, and returns the memory that this frees.
func (s *sorter) truncate() (freedBytes int) {
	sorted, before := s.sorted(), s.sizeBytes
	from := sorted.vectors()
	var kept frame
	s.sizeBytes = 0
	for _, row := range sorted.order[:s.plan.limit] {
		s.sizeBytes += kept.push(s.plan.outputs, from, int(row))
	}
	first, cutoff := s.plan.order[0].output, new(vector)
	cutoff.push(s.plan.outputs[first].kind.Type, &kept.columns[first], kept.rows-1)
	s.cutoff.Store(cutoff)
	s.rows = kept
	return before - s.sizeBytes
}

// sorted leaves rows that tie in the order in which they came.
func (s *sorter) sorted() output {
	rows := s.rows
	out := output{&rows, countFrom(nil, 0, rows.rows)}
	slices.SortFunc(out.order, func(a, b int32) int {
		for _, term := range s.plan.order {
			v := &rows.columns[term.output]
			if order := s.compareTerm(term, v, int(a), v, int(b)); order != 0 {
				return order
			}
		}
		return cmp.Compare(a, b)
	})
	return out
}
