package tune

import (
	"fmt"
	"math"
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/cost/planner"
)

// Reasons says of each of a level's choices what the best rival would do, with the
// rest of the plan unchanged.
type Reasons struct {
	Format string `json:"format"`
	Policy string `json:"policy"`
	Filter string `json:"filter"`
}

type explainer struct {
	model   *planner.Model
	program *planner.Program
	plan    []planner.Choice
}

type rival struct {
	name string
	plan []planner.Choice
}

func (e explainer) explain(level int) Reasons {
	var formats, policies, filters []rival
	own := e.plan[level]
	// A plan that was given may have a format or a filter that is no option.
	add := func(rivals []rival, name string, choice planner.Choice) []rival {
		if choice == own || slices.ContainsFunc(rivals, func(r rival) bool { return r.name == name }) {
			return rivals
		}
		plan := slices.Clone(e.plan)
		plan[level] = choice
		return append(rivals, rival{name, plan})
	}
	for _, option := range e.model.Options(level) {
		otherFormat, otherFilter := own, own
		otherFormat.Format, otherFilter.FilterBits = option.Format, option.FilterBits
		formats = add(formats, costmodel.Format(option.Format).String(), otherFormat)
		filters = add(filters, FilterName(option.FilterBits), otherFilter)
	}
	// Tiered levels come first, so a level changes its policy by a move of the boundary.
	for _, boundary := range e.model.Boundaries() {
		if leveled := level >= boundary; leveled != own.Leveled {
			plan := slices.Clone(e.plan)
			for i := range plan {
				plan[i].Leveled = i >= boundary
			}
			name := fmt.Sprintf("leveled from L%d", boundary)
			if boundary == len(plan) {
				name = "all tiered"
			}
			policies = append(policies, rival{name, plan})
		}
	}
	return Reasons{e.against(formats), e.against(policies), e.against(filters)}
}

// FilterName names a filter of so many bits per key.
func FilterName(bits int) string {
	if bits == 0 {
		return "no filter"
	}
	return display.Plural(int64(bits), "bit", "bits")
}

// against describes the cheapest of the rivals.
func (e explainer) against(rivals []rival) string {
	if len(rivals) == 0 {
		return "no other choice is open"
	}
	best, verdict := rivals[0], planner.Verdict{Nanos: math.Inf(1)}
	for _, r := range rivals {
		if v := e.program.Judge(r.plan); v.Nanos < verdict.Nanos {
			best, verdict = r, v
		}
	}
	extra := verdict.Nanos - e.program.Judge(e.plan).Nanos
	switch {
	case extra < 0 && verdict.OverDiskBudget:
		return fmt.Sprintf("%s would save %s, but is over the disk budget", best.name, nanos(-extra))
	case extra < 0 && verdict.OverFilterBudget:
		return fmt.Sprintf("%s would save %s, but is over the filter budget", best.name, nanos(-extra))
	case extra <= -0.1: // the plan is not the optimum
		return fmt.Sprintf("%s would save %s", best.name, nanos(-extra))
	case extra <= 0:
		return best.name + " would save nothing"
	}
	return fmt.Sprintf("%s would add %s, most of it %s", best.name, nanos(extra), e.cause(best.plan, extra))
}

// cause names the largest part of the extra time of a rival plan.
func (e explainer) cause(plan []planner.Choice, extra float64) string {
	w, ours, theirs := e.model.Workload, e.model.Predict(e.plan).Total, e.model.Predict(plan).Total
	parts := []float64{
		w.Hits * (theirs.Hit - ours.Hit),
		w.Misses * (theirs.Miss - ours.Miss),
		w.Ranges*(theirs.Range-ours.Range) + w.ScannedEntries*(theirs.Scan-ours.Scan),
		w.Updates * (theirs.Update - ours.Update),
		extra - (theirs.Nanos - ours.Nanos),
	}
	names := []string{"in hits", "in misses", "in ranges", "in merges", "in the reserve for later misses and updates"}
	return names[slices.Index(parts, slices.Max(parts))]
}

func nanos(n float64) string {
	switch {
	case n < 0.1:
		return "under 0.1 ns"
	case n < 100:
		return fmt.Sprintf("%.1f ns", n)
	}
	return fmt.Sprintf("%.0f ns", n)
}
