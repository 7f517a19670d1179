package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/tool/calibrate"
	"github.com/colomdb/colom/internal/tool/tune"
)

// planWorkload is a mix of operations, in hundredths.
type planWorkload struct {
	Name string           `json:"name"`
	Mix  planner.Workload `json:"mix"`
	// DiskShare is the disk budget as a share of the keys and values, or zero.
	DiskShare float64 `json:"disk_share,omitempty"`
}

const planRangeLength = 50

// planWorkloads starts with the one whose updates move the trees along.
var planWorkloads = []planWorkload{
	{Name: "write-heavy", Mix: planner.Workload{Hits: 4, Misses: 1, Updates: 95}},
	{Name: "read-heavy", Mix: planner.Workload{Hits: 75, Misses: 20, Updates: 5}},
	{Name: "scan-heavy", Mix: planner.Workload{Ranges: 95, ScannedEntries: 95 * planRangeLength, Updates: 5}},
	{Name: "disk-limited", Mix: planner.Workload{Hits: 40, Misses: 10, Updates: 50}, DiskShare: 1},
}

type planResult struct {
	data
	Machine       machine `json:"machine"`
	MemtableBytes int     `json:"memtable_bytes"`
	// Overwrites is how often each key was written again, on average, over Rounds.
	Overwrites int             `json:"overwrites"`
	Rounds     int             `json:"rounds"`
	Slice      time.Duration   `json:"slice_nanos"`
	Allowance  time.Duration   `json:"allowance_nanos"`
	RawBytes   int64           `json:"raw_bytes"`
	Speeds     *planner.Speeds `json:"speeds"`
	Workloads  []planWorkload  `json:"workloads"`
	// Chosen has, for each workload, the model's plan as an index of Plans.
	Chosen []int          `json:"chosen"`
	Plans  []*planOutcome `json:"plans"`
}

type planOutcome struct {
	Plan  costmodel.Plan `json:"plan"`
	Fixed bool           `json:"fixed"`
	// Nanos has the CPU time per operation of each workload.
	Nanos     []planFigure `json:"nanos"`
	Runs      planFigure   `json:"runs"`
	Written   planFigure   `json:"written"`
	DiskBytes planFigure   `json:"disk_bytes"`
	// Turns is under the rounds if the plan used up its allowance.
	Turns int `json:"turns"`
	// Levels is the most levels that held runs at once.
	Levels int `json:"levels"`

	choices []planner.Choice
}

type planFigure struct {
	Predicted float64 `json:"predicted"`
	Measured  float64 `json:"measured"`
}

func runPlan(args []string, out io.Writer) error {
	var where places
	r := planResult{data: data{Shape: "ycsb", ValueBytes: 128}, Machine: thisMachine(nil), Workloads: planWorkloads}
	f := newFlags("plan")
	f.places(&where)
	f.count(&r.Keys, "keys", 100_000, calibrate.MinEntries, dataset.MaxKeys, "keys in each store")
	f.count(&r.MemtableBytes, "memtable", 512<<10, 16<<10, 256<<20, "size of a memtable in bytes")
	f.count(&r.Overwrites, "overwrites", 12, 1, 1000, "updates for each key; a tiered tree should go through a whole cycle")
	f.count(&r.Rounds, "rounds", 120, 1, 100_000, "turns that each plan gets")
	f.duration(&r.Slice, "slice", 4*time.Millisecond, "length of a turn of the workloads that are not write-heavy")
	f.duration(&r.Allowance, "allowance", 20*time.Second, "background CPU time for a fixed plan; one that needs more misses turns, evenly over the run")
	if err := f.parse(args); err != nil {
		return err
	}
	if err := where.inScratch(r.measure); err != nil {
		return err
	}
	if err := saveResult(&where, "plan", r); err != nil {
		return err
	}
	_, err := io.WriteString(out, planTables([]planResult{r}))
	return err
}

