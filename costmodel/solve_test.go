package costmodel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func solve(t *testing.T, p costmodel.Problem) costmodel.Plan {
	t.Helper()
	plan, err := p.Solve()
	if err == nil {
		err = plan.Validate()
	}
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return plan
}

func large(w costmodel.Workload) costmodel.Problem {
	return costmodel.Problem{Workload: w, Entries: 1e8, RawBytes: 15e9}
}

func leveledLevels(plan costmodel.Plan) int {
	return len(slices.DeleteFunc(slices.Clone(plan.Levels), func(l costmodel.Level) bool { return l.Policy == costmodel.Tiered }))
}

func TestRangesLevelTheTreeAndUpdatesTierIt(t *testing.T) {
	writes, scans := large(costmodel.Workload{Updates: 1}), large(costmodel.Workload{Ranges: 99, ScannedEntries: 990, Updates: 1})
	tiered, leveled := solve(t, writes), solve(t, scans)
	if leveledLevels(tiered) > 4 || leveledLevels(leveled) < 7 {
		t.Errorf("for updates: %v\nfor ranges: %v", tiered, leveled)
	}
	if writes.Cost(leveled) < 1.3*writes.Cost(tiered) || scans.Cost(tiered) < 1.3*scans.Cost(leveled) {
		t.Errorf("updates cost %v and %v; ranges %v and %v", writes.Cost(tiered), writes.Cost(leveled), scans.Cost(tiered), scans.Cost(leveled))
	}
}

func TestAnyStoreWithoutBudgetsGetsVESTAndFilters(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	some := func(bits int) int64 { return rng.Int64N(1 << rng.IntN(bits+1)) }
	for range testenv.Scale(200, 2000, 200_000) {
		p := costmodel.Problem{
			Workload: costmodel.Workload{Hits: float64(some(9)), Misses: float64(some(9)), Ranges: float64(some(9)), ScannedEntries: float64(some(20)), Updates: float64(some(9))},
			Entries:  some(42), RawBytes: some(49), MemtableBytes: some(30), ForSize: rng.IntN(2) == 0,
		}
		plan := solve(t, p)
		if cost := p.Cost(plan); len(plan.Levels) != 8 || plan.Ratio != 4 || !(cost > 0 && cost < math.Inf(1)) {
			t.Fatalf("%+v: %v costs %v", p, plan, cost)
		}
		for i, level := range plan.Levels {
			want := costmodel.VEST
			if p.ForSize && i > 0 {
				want = costmodel.CompactVEST
			}
			if level.Format != want || level.FilterBits < 10 {
				t.Fatalf("%+v: %v", p, plan)
			}
		}
	}
}

func TestMissesAloneDoNotMakeALevelCompact(t *testing.T) {
	plan := solve(t, costmodel.Problem{Workload: costmodel.Workload{Misses: 1}, Entries: 4_971_942, RawBytes: 24_917, MemtableBytes: 149_316})
	if slices.ContainsFunc(plan.Levels, func(l costmodel.Level) bool { return l.Format != costmodel.VEST }) {
		t.Errorf("got %v", plan)
	}
}

func TestAWorkloadWithoutMissesKeepsItsFiltersWhereABudgetAllows(t *testing.T) {
	for _, w := range []costmodel.Workload{{Hits: 1}, {Updates: 1}, {Ranges: 1}} {
		p := large(w)
		p.FilterBudgetBytes = 1 << 40
		if plan := solve(t, p); slices.ContainsFunc(plan.Levels, func(l costmodel.Level) bool { return l.FilterBits < 4 }) {
			t.Errorf("%+v: %v", w, plan)
		}
	}
}

func TestATightFilterBudgetGoesToTheSmallLevels(t *testing.T) {
	p := large(costmodel.Workload{Misses: 9, Updates: 1})
	p.FilterBudgetBytes = p.Entries / 2
	if plan := solve(t, p); plan.Levels[0].FilterBits < 8 || plan.Levels[7].FilterBits > 4 {
		t.Errorf("4 bits a key gave %v", plan)
	}
}

func TestAnImpossibleBudgetIsAnsweredWithTheSmallestPossible(t *testing.T) {
	p := large(costmodel.Workload{})
	p.DiskBudgetBytes = 1000
	_, err := p.Solve()
	_, rest, _ := strings.Cut(fmt.Sprint(err), "the smallest possible is ")
	if _, scanErr := fmt.Sscan(rest, &p.DiskBudgetBytes); scanErr != nil {
		t.Fatalf("got %v", err)
	}
	if last := solve(t, p).Levels[7]; last != (costmodel.Level{Format: costmodel.CompactVEST, Policy: costmodel.Leveled}) {
		t.Errorf("the smallest plan ends with %+v", last)
	}
	p.DiskBudgetBytes--
	if plan, err := p.Solve(); err == nil {
		t.Errorf("a byte less gave %v", plan)
	}
}

func TestBadProblemsAreRefusedByName(t *testing.T) {
	for want, p := range map[string]costmodel.Problem{
		"-1 hits":                 {Workload: costmodel.Workload{Hits: -1}},
		"NaN updates":             {Workload: costmodel.Workload{Updates: math.NaN()}},
		"+Inf ranges":             {Workload: costmodel.Workload{Ranges: math.Inf(1)}},
		"number of entries is -1": {Entries: -1},
		"keys and values is":      {Entries: 1, RawBytes: math.MaxInt64},
		"memtable size is -1":     {MemtableBytes: -1},
		"budget is -1":            {FilterBudgetBytes: -1},
		"17 levels":               {Levels: 17},
		"ratio is 1":              {Ratio: 1},
	} {
		if _, err := p.Solve(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if a, b := (costmodel.Problem{}).Cost(costmodel.Plan{}), (costmodel.Problem{Entries: -1}).Cost(costmodel.Default()); !math.IsInf(a, 1) || !math.IsInf(b, 1) {
		t.Errorf("a bad plan costs %v, and a bad problem %v", a, b)
	}
}

func BenchmarkSolve(b *testing.B) {
	budgeted := costmodel.Problem{Entries: 1e10, RawBytes: 15e11, FilterBudgetBytes: 1e10, DiskBudgetBytes: 22e11}
	deep := budgeted
	deep.Levels, deep.Ratio = 16, 2
	for name, p := range map[string]costmodel.Problem{"free": large(costmodel.Workload{}), "budgeted": budgeted, "deep": deep} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := p.Solve(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
