package statuspage

import (
	"fmt"
	"math"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/tool/tune"
)

// leastGainShown keeps a plan that is cheaper only by a hair off the page.
const leastGainShown = 0.01

// planPart is the plan in force, which need not be the best one.
type planPart struct {
	Plan, Origin string
	// Workload is empty if the store has counted none.
	Workload bar
	// Basis says what the reasons rest on, and Verdict how the plan does as a whole.
	Basis, Verdict string
	Levels         []levelReasons
	Deeper         string
}

type levelReasons struct {
	Name string
	Plan *levelPlan
	Why  tune.Reasons
}

func describePlan(view *engine.Overview, stats db.Stats) planPart {
	p := planPart{Plan: stats.Plan.String(), Origin: origin(view, stats)}
	present, err := tune.Review(view.Problem, stats.Plan)
	if err != nil {
		p.Basis = "The cost model cannot judge it: " + err.Error() + "."
		return p
	}
	if stats.Workload != (costmodel.Workload{}) {
		p.Workload = workloadBar(present.Workload)
	}
	p.Basis, p.Verdict = basis(view, present, len(p.Workload) > 0), verdict(view, present)
	for level, why := range present.Reasons {
		p.Levels = append(p.Levels, levelReasons{levelName(level), planOf(stats.Plan.Levels[level]), why})
	}
	if reached := len(p.Levels); reached < len(stats.Plan.Levels) {
		p.Deeper = fmt.Sprintf("In the model, data of this size does not reach %s.", levelName(reached))
	}
	return p
}

func origin(view *engine.Overview, stats db.Stats) string {
	switch {
	case view.GivenPlan:
		return "The store was opened with this plan, and does not plan for itself."
	case stats.PlanPinned:
		return "This plan is pinned, so the store does not plan for itself."
	case !view.OwnPlan:
		return "The last writer opened the store with this plan."
	case stats.Workload == costmodel.Workload{}:
		return "This is the plan that a store starts with. It will plan for itself once it has seen a workload."
	}
	return "The store plans for itself. It changes its plan when another has been clearly cheaper for long enough to pay for rewriting the files."
}

func workloadBar(w planner.Workload) (b bar) {
	ranges := "ranges"
	if w.Ranges > 0 {
		ranges += " of " + display.Plural(int64(math.Round(w.ScannedEntries/w.Ranges)), "entry", "entries")
	}
	for _, part := range []struct {
		share       float64
		class, name string
	}{{w.Hits, "hits", "hits"}, {w.Misses, "misses", "misses"}, {w.Updates, "updates", "updates"}, {w.Ranges, "ranges", ranges}} {
		b = b.with(100*part.share, part.class, fmt.Sprintf("%.1f%% %s", 100*part.share, part.name))
	}
	return b
}

func basis(view *engine.Overview, r *tune.Report, counted bool) string {
	text := "The model takes the recent workload"
	if !counted {
		text = "No workload has been counted yet, so the model takes a general-purpose mix"
	}
	text += fmt.Sprintf(", built-in speeds, memtables of %s", display.Size(r.MemtableBytes))
	if view.ReadOnly {
		text += " (the writer's size is not stored)"
	}
	text += fmt.Sprintf(" and %s of %.0f bytes", display.Plural(r.Entries, "entry", "entries"), r.EntryBytes)
	switch {
	case view.Problem.Entries == 0:
		return text + ", since the files hold none yet."
	case view.Problem.Entries < r.Entries:
		return text + ", which leaves the largest keyspace room to grow."
	}
	return text + ", as in the largest keyspace."
}

func verdict(view *engine.Overview, present *tune.Report) string {
	whole := func(nanos float64) string { return display.Count(int64(math.Round(nanos))) }
	cost := present.Predicted.Total.Nanos
	text := fmt.Sprintf("It predicts %s ns of CPU time per operation.", whole(cost))
	if best, err := tune.Best(view.Problem); err == nil && best.Predicted.Total.Nanos < (1-leastGainShown)*cost {
		text += fmt.Sprintf(" Its own choice would take %s ns: %s.", whole(best.Predicted.Total.Nanos), best.Plan)
	}
	return text
}