func (r *planResult) measure(dir string) (err error) {
	input := newPlanInput(r.set())
	sample := input.sample()
	for _, p := range sample {
		r.RawBytes += int64(len(p.Key) + len(p.Value))
	}
	progress("%s: calibrating", r.title())
	if r.Speeds, err = calibrate.Measure(context.Background(), sample, calibrate.Options{Dir: dir, CacheBytes: planMemoryBytes / 4}); err != nil {
		return err
	}
	if err := r.predict(); err != nil {
		return err
	}
	var stores []*planStore
	for i, p := range r.Plans {
		s, openErr := openPlanStore(filepath.Join(dir, strconv.Itoa(i)), p.Plan, r.MemtableBytes, input)
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, s.db.Close()) }()
		stores = append(stores, s)
	}
	stop := keepAwake(stores)
	defer func() { err = errors.Join(err, stop()) }()
	for round := range r.Rounds {
		if round%10 == 0 {
			progress("%s: round %d of %d, %d plans", r.title(), round+1, r.Rounds, len(stores))
		}
		for i := range stores {
			n := (i + round) % len(stores)
			if stores[n].background > r.allowance(n)*time.Duration(round+1)/time.Duration(r.Rounds) {
				continue
			}
			if err := stores[n].turn(r.Keys*r.Overwrites/r.Rounds, r.Slice); err != nil {
				return err
			}
		}
	}
	for i, s := range stores {
		s.summarise(r.Plans[i])
	}
	return nil
}

// allowance is doubled for the model's plans, as missing the end of a cycle would flatter them.
func (r *planResult) allowance(plan int) time.Duration {
	if slices.Contains(r.Chosen, plan) {
		return 2 * r.Allowance
	}
	return r.Allowance
}

func (r *planResult) budgetBytes(w planWorkload) int64 {
	return int64(w.DiskShare * float64(r.RawBytes))
}

// predict lists the fixed plans and the model's, with what the model expects of each.
func (r *planResult) predict() error {
	for _, format := range planner.Formats {
		for _, leveled := range []bool{false, true} {
			choice := planner.Choice{Format: format, Leveled: leveled, FilterBits: planner.DefaultFilterBits}
			i := r.enter(slices.Repeat([]planner.Choice{choice}, planner.DefaultLevels))
			r.Plans[i].Fixed = true
		}
	}
	var models []*planner.Model
	for _, w := range r.Workloads {
		m, err := planner.New(planner.Problem{
			Workload: w.Mix, Entries: int64(r.Keys), MemtableBytes: int64(r.MemtableBytes), DiskBudgetBytes: r.budgetBytes(w), Speeds: r.Speeds,
		})
		if err != nil {
			return err
		}
		program, err := m.Program()
		if err != nil {
			return fmt.Errorf("%s, with %s of keys and values: %w", w.Name, display.Size(r.RawBytes), err)
		}
		choices, err := program.Best()
		if err != nil {
			return err
		}
		models, r.Chosen = append(models, m), append(r.Chosen, r.enter(choices))
	}
	for _, p := range r.Plans {
		for _, m := range models {
			total := m.Predict(p.choices).Total
			p.Nanos = append(p.Nanos, planFigure{Predicted: total.Nanos})
			p.Runs.Predicted, p.Written.Predicted, p.DiskBytes.Predicted = total.Runs, total.Written, total.DiskBytes
		}
	}
	return nil
}

// enter returns a plan's place in the list, to which it is added if it is new.
func (r *planResult) enter(choices []planner.Choice) int {
	if i := slices.IndexFunc(r.Plans, func(p *planOutcome) bool { return slices.Equal(p.choices, choices) }); i >= 0 {
		return i
	}
	r.Plans = append(r.Plans, &planOutcome{Plan: tune.PlanOf(choices, planner.DefaultRatio), choices: choices})
	return len(r.Plans) - 1
}
