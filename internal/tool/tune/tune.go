// Package tune plans for a store from outside it, and says why each choice won.
// It never writes to the store.
package tune

import (
	"context"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/run"
)

// Solver finds the optimum of a program.
type Solver func(context.Context, *planner.Program) ([]planner.Choice, error)

// Builtin is the solver that a store itself uses.
func Builtin(_ context.Context, p *planner.Program) ([]planner.Choice, error) { return p.Best() }

// Report is a plan, what it was made for, and what it is predicted to cost.
type Report struct {
	// Workload is in shares of one operation.
	Workload planner.Workload `json:"workload"`
	// Entries is the size that was planned for.
	Entries           int64           `json:"entries"`
	EntryBytes        float64         `json:"entry_bytes"`
	MemtableBytes     int64           `json:"memtable_bytes"`
	FilterBudgetBytes int64           `json:"filter_budget_bytes,omitempty"`
	DiskBudgetBytes   int64           `json:"disk_budget_bytes,omitempty"`
	Speeds            *planner.Speeds `json:"speeds"`

	Plan      costmodel.Plan     `json:"plan"`
	Predicted planner.Prediction `json:"predicted"`
	// Objective is the optimum of the program.
	Objective float64 `json:"objective"`
	// Reasons has an element for each level that the data reaches.
	Reasons []Reasons `json:"reasons"`
}

// Solve returns the best plan for a model, whose program this is.
func Solve(ctx context.Context, m *planner.Model, program *planner.Program, solve Solver) (*Report, error) {
	choices, err := solve(ctx, program)
	if err != nil {
		return nil, err
	}
	return report(m, program, choices), nil
}

// Review reports on a valid plan, which need not be the best for the problem. It
// does arithmetic only.
func Review(p planner.Problem, plan costmodel.Plan) (*Report, error) {
	p.Levels, p.Ratio = len(plan.Levels), plan.Ratio
	m, program, err := pose(p)
	if err != nil {
		return nil, err
	}
	choices := make([]planner.Choice, len(plan.Levels))
	for i, level := range plan.Levels {
		choices[i] = planner.Choice{Format: run.Format(level.Format), Leveled: level.Policy == costmodel.Leveled, FilterBits: level.FilterBits}
	}
	return report(m, program, choices), nil
}

// Best reports on the plan that the built-in solver finds.
func Best(p planner.Problem) (*Report, error) {
	m, program, err := pose(p)
	if err != nil {
		return nil, err
	}
	return Solve(context.Background(), m, program, Builtin)
}

func pose(p planner.Problem) (*planner.Model, *planner.Program, error) {
	m, err := planner.New(p)
	if err != nil {
		return nil, nil, err
	}
	program, err := m.Program()
	return m, program, err
}

func report(m *planner.Model, program *planner.Program, choices []planner.Choice) *Report {
	r := &Report{
		Workload: m.Workload, Entries: int64(m.Keys), EntryBytes: m.EntryBytes, MemtableBytes: m.MemtableBytes,
		FilterBudgetBytes: m.FilterBudgetBytes, DiskBudgetBytes: m.DiskBudgetBytes, Speeds: m.Speeds,
		Plan: PlanOf(choices, m.Ratio), Predicted: m.Predict(choices), Objective: program.Judge(choices).Nanos,
	}
	for level := range r.Predicted.Levels {
		r.Reasons = append(r.Reasons, explainer{m, program, choices}.explain(level))
	}
	return r
}

// PlanOf returns choices as a plan that a store takes.
func PlanOf(choices []planner.Choice, ratio int) costmodel.Plan {
	plan := costmodel.Plan{Ratio: ratio}
	for _, c := range choices {
		plan.Levels = append(plan.Levels, costmodel.Level{Format: costmodel.Format(c.Format), Policy: policyOf(c.Leveled), FilterBits: c.FilterBits})
	}
	return plan
}

func policyOf(leveled bool) costmodel.Policy {
	if leveled {
		return costmodel.Leveled
	}
	return costmodel.Tiered
}
