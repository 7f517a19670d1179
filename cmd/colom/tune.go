package main

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/tool/calibrate"
	"github.com/colomdb/colom/internal/tool/tune"
)

func newTune(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tune [DIR]",
		Short: "Find the cheapest plan for a workload, and say why it wins",
		Long: `Find the format, merge policy and filter of each level that make a workload
cheapest, within budgets for filters and disk.

With DIR, the size and the recent workload are the store's, unless flags give
them; it is read through once, and written only by --apply and --unpin. A store
plans for itself, without budgets, until a plan is pinned.

--calibrate times each format on this machine, on a sample of DIR or else on
made-up data, in the temporary directory. A disk budget for DIR implies it, since
only the data can say how well it compresses.

A SIZE is bytes, or has a unit: 64MiB, 1.5GB.`,
		Example: `  colom tune --point 90 --range 5 --update 5 --entries 100000000
  colom tune ./data --calibrate
  colom tune ./data --disk-budget 20GiB --filter-budget 64MiB --apply
  colom tune ./data --unpin
  colom tune --thesis --solver glpk --lp plan.lp`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return takes("DIR")(cmd, args)
		},
	}
	f := addTuneFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := f.check(args); err != nil {
			return err
		}
		if f.unpin {
			return pinPlan(args[0], 0, nil)
		}
		return interruptible(func(ctx context.Context) error { return runTune(ctx, c, f, args) })
	}
	return cmd
}

func pinPlan(dir string, goal db.Goal, plan *costmodel.Plan) error {
	return withDir(dir, writeExisting, db.Options{Optimize: goal}, func(store *db.DB) error { return store.PinPlan(plan) })
}

// tuning is all that tune prints.
type tuning struct {
	*tune.Report
	// SampleEntries is the size of the calibration's sample, if there was one.
	SampleEntries int `json:"sample_entries,omitempty"`
	// Present is the plan that the store had, if there is a store.
	Present *presentPlan `json:"present,omitempty"`
	Applied bool         `json:"applied"`
}

type presentPlan struct {
	Plan   costmodel.Plan `json:"plan"`
	Pinned bool           `json:"pinned"`
}

func runTune(ctx context.Context, c *console, f *tuneFlags, args []string) (err error) {
	solver := tune.Builtin
	if f.solver == "glpk" {
		if solver, err = tune.GLPK(); err != nil {
			return err
		}
	}
	var t tuning
	problem, err := t.pose(ctx, f, args)
	if err != nil {
		return err
	}
	model, err := planner.New(problem)
	if err != nil {
		return err
	}
	program, err := model.Program()
	if err == nil && f.lp != "" {
		err = writeBytes(c, f.lp, cmp.Or(args...), []byte(program.LP()))
	}
	if err != nil {
		return err
	}
	if t.Report, err = tune.Solve(ctx, model, program, solver); err != nil {
		return err
	}
	if t.Applied = f.apply; f.apply {
		if err := pinPlan(args[0], goals[f.optimize], &t.Plan); err != nil {
			return err
		}
	}
	if f.json {
		encoder := json.NewEncoder(c.out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(t)
	}
	t.print(c, f.thesis)
	return nil
}

// pose returns the problem that the store, the flags and a calibration make up.
func (t *tuning) pose(ctx context.Context, f *tuneFlags, args []string) (problem planner.Problem, err error) {
	if f.thesis {
		return planner.Thesis(f.workload()), nil
	}
	var sample calibrate.Sample
	if len(args) > 0 {
		err = withDir(args[0], readOnly, db.Options{}, func(store *db.DB) (err error) {
			stats := store.Stats()
			t.Present = &presentPlan{stats.Plan, stats.PlanPinned}
			problem, sample, err = tune.Survey(ctx, store, f.sampleEntries())
			return err
		})
	} else if f.calibrate {
		sample = calibrate.Synthetic(f.sample)
	}
	if err != nil {
		return problem, err
	}
	f.override(&problem)
	if f.calibrate || len(sample) >= calibrate.MinEntries {
		t.SampleEntries = len(sample)
		problem.Speeds, err = calibrate.Measure(ctx, sample, calibrate.Options{ForSize: problem.ForSize})
	}
	return problem, err
}
