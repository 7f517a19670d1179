package costmodel

import (
	"fmt"
	"math"
	"slices"

	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/run"
)

// Workload is how often each operation happens, in counts or in shares. The zero
// value stands for a general-purpose mix: 40% hits, 10% misses, 45% updates and
// 5% ranges of 100 entries.
type Workload struct {
	// Hits and Misses are the lookups that find their key, and those that do not.
	Hits   float64 `json:"hits"`
	Misses float64 `json:"misses"`
	// Ranges counts seeks, and ScannedEntries is the total that all of them go on to read.
	Ranges         float64 `json:"ranges"`
	ScannedEntries float64 `json:"scanned_entries"`
	// Updates counts puts and deletes.
	Updates float64 `json:"updates"`
}

// Problem is a store, and what is asked of it. The zero value is an empty store
// with default options under a general-purpose mix.
type Problem struct {
	Workload Workload
	// Entries counts the store's keys, and RawBytes is the size of those and their
	// values before encoding. Unless there is a budget, a store of less than Ratio
	// memtables counts as that size, so that its plan is ready for growth.
	Entries, RawBytes int64
	// MemtableBytes is the store's MemtableSize. Zero means 64 MiB.
	MemtableBytes int64
	// Levels and Ratio are those of the plan. Zero means 8 levels, and ratio 4.
	Levels, Ratio int
	// ForSize makes every level below 0 CompactVEST, unless there is a disk budget,
	// which then decides.
	ForSize bool
	// FilterBudgetBytes limits the filters, and DiskBudgetBytes the runs with their
	// filters, when overwritten values have piled up the most. Zero means no limit.
	// Without a budget, every level gets a filter of at least 10 bits.
	FilterBudgetBytes, DiskBudgetBytes int64
}

// Default returns the plan for a store of which nothing is known: 8 tiered levels
// of VEST at ratio 4, with 10-bit filters. The caller owns the result.
func Default() Plan {
	level := Level{Format: VEST, Policy: Tiered, FilterBits: planner.DefaultFilterBits}
	return Plan{Ratio: planner.DefaultRatio, Levels: slices.Repeat([]Level{level}, planner.DefaultLevels)}
}

// Solve returns the cheapest plan within the budgets. If there is none, the error
// gives the smallest budget that is possible.
//
// A plan outlives its workload, so Solve keeps a reserve for misses and updates.
// Another plan may therefore have a slightly lower Cost.
func (p Problem) Solve() (Plan, error) {
	plan, err := p.solve()
	if err != nil {
		return Plan{}, fmt.Errorf("colom: planning: %w", err)
	}
	return plan, nil
}

func (p Problem) solve() (Plan, error) {
	m, err := p.model()
	if err != nil {
		return Plan{}, err
	}
	program, err := m.Program()
	if err != nil {
		return Plan{}, err
	}
	choices, err := program.Best()
	plan := Plan{Ratio: m.Ratio}
	for _, c := range choices {
		level := Level{Format: Format(c.Format), Policy: Tiered, FilterBits: c.FilterBits}
		if c.Leveled {
			level.Policy = Leveled
		}
		plan.Levels = append(plan.Levels, level)
	}
	return plan, err
}

// Cost returns the predicted nanoseconds of CPU time per operation under a plan,
// background work included. It takes the levels and the ratio from the plan, and
// does not check the budgets. It is +Inf if the plan or the problem is not valid.
func (p Problem) Cost(plan Plan) float64 {
	p.Levels, p.Ratio = len(plan.Levels), plan.Ratio
	m, err := p.model()
	if err != nil || plan.Validate() != nil {
		return math.Inf(1)
	}
	choices := make([]planner.Choice, len(plan.Levels))
	for i, level := range plan.Levels {
		choices[i] = planner.Choice{Format: run.Format(level.Format), Leveled: level.Policy == Leveled, FilterBits: level.FilterBits}
	}
	return m.Predict(choices).Total.Nanos
}

func (p Problem) model() (*planner.Model, error) {
	entryBytes := 0.0
	if p.Entries > 0 || p.RawBytes < 0 {
		entryBytes = float64(p.RawBytes) / float64(max(p.Entries, 1))
	}
	return planner.New(planner.Problem{
		Workload: planner.Workload(p.Workload), Entries: p.Entries, EntryBytes: entryBytes, MemtableBytes: p.MemtableBytes,
		Levels: p.Levels, Ratio: p.Ratio, ForSize: p.ForSize, FilterBudgetBytes: p.FilterBudgetBytes, DiskBudgetBytes: p.DiskBudgetBytes,
	})
}
