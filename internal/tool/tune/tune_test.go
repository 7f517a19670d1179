package tune

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// randomProblem has speeds under which any format may win, and mostly budgets that
// lie between the least that is possible and what the best plan without them takes.
func randomProblem(t *testing.T, rng *rand.Rand) planner.Problem {
	spread := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
	search := func(low, high float64) planner.Line {
		return planner.Line{Slope: spread(low, high), Offset: spread(low, high) * (5 - 10*rng.Float64())}
	}
	p := planner.Problem{
		Workload: planner.Workload{Hits: spread(1, 1e3), Misses: spread(1, 1e3), Ranges: spread(0.1, 300), ScannedEntries: spread(1, 1e4), Updates: spread(1, 1e3)},
		Entries:  int64(spread(1e5, 1e9)), MemtableBytes: int64(spread(4<<20, 256<<20)), Levels: 1 + rng.IntN(8), Ratio: 2 + rng.IntN(9),
		Speeds: &planner.Speeds{EntryBytes: spread(16, 1000)},
	}
	for _, format := range planner.Formats {
		*p.Speeds.Of(format) = planner.Fit{
			Hit: search(30, 300), Miss: search(30, 300), Probe: search(2, 20), Seek: search(50, 500), Merge: planner.Line{Slope: spread(300, 3000), Offset: spread(1e4, 1e7)},
			Scan: spread(10, 200), Interleave: spread(10, 50), Stored: spread(0.2, 1.1),
		}
	}
	p.FilterBudgetBytes = math.MaxInt64
	m := must(planner.New(p))(t)
	program := must(m.Program())(t)
	free := m.Predict(must(program.Best())(t)).Total
	p.FilterBudgetBytes = 0
	kind := rng.IntN(7)
	if kind >= 3 {
		p.FilterBudgetBytes = 1 + int64(free.FilterBytes*rng.Float64())
	}
	if kind >= 1 && kind <= 4 {
		least := float64(program.LeastDiskBytes())
		p.DiskBudgetBytes = int64(least + max(free.DiskBytes-least, 0)*rng.Float64())
	}
	return p
}

// solvingTime is the least of a few, since other processes may have the cores.
func solvingTime(t *testing.T, m *planner.Model) time.Duration {
	least := time.Hour
	for range 3 {
		start := time.Now()
		must(must(m.Program())(t).Best())(t)
		least = min(least, time.Since(start))
	}
	return least
}

func TestTheBuiltInOptimumIsThatOfGLPK(t *testing.T) {
	testenv.Program(t, "glpsol")
	rng, glpk := rand.New(rand.NewPCG(testenv.Seed(t), 0)), must(GLPK())(t)
	var times []time.Duration
	plans := make(map[string]bool)
	for i := range testenv.Scale(30, 500, 20_000) {
		m := must(planner.New(randomProblem(t, rng)))(t)
		program := must(m.Program())(t)
		plan := must(program.Best())(t)
		times, plans[PlanOf(plan, 4).String()] = append(times, solvingTime(t, m)), true
		ours, theirs := program.Judge(plan), program.Judge(must(glpk(t.Context(), program))(t))
		// glpsol stops within a relative 1e-7 of the optimum.
		if math.Abs(ours.Nanos-theirs.Nanos) > 2e-7*(1+theirs.Nanos) || ours.OverDiskBudget || ours.OverFilterBudget {
			t.Errorf("problem %d: the built-in solver has %+v, and glpsol %+v", i, ours, theirs)
		}
		if err := PlanOf(plan, m.Ratio).Validate(); err != nil {
			t.Errorf("problem %d: %v", i, err)
		}
	}
	if 2*len(plans) < min(len(times), 500) {
		t.Errorf("%d problems had only %d different plans", len(times), len(plans))
	}
	slices.Sort(times)
	t.Logf("%d problems, %d different plans; the median took %v, and the slowest %v", len(times), len(plans), times[len(times)/2], times[len(times)-1])
}

func TestAMissingGLPKComesWithAdvice(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := GLPK(); err == nil || !strings.Contains(err.Error(), "glpk-utils") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAnOptimalSolutionIsRead(t *testing.T) {
	const columns = "i 1 1\nj 1 0\nj 2 1\ne o f\n"
	if values, err := parseSolution("c text\ns mip 1 2 o 3.5\n" + columns); err != nil || !slices.Equal(values, []bool{false, true}) {
		t.Errorf("got %v, %v", values, err)
	}
	for _, text := range []string{"", "s mip 1 2 n 0\n" + columns, "s mip 1 2 f 4\n" + columns} {
		if values, err := parseSolution(text); err == nil {
			t.Errorf("%q was read as %v", text, values)
		}
	}
}

func TestReasonsNameTheRivalAndWhatItLosesBy(t *testing.T) {
	reasons := func(p planner.Problem) []Reasons {
		m := must(planner.New(p))(t)
		return must(Solve(t.Context(), m, must(m.Program())(t), Builtin))(t).Reasons
	}
	// At level 1, SSTable adds 0.5 × (396.47 − 356.14) in merges and 0.05 × (398.68 − 165.24) in lookups.
	if got := reasons(planner.Thesis(planner.Workload{}))[1].Format; got != "sstable would add 31.8 ns, most of it in merges" {
		t.Errorf("with the thesis's parameters: %s", got)
	}
	tight := reasons(planner.Problem{Workload: planner.Workload{Updates: 1, Misses: 1}, Entries: 1e8, EntryBytes: 100, FilterBudgetBytes: 4e7})
	if got := tight[len(tight)-1].Filter; !strings.HasSuffix(got, "but is over the filter budget") {
		t.Errorf("with a filter budget: %s", got)
	}
}

func TestAReviewSaysWhatAPoorPlanLoses(t *testing.T) {
	p := planner.Problem{Workload: planner.Workload{Misses: 9, Updates: 1}, Entries: 1e8, EntryBytes: 100}
	best := must(Best(p))(t)
	if got := must(Review(p, best.Plan))(t); !slices.Equal(got.Reasons, best.Reasons) || got.Objective != best.Objective {
		t.Errorf("the best plan has the review %+v, and the report %+v", got, best)
	}
	best.Plan.Levels[0].FilterBits = 0
	got := must(Review(p, best.Plan))(t).Reasons[0]
	if !strings.Contains(got.Filter, "bits would save") || !strings.HasSuffix(got.Filter, " ns") || !strings.Contains(got.Format, " would ") {
		t.Errorf("without a filter: %+v", got)
	}
}
