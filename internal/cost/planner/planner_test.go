package planner

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

func modelOf(t *testing.T, p Problem) *Model {
	t.Helper()
	m, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func best(t *testing.T, p Problem) []Choice {
	t.Helper()
	program, err := modelOf(t, p).Program()
	if err != nil {
		t.Fatal(err)
	}
	plan, err := program.Best()
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %.5g, want %.5g", what, got, want)
	}
}

var halfAndHalf = Workload{Misses: 1, Updates: 1}

func TestTheThesisGivesEveryLevelVEST(t *testing.T) {
	want := slices.Repeat([]Choice{{Format: run.VEST, FilterBits: 10}}, 7)
	if got := best(t, Thesis(halfAndHalf)); !slices.Equal(got, want) {
		t.Errorf("the plan is %v", got)
	}
}

func TestSlowerMergesTurnTheThesisLevelsToSSTableOneByOne(t *testing.T) {
	for i, want := range []float64{1.059, 1.133, 1.209, 1.286, 1.364, 1.441} {
		level, low, high := i+1, 1.0, 2.0
		for high-low > 1e-6 {
			p, f := Thesis(halfAndHalf), (low+high)/2
			p.Speeds.VEST.Merge = Line{Slope: f * p.Speeds.SSTable.Merge.Slope, Offset: f * p.Speeds.SSTable.Merge.Offset}
			if best(t, p)[level].Format == run.SSTable {
				high = f
			} else {
				low = f
			}
		}
		if t.Logf("level %d turns at f = %.4f", level, high); math.Abs(high-want) > 0.0005 {
			t.Errorf("want %v", want)
		}
	}
}

// Worked by hand. At level 0, SSTable's p and VEST's u are below zero. At level 1,
// B = 150,000: VEST has p = 165.24 and u/B = 356.14, and SSTable 398.68 and 396.47.
func TestCostsFollowTheEquationsOfTheThesis(t *testing.T) {
	m := modelOf(t, Thesis(Workload{Misses: 2, Ranges: 1, ScannedEntries: 100, Updates: 1}))
	vest := m.Predict(slices.Repeat([]Choice{{Format: run.VEST, FilterBits: 10}}, 7)).Levels
	wantNear(t, "tiered P", vest[1].Miss, 10*0.01*165.24, 1e-4)
	wantNear(t, "tiered R", vest[1].Range+100*vest[1].Scan, 10*(165.24+1150), 1e-4)
	wantNear(t, "tiered U", vest[1].Update, 356.14, 1e-4)
	wantNear(t, "tiered C", vest[1].Nanos, 0.5*16.524+0.25*13152.4+0.25*356.14, 1e-4)
	sstable := m.Predict(slices.Repeat([]Choice{{Format: run.SSTable, Leveled: true, FilterBits: 10}}, 7)).Levels
	wantNear(t, "leveled P", sstable[1].Miss, 0.01*398.68, 1e-4)
	wantNear(t, "leveled R", sstable[1].Range+100*sstable[1].Scan, 398.68+1450, 1e-4)
	wantNear(t, "leveled U", sstable[1].Update, 10*396.47, 1e-4)
	if sstable[0].Miss != 0 || vest[0].Update != 0 || len(vest) != 7 {
		t.Errorf("level 0 of %d has P = %v and U = %v, want zeros", len(vest), sstable[0].Miss, vest[0].Update)
	}
}

func TestFalsePositivesAreThoseOfTheRealFilter(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	hashes := make([]uint64, 100_000)
	for i := range hashes {
		hashes[i] = rng.Uint64()
	}
	for _, bits := range []int{2, 6, 10} {
		var builder filter.Builder
		builder.Add(hashes)
		data, shape := builder.Build(bits)
		passed := 0.0
		for range 2 * len(hashes) {
			if hash := rng.Uint64(); shape.MayContain((*[filter.LineBytes]byte)(data[shape.Offset(hash):]), hash) {
				passed++
			}
		}
		wantNear(t, "the rate", FalsePositives(run.VEST, bits), passed/float64(2*len(hashes)), 0.12)
	}
}

// The answer comes from playing a tiered tree flush by flush, with sizes alone.
func TestATieredShapeIsTheAverageOfItsCycle(t *testing.T) {
	for _, p := range []Problem{{Entries: 4e4}, {Entries: 3e5, Ratio: 3}, {Entries: 1e6, Ratio: 10}, {Entries: 1e5, Levels: 3}, {Entries: 5e3, Levels: 1}} {
		p.EntryBytes, p.MemtableBytes = 44, 100*1000
		m := modelOf(t, p)
		counts, flushes, runs, written := make([]int, m.Levels), 0.0, 0.0, m.Keys
		for held := 0.0; held <= float64(m.Ratio)*m.Keys && counts[m.Levels-1] < m.Ratio-1; flushes++ {
			runs++
			for _, n := range counts {
				runs += float64(n)
			}
			for level := range counts {
				entries := m.Keys * (1 - math.Pow(1-1/m.Keys, 1000*math.Pow(float64(m.Ratio), float64(level))))
				if counts[level], written, held = counts[level]+1, written+entries, held+entries; counts[level] < m.Ratio {
					break
				}
				counts[level], held = 0, held-float64(m.Ratio)*entries
			}
		}
		got := m.Predict(slices.Repeat([]Choice{{Format: run.VEST}}, m.Levels)).Total
		wantNear(t, "the number of runs", got.Runs, runs/flushes, 1e-3)
		wantNear(t, "what an update writes", got.Written, written/flushes/1000, 1e-3)
	}
}

func TestAnIdleTreeKeepsOnlySmallRunsBesideItsBase(t *testing.T) {
	// Of 40 memtables, levels 0 and 1 hold 7 on average; with level 2 it is over a fifth.
	m := modelOf(t, Problem{Workload: Workload{Hits: 1}, Entries: 4e4, EntryBytes: 44, MemtableBytes: 100 * 1000})
	wantNear(t, "the number of runs", m.Predict(slices.Repeat([]Choice{{Format: run.VEST}}, 8)).Total.Runs, 1.5+1.5+1, 0.02)
}
