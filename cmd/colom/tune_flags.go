package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/tool/calibrate"
)

type tuneFlags struct {
	cmd                                           *cobra.Command
	point, ranges, update, hitShare, rangeLength  float64
	entries                                       int64
	entrySize, memtable, filterBudget, diskBudget sizeFlag
	levels, ratio, sample                         int
	optimize, solver, lp                          string
	calibrate, thesis, apply, unpin, json         bool
}

func addTuneFlags(cmd *cobra.Command) *tuneFlags {
	f, flags := &tuneFlags{cmd: cmd}, cmd.Flags()
	flags.SortFlags = false
	flags.Float64Var(&f.point, "point", 0, "share of lookups, on any scale")
	flags.Float64Var(&f.ranges, "range", 0, "share of ranges")
	flags.Float64Var(&f.update, "update", 0, "share of puts and deletes")
	flags.Float64Var(&f.hitShare, "hit-share", 0.8, "how many of --point find their key, from 0 to 1")
	flags.Float64Var(&f.rangeLength, "range-length", planner.TypicalRange, "entries that each of --range reads")
	flags.Int64Var(&f.entries, "entries", 0, "keys to plan for (default: the store's, or a few memtables)")
	flags.Var(&f.entrySize, "entry-size", "mean size of a key and its value (default: the store's, or 151)")
	flags.Var(&f.memtable, "memtable", "the MemtableSize that the store is opened with (default 64MiB)")
	flags.IntVar(&f.levels, "levels", 0, "levels of the plan (default: the store's, or 8)")
	flags.IntVar(&f.ratio, "ratio", 0, "growth from level to level (default: the store's, or 4)")
	flags.StringVar(&f.optimize, "optimize", "", "plan for `speed|size` (default: the store's last choice)")
	flags.Var(&f.filterBudget, "filter-budget", "most that the filters may take")
	flags.Var(&f.diskBudget, "disk-budget", "most that the runs may take between merges")
	flags.BoolVar(&f.calibrate, "calibrate", false, "measure the formats, in place of the built-in speeds")
	flags.IntVar(&f.sample, "sample", 1<<17, "most entries to calibrate on")
	flags.BoolVar(&f.thesis, "thesis", false, "use the model and the parameters of the thesis, tables 6.2 and 6.3")
	flags.StringVar(&f.solver, "solver", "builtin", "`builtin|glpk`; glpk runs the program glpsol")
	flags.StringVar(&f.lp, "lp", "", "write the integer linear program to `OUT`, in CPLEX LP format")
	flags.BoolVar(&f.apply, "apply", false, "pin the plan in DIR")
	flags.BoolVar(&f.unpin, "unpin", false, "let DIR plan for itself again, and do nothing else")
	flags.BoolVar(&f.json, "json", false, "print one JSON object")
	return f
}

func (f *tuneFlags) given(names ...string) bool {
	return slices.ContainsFunc(names, f.cmd.Flags().Changed)
}

func (f *tuneFlags) check(args []string) error {
	const maxSample, maxShare = 1 << 20, 1e12
	names := [...]string{"point", "range", "update", "range-length"}
	for i, n := range [...]float64{f.point, f.ranges, f.update, f.rangeLength} {
		if !(n >= 0 && n <= maxShare) {
			return usagef("--%s is %v; it must be from 0 to %g", names[i], n, maxShare)
		}
	}
	_, knownGoal := goals[f.optimize]
	switch {
	case (f.apply || f.unpin) && len(args) == 0:
		return usagef("--apply and --unpin need a DIR")
	case f.unpin && f.cmd.Flags().NFlag() > 1:
		return usagef("--unpin takes no other flag")
	case f.thesis && (len(args) > 0 || f.given("entries", "entry-size", "memtable", "levels", "ratio", "optimize", "filter-budget", "disk-budget", "calibrate")):
		return usagef("--thesis has a store of its own; it takes no DIR, sizes, budgets or calibration")
	case f.given("point", "range", "update") && f.point+f.ranges+f.update == 0:
		return usagef("one of --point, --range and --update must be above 0")
	case f.given("hit-share") && !f.given("point"), f.given("range-length") && !f.given("range"):
		return usagef("--hit-share needs --point, and --range-length needs --range")
	case !(f.hitShare >= 0 && f.hitShare <= 1):
		return usagef("--hit-share is %v; it must be from 0 to 1", f.hitShare)
	case f.sample < 2*calibrate.MinEntries || f.sample > maxSample:
		return usagef("--sample is %d; it must be from %d to %d", f.sample, 2*calibrate.MinEntries, maxSample)
	case f.solver != "builtin" && f.solver != "glpk":
		return usagef("--solver is %q; it must be builtin or glpk", f.solver)
	case f.given("optimize") && !knownGoal:
		return usagef("--optimize is %q; it must be speed or size", f.optimize)
	case f.given("lp") && f.lp == "":
		return usagef("--lp needs the name of a file")
	}
	var problem planner.Problem
	f.override(&problem)
	if _, err := planner.New(problem); err != nil {
		return usageError{err}
	}
	return nil
}

func (f *tuneFlags) workload() planner.Workload {
	return planner.Workload{
		Hits: f.point * f.hitShare, Misses: f.point - f.point*f.hitShare, Ranges: f.ranges, ScannedEntries: f.ranges * f.rangeLength, Updates: f.update,
	}
}

// sampleEntries returns how many of a store's entries a calibration needs.
func (f *tuneFlags) sampleEntries() int {
	if f.calibrate || f.diskBudget > 0 {
		return f.sample
	}
	return 0
}

// override puts what the flags say in place of what is known of a store.
func (f *tuneFlags) override(p *planner.Problem) {
	if f.given("point", "range", "update") {
		p.Workload = f.workload()
	}
	if f.given("optimize") {
		p.ForSize = goals[f.optimize] == db.ForSize
	}
	if f.entrySize > 0 {
		p.EntryBytes = float64(f.entrySize)
	}
	p.Entries, p.Levels, p.Ratio = cmp.Or(f.entries, p.Entries), cmp.Or(f.levels, p.Levels), cmp.Or(f.ratio, p.Ratio)
	p.MemtableBytes, p.FilterBudgetBytes, p.DiskBudgetBytes = int64(f.memtable), int64(f.filterBudget), int64(f.diskBudget)
}
