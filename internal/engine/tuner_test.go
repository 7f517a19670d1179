package engine_test

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

// tunedStore is a store whose tuner is stepped by the test, a round at a time.
type tunedStore struct {
	*DB
	t   *testing.T
	rng *rand.Rand
}

const tunedKeys = 20_000

func openTuned(t *testing.T, dir string, plan *costmodel.Plan) tunedStore {
	d, err := openWith(dir, &Options{MemtableSize: 64 << 10, Plan: plan}, func(h *engine.Host) { h.Tick = time.Hour })
	testenv.Check(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return tunedStore{d, t, rand.New(rand.NewPCG(testenv.Seed(t), 0))}
}

// run does rounds of short scans and of puts, and returns how often the plan changed.
func (s tunedStore) run(rounds int, scanShare float64) (changes int) {
	value := make([]byte, 100)
	for range rounds {
		before := s.Stats().Plan
		for range engine.RoundOperations + 100 {
			key := numbered(s.rng.IntN(tunedKeys))
			if s.rng.Float64() >= scanShare {
				for i := range value {
					value[i] = byte(s.rng.Uint32())
				}
				testenv.Check(s.t, s.Put(key, value))
				continue
			}
			it, err := s.NewIter(Range{Start: key})
			for n := 0; err == nil && n < 10 && it.Next(); n++ {
			}
			testenv.Check(s.t, err)
			testenv.Check(s.t, it.Close())
		}
		settle(s.DB)
		engine.Of(s.DB).StepTuner()
		if !reflect.DeepEqual(before, s.Stats().Plan) {
			changes++
		}
	}
	return changes
}

// leveledLevels returns how many of the levels that hold files are leveled, and checks that the files agree.
func (s tunedStore) leveledLevels() (leveled int) {
	settle(s.DB)
	stats := s.Stats()
	for i, level := range stats.Levels {
		if stats.Plan.Levels[i].Policy == costmodel.Leveled && level.Runs > 0 {
			if leveled++; level.Runs > 1 {
				s.t.Errorf("level %d has %d runs under the plan %v", i, level.Runs, stats.Plan)
			}
		}
	}
	return leveled
}

func TestThePlanFollowsAShiftFromWritesToScansAndThenHolds(t *testing.T) {
	if testing.Short() {
		t.Skip("takes two hundred thousand operations")
	}
	dir := t.TempDir()
	s := openTuned(t, dir, nil)
	s.run(25, 0)
	writing, runsBefore := s.Stats().Plan, totals(s.DB).Runs
	if s.leveledLevels() != 0 {
		t.Errorf("under writes, the plan is %v", writing)
	}
	if changes := s.run(engine.PatientRounds-1, 0.98); changes != 0 {
		t.Error("a short burst of scans changed the plan")
	}
	changes := s.run(35, 0.98)
	scanning := s.Stats().Plan
	if changes == 0 || s.leveledLevels() == 0 {
		t.Fatalf("under scans, the plan is %v", scanning)
	}
	t.Logf("%d runs under %v; after %d changes, %d runs under %v", runsBefore, writing, changes, totals(s.DB).Runs, scanning)
	s.wantSteady(0.98)
	scanning = s.Stats().Plan
	testenv.Check(t, s.Close())
	s = openTuned(t, dir, nil)
	if stats := s.Stats(); !reflect.DeepEqual(stats.Plan, scanning) || stats.Workload.Ranges < 10*stats.Workload.Updates {
		t.Errorf("after a reopen: %+v", stats)
	}
	s.run(20, 0.5)
	s.wantSteady(0.5)
}

// wantSteady allows one late change, as a small gain takes long to pay for its rewrite. Flapping takes two.
func (s tunedStore) wantSteady(scanShare float64) {
	if changes := s.run(5*engine.PatientRounds, scanShare); changes > 1 {
		s.t.Errorf("the plan changed %d times under a steady share of %v scans", changes, scanShare)
	}
}

func TestAPinnedPlanHoldsUntilItIsUnpinned(t *testing.T) {
	testenv.SkipUnderRace(t)
	dir, pinned, given := t.TempDir(), testPlan(5, costmodel.SSTable), testPlan(0, costmodel.VEST)
	s := openTuned(t, dir, nil)
	s.run(1, 0)
	if s.PinPlan(&costmodel.Plan{}) == nil {
		t.Error("an invalid plan was pinned")
	}
	testenv.Check(t, s.PinPlan(pinned))
	if changes := s.run(engine.PatientRounds+2, 0.9); changes != 0 || totals(s.DB).VESTFiles != 0 {
		t.Errorf("the store is %+v", s.Stats())
	}
	for _, plan := range []*costmodel.Plan{given, nil} {
		testenv.Check(t, s.Close())
		want := pinned
		if s = openTuned(t, dir, plan); plan != nil {
			want = plan
		}
		if stats := s.Stats(); !stats.PlanPinned || !reflect.DeepEqual(&stats.Plan, want) {
			t.Errorf("opened with %v, the store follows %v", plan, stats.Plan)
		}
	}
	testenv.Check(t, s.PinPlan(nil))
	if settle(s.DB); s.Stats().PlanPinned || totals(s.DB).SSTableFiles != 0 {
		t.Errorf("the store is %+v", s.Stats())
	}
}

func TestEachKindOfOperationIsCounted(t *testing.T) {
	s := openTuned(t, t.TempDir(), nil)
	fill(t, s.DB, 2000)
	_, _ = s.Get(numbered(1))
	_, _ = s.Get(nil)
	_, _ = s.MultiGet([][]byte{numbered(1), numbered(2), nil})
	for e, err := range s.All(Range{}) {
		if testenv.Check(t, err); string(e.Key) == string(numbered(699)) {
			break
		}
	}
	engine.Of(s.DB).StepTuner()
	if got, want := s.Stats().Workload, (costmodel.Workload{Hits: 3, Misses: 2, Ranges: 1, ScannedEntries: 700, Updates: 2000}); got != want {
		t.Errorf("counted %+v, want %+v", got, want)
	}
}
