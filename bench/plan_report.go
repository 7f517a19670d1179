package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/colomdb/colom/internal/base/display"
)

func planTables(results []planResult) string {
	var parts []string
	for _, r := range results {
		parts = append(parts,
			fmt.Sprintf("**%s**, with %s memtables, on %d cores of %s (%s, %s). The best fixed plan is the cheapest that keeps to the budget.",
				r.title(), display.Size(int64(r.MemtableBytes)), r.Machine.Cores, r.Machine.CPU, r.Machine.Kernels, r.Machine.Date),
			r.choices().markdown(3),
			"Nanoseconds of CPU time per operation, measured and (predicted). A dash marks a plan that went over the budget.",
			r.costs().markdown(1),
			"The trees, measured and (predicted). The disk is at its peak, as a multiple of the keys and values.",
			r.trees().markdown(1))
	}
	return paragraphs(parts...)
}

func (r planResult) name(plan int) string {
	if p := r.Plans[plan]; p.Fixed {
		return fmt.Sprintf("%v, %v", p.Plan.Levels[0].Format, p.Plan.Levels[0].Policy)
	}
	var workloads []string
	for i, chosen := range r.Chosen {
		if chosen == plan {
			workloads = append(workloads, r.Workloads[i].Name)
		}
	}
	return "the model's for " + strings.Join(workloads, " and ")
}

func (r planResult) fits(p *planOutcome, workload int) bool {
	budget := r.budgetBytes(r.Workloads[workload])
	return budget == 0 || p.DiskBytes.Measured <= float64(budget)
}

// choices sets the model's plan for each workload beside the best fixed plan.
func (r planResult) choices() table {
	t := table{{"workload", "the model's plan", "best fixed plan", "the model's cost over it"}}
	for i, w := range r.Workloads {
		chosen, best := r.Plans[r.Chosen[i]], -1
		for n, p := range r.Plans {
			if p.Fixed && r.fits(p, i) && (best < 0 || p.Nanos[i].Measured < r.Plans[best].Nanos[i].Measured) {
				best = n
			}
		}
		rival, figure := "none fits", "within budget"
		if best >= 0 {
			// Rounded up, so that a narrow loss never shows as 1.00x.
			hundredths := math.Ceil(100*chosen.Nanos[i].Measured/r.Plans[best].Nanos[i].Measured - 1e-9)
			rival = r.name(best)
			figure = fmt.Sprintf("%.2fx", hundredths/100)
		}
		if !r.fits(chosen, i) {
			figure = "over budget"
		}
		t = append(t, []string{w.Name, chosen.Plan.String(), rival, figure})
	}
	return t
}

func (f planFigure) format(unit float64) string {
	return fmt.Sprintf("%s (%s)", formatNumber(f.Measured/unit), formatNumber(f.Predicted/unit))
}

func (r planResult) costs() table {
	t := table{{"plan"}}
	for _, w := range r.Workloads {
		t[0] = append(t[0], w.Name)
	}
	for n, p := range r.Plans {
		row := append([]string{r.name(n)}, slices.Repeat([]string{"-"}, len(p.Nanos))...)
		for i, nanos := range p.Nanos {
			if r.fits(p, i) {
				row[i+1] = nanos.format(1)
			}
		}
		t = append(t, row)
	}
	return t
}

func (r planResult) trees() table {
	t := table{{"plan", "turns", "levels in use", "runs", "entries written per update", "disk"}}
	for n, p := range r.Plans {
		t = append(t, []string{r.name(n), strconv.Itoa(p.Turns), strconv.Itoa(p.Levels), p.Runs.format(1), p.Written.format(1), p.DiskBytes.format(float64(r.RawBytes))})
	}
	return t
}
