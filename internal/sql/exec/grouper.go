package exec

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/lsm/colscan"
)

// maxCodes is the largest array that takes the place of the hash table for a section.
const maxCodes = 2048

// grouper adds up the groups of the pieces that one worker scans.
type grouper struct {
	*worker
	memory *budget
	// spentBytes is the grouper's share of the budget.
	spentBytes int
	index      *groupIndex
	// counts has the rows of each group, as the sum of a one for each.
	counts []wide
	totals []totals

	// groups has the group of each row of the batch.
	groups []int32
	keys   []*vector
	ones   vector
	// byCode has, for the codes of the current section's keys, their group, or -1.
	byCode       []int32
	codes, digit []uint64
	// firsts evaluates the keys of the first row with each code. Those rows are firstRows,
	// and lie at firstPlaces in the batch.
	firsts                 *evaluator
	firstRows, firstPlaces []int32
}

func newGrouper(w *worker, memory *budget) *grouper {
	g := &grouper{worker: w, memory: memory, index: newGroupIndex(w.plan.grouping.keys), firsts: newEvaluator(w.plan.nodes)}
	for _, t := range w.plan.grouping.tallies {
		g.totals = append(g.totals, totals{tally: t})
	}
	g.ones = vector{words: make([]uint64, batchRows), bound: 1}
	encoding.Constant(1).Decode(g.ones.words, 0)
	if len(g.index.nodes) == 0 { // there is one group, even of no rows
		g.index.keys.rows = 1
	}
	g.grow()
	return g
}

func (g *grouper) grow() (sizeBytes int) {
	groups := g.index.keys.rows
	sizeBytes = 24 * (groups - len(g.counts))
	g.counts = append(g.counts, make([]wide, groups-len(g.counts))...)
	for i := range g.totals {
		sizeBytes += g.totals[i].grow(groups)
	}
	return sizeBytes
}

func (g *grouper) addParts(parts []*colscan.Part) error {
	for _, part := range parts {
		if part.Section != nil && len(g.index.nodes)+len(g.totals)+len(g.plan.residual) == 0 {
			bitmap, err := g.mark(part)
			if err != nil {
				return err
			}
			g.counts[0].low += uint64(encoding.CountBits(bitmap))
			continue
		}
		g.byCode = g.byCode[:0]
		if err := g.batches(part, g.addBatch); err != nil {
			return err
		}
	}
	return nil
}

func (g *grouper) addBatch() error {
	g.groups = encoding.Sized(g.groups, len(g.rows))
	sizeBytes := 0
	if len(g.index.nodes) == 0 {
		clear(g.groups)
	} else if g.source == source(&g.section) && g.encode() {
		sizeBytes = g.lookupCodes()
	} else {
		g.keys = g.evalAll(g.keys, g.index.nodes)
		sizeBytes = g.index.lookup(g.groups, g.keys)
	}
	sizeBytes += g.grow()
	addIntegers(g.counts, g.groups, &g.ones)
	for i := range g.totals {
		sizeBytes += g.totals[i].add(g.groups, g.eval(g.totals[i].arg))
	}
	return g.spend(sizeBytes)
}

func (g *grouper) spend(sizeBytes int) error {
	g.spentBytes += sizeBytes
	return g.memory.spend(sizeBytes, "its groups")
}

// encode combines the codes of the keys into one for each row, if they are few enough.
func (g *grouper) encode() bool {
	g.codes, g.digit = encoding.Sized(g.codes, len(g.rows)), encoding.Sized(g.digit, len(g.rows))
	combined := g.section.codes(g.codes, g.index.nodes[0], g.rows, maxCodes)
	for _, key := range g.index.nodes[1:] {
		if combined == 0 {
			break
		}
		count := g.section.codes(g.digit, key, g.rows, maxCodes/combined)
		lanes.Scale(g.codes, uint64(count), 0)
		lanes.Add(g.codes, g.codes, g.digit)
		combined *= count
	}
	for len(g.byCode) < combined {
		g.byCode = append(g.byCode, -1)
	}
	return combined > 0
}

