package planner

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/colomdb/colom/internal/cost/knapsack"
	"github.com/colomdb/colom/internal/run"
)

// The resources.
const (
	filters = iota
	disk
)

// Program is the choice of a plan as an integer linear program. It has an
// alternative for each boundary, and in that a group for each level that the data reaches.
type Program struct {
	knapsack.Program
	model      *Model
	boundaries []int
	// unitBytes is what each resource is counted in.
	unitBytes knapsack.Amounts
}

// Options returns the formats and filters that a level may have.
func (m *Model) Options(level int) (options []Choice) {
	formats, sizes := Formats, []int{DefaultFilterBits, 12, 16}
	switch {
	case m.thesis:
		formats, sizes = []run.Format{run.VEST, run.SSTable}, sizes[:1]
	case m.smallest():
		// Level 0 is small, short-lived and in the writers' way, so it stays fast.
		if formats, sizes = []run.Format{run.CompactVEST}, sizes[:1]; level == 0 {
			formats[0] = run.VEST
		}
	}
	if m.budgeted() && !m.thesis { // only a budget may weaken a filter
		sizes = append(sizes, 8, 6, 4, 2, 0)
	}
	for _, format := range formats {
		for _, bits := range sizes {
			options = append(options, Choice{Format: format, FilterBits: bits})
		}
	}
	return options
}

// smallest reports whether files are to be small, with no budget to say how small.
func (m *Model) smallest() bool { return m.ForSize && m.DiskBudgetBytes == 0 }

// Boundaries returns the first leveled levels that give different trees. The first
// is Levels, for none.
func (m *Model) Boundaries() []int {
	boundaries := []int{m.Levels}
	for boundary := m.Levels - 1; boundary >= 0 && !m.thesis; boundary-- {
		if _, whole := m.cycle(boundary); !whole {
			boundaries = append(boundaries, boundary)
		}
	}
	return boundaries
}

// Program returns the model's program. It has a solution, or else there is an
// error with the smallest budget that would give it one.
func (m *Model) Program() (*Program, error) {
	p := m.program()
	// Filters can always be left out, so only the disk can be too small.
	if least := p.LeastDiskBytes(); m.DiskBudgetBytes > 0 && m.DiskBudgetBytes < least {
		return nil, fmt.Errorf("no plan fits a disk budget of %d bytes; the smallest possible is %d bytes", m.DiskBudgetBytes, least)
	}
	return p, nil
}

// LeastDiskBytes returns the smallest disk budget that a plan of the program meets.
func (p *Program) LeastDiskBytes() int64 { return p.Least()[disk] * p.unitBytes[disk] }

func (m *Model) budgets() knapsack.Amounts {
	return knapsack.Amounts{filters: m.FilterBudgetBytes, disk: m.DiskBudgetBytes}
}

// unitBytes returns units so coarse that the tolerances of a solver that works in
// floating point cannot hide one. They are the same for every budget.
func (m *Model) unitBytes() knapsack.Amounts {
	const unitsPerCopy = 4096
	unit := func(sizeBytes float64) int64 { return int64(math.Ceil(sizeBytes / unitsPerCopy)) }
	filterBytes := m.Keys * DefaultFilterBits / 8
	return knapsack.Amounts{filters: unit(filterBytes), disk: unit(m.Keys*m.EntryBytes*m.Speeds.VEST.Stored + filterBytes)}
}

func (m *Model) program() *Program {
	p := &Program{model: m, boundaries: m.Boundaries(), unitBytes: m.unitBytes()}
	for r, budget := range m.budgets() {
		if p.Limits[r] = budget / p.unitBytes[r]; budget == 0 {
			p.Limits[r] = knapsack.Unlimited
		}
	}
	for _, boundary := range p.boundaries {
		s := m.shape(boundary, false)
		groups := make(knapsack.Alternative, s.depth())
		for level := range groups {
			for _, choice := range m.Options(level) {
				groups[level] = append(groups[level], p.option(m.objective(s, level, choice)))
			}
		}
		p.Alternatives = append(p.Alternatives, groups)
	}
	return p
}

func (p *Program) option(c Costs) knapsack.Option {
	units := func(r int, sizeBytes float64) int64 { return int64(math.Ceil(sizeBytes / float64(p.unitBytes[r]))) }
	return knapsack.Option{Cost: c.Nanos, Use: knapsack.Amounts{filters: units(filters, c.FilterBytes), disk: units(disk, c.DiskBytes)}}
}

// Verdict is how the program sees a plan.
type Verdict struct {
	// Nanos is the objective: the time in the levels, with the reserves.
	Nanos                            float64
	OverFilterBudget, OverDiskBudget bool
}

// Judge returns the program's verdict on a valid plan.
func (p *Program) Judge(plan []Choice) (v Verdict) {
	var use knapsack.Amounts
	s := p.model.shape(boundaryOf(plan), false)
	for level, choice := range plan[:s.depth()] {
		o := p.option(p.model.objective(s, level, choice))
		v.Nanos, use[filters], use[disk] = v.Nanos+o.Cost, use[filters]+o.Use[filters], use[disk]+o.Use[disk]
	}
	v.OverFilterBudget, v.OverDiskBudget = use[filters] > p.Limits[filters], use[disk] > p.Limits[disk]
	return v
}

// Plan returns a solution as a plan. The levels that the data does not reach are
// like the last that it does, since the oldest run may come to lie in any of them.
func (p *Program) Plan(s knapsack.Solution) []Choice {
	plan := make([]Choice, p.model.Levels)
	for level := range plan {
		deepest := min(level, len(s.Options)-1)
		plan[level] = p.model.Options(deepest)[s.Options[deepest]]
		if p.model.smallest() {
			plan[level].Format = p.model.Options(level)[0].Format
		}
		plan[level].Leveled = level >= p.boundaries[s.Alternative]
	}
	return plan
}

// Best returns the optimum that the built-in solver finds.
func (p *Program) Best() ([]Choice, error) {
	s, found := p.Solve()
	if !found {
		return nil, errors.New("no plan fits the budgets")
	}
	return p.Plan(s), nil
}

// LP returns the program in CPLEX LP format.
func (p *Program) LP() string {
	const preface = `\ The plan of a CoLoM store. The cost is nanoseconds per operation.
\ tieredN is 1 if the first N levels are tiered, and the others leveled.
\ tieredN_Li_FORMAT_B is 1 if, in that case, level i has that format and B filter bits.
\ Filters are counted in units of %d bytes, and the disk in units of %d bytes.
`
	options := make([][]Choice, p.model.Levels)
	for level := range options {
		options[level] = p.model.Options(level)
	}
	return fmt.Sprintf(preface, p.unitBytes[filters], p.unitBytes[disk]) + p.Program.LP(knapsack.Names{
		Resources:   [...]string{filters: "filter_budget", disk: "disk_budget"},
		Alternative: func(a int) string { return fmt.Sprintf("tiered%d", p.boundaries[a]) },
		Group:       func(level int) string { return fmt.Sprintf("L%d", level) },
		Option: func(level, i int) string {
			choice := options[level][i]
			return fmt.Sprintf("%s_%d", strings.ToLower(strings.ReplaceAll(choice.Format.String(), " ", "")), choice.FilterBits)
		},
	})
}