// lookupCodes only hashes the keys of the first row with each code.
func (g *grouper) lookupCodes() (sizeBytes int) {
	const stretchRows = 32
	groups, byCode := g.groups[:len(g.codes)], g.byCode
	rows, places := g.firstRows[:0], g.firstPlaces[:0]
	// The first rows of a section bring most of its codes.
	for start, end := 0, stretchRows; start < len(groups); start, end = end, 4*end {
		if end = min(end, len(groups)); lanes.Lookup(groups[start:end], g.codes[start:end], byCode) {
			continue
		}
		for i := start; i < end; i++ {
			if byCode[g.codes[i]] < 0 {
				rows, places, byCode[g.codes[i]] = append(rows, g.rows[i]), append(places, int32(i)), 0
			}
		}
	}
	if g.firstRows, g.firstPlaces = rows, places; len(rows) == 0 {
		return 0
	}
	g.firsts.begin(&g.section, rows)
	g.keys = g.firsts.evalAll(g.keys, g.index.nodes)
	sizeBytes = g.index.lookup(groups[:len(rows)], g.keys)
	for i, place := range places {
		byCode[g.codes[place]] = groups[i]
	}
	lanes.Lookup(groups, g.codes, byCode)
	return sizeBytes
}

// absorb takes in the groups of another grouper, which is then dropped.
func (g *grouper) absorb(other *grouper) error {
	groups, sizeBytes := make([]int32, other.index.keys.rows), -other.spentBytes
	if len(g.index.nodes) > 0 {
		sizeBytes += g.index.lookup(groups, other.index.keys.vectors())
	}
	sizeBytes += g.grow()
	for i, count := range other.counts {
		g.counts[groups[i]].low += count.low
	}
	for i := range g.totals {
		sizeBytes += g.totals[i].absorb(groups, &other.totals[i])
	}
	g.spentBytes += other.spentBytes
	return g.spend(sizeBytes)
}

// finish returns the keys and the aggregates of the groups.
func (g *grouper) finish() (*frame, error) {
	groups, counts := g.index.keys, make([]uint64, g.index.keys.rows)
	for i := range counts {
		counts[i] = g.counts[i].low
	}
	for i := range g.plan.grouping.aggregates {
		a, column := &g.plan.grouping.aggregates[i], vector{words: counts}
		if a.tally >= 0 {
			var err error
			if column, err = g.totals[a.tally].result(a, counts); err != nil {
				return nil, err
			}
		}
		groups.columns = append(groups.columns, column)
	}
	return &groups, nil
}

// group scans the table on all cores, and returns its groups.
func (r *running) group(ctx context.Context) (*frame, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	pieces := r.plan.pieces(r.view)
	count := workersFor(pieces)
	var (
		workers sync.WaitGroup
		taken   atomic.Int64
		mu      sync.Mutex
		merged  *grouper
	)
	handIn := func(g *grouper) {
		mu.Lock()
		defer mu.Unlock()
		if merged == nil {
			merged = g
		} else if err := merged.absorb(g); err != nil {
			fail(err)
		}
	}
	for range count {
		workers.Go(func() {
			g := newGrouper(newWorker(r.plan, r.view), &r.memory)
			for next := taken.Add(1); next <= int64(len(pieces)) && ctx.Err() == nil; next = taken.Add(1) {
				if err := g.scan(ctx, pieces[next-1], g.addParts); err != nil {
					fail(err)
				} else if int64(g.spentBytes) > r.memory.limitBytes/int64(4*count) { // or each worker might hold every group
					handIn(g)
					g = newGrouper(g.worker, &r.memory)
				}
			}
			if ctx.Err() == nil {
				handIn(g)
			}
		})
	}
	if workers.Wait(); ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return merged.finish()
}
