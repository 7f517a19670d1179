package engine

import (
	"cmp"
	"encoding/json"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// storedPlan is what the manifest keeps of planning.
type storedPlan struct {
	// Plan is the plan that the store follows. Own says that it chose that itself.
	Plan     costmodel.Plan     `json:"plan"`
	Own      bool               `json:"own,omitempty"`
	Pinned   *costmodel.Plan    `json:"pinned,omitempty"`
	Workload costmodel.Workload `json:"workload,omitzero"`
}

func (p *storedPlan) encode() []byte {
	data, _ := json.Marshal(p) // its plans are valid, and its numbers finite
	return data
}

// choice is what the tuner has decided. It is immutable.
type choice struct {
	plan        costmodel.Plan
	goal        Goal
	own, pinned bool
	workload    costmodel.Workload
}

// tuner holds the store's plan and goal. replan.go has how it chooses a plan by itself.
type tuner struct {
	store *Store
	// chosen is for the other parts, which read it without the lock.
	chosen atomic.Pointer[choice]

	// mu guards the rest.
	mu     sync.Mutex
	stored storedPlan
	goal   Goal
	// round is the operations since the last round ended. It has the writes up to lastSeq.
	round   costmodel.Workload
	lastSeq uint64
	// counted says that a round has ended since the store was opened.
	counted bool
	regret  regret
}

// open settles the plan to begin with. A reader changes nothing, so it reports the plan
// that the files were written under.
func (t *tuner) open(settings manifest.Settings) error {
	c := t.store.config
	t.goal = cmp.Or(c.Optimize, Goal(settings.Goal), ForSpeed)
	if len(settings.Plan) > 0 {
		if err := t.stored.decode(settings.Plan); err != nil {
			return fault.Corrupt(t.store.dir.Path(layout.Manifest), err)
		}
	}
	carriesOn := c.ReadOnly || t.stored.Own && t.goal == Goal(settings.Goal)
	if t.stored.Plan.Levels == nil || c.Plan != nil || !carriesOn {
		t.startOver()
	}
	t.show()
	return nil
}

func (p *storedPlan) decode(data []byte) error {
	err := json.Unmarshal(data, p)
	return errors.Join(err, p.Plan.Validate(), cmp.Or(p.Pinned, &p.Plan).Validate())
}

// startOver takes the caller's plan, or the pinned one, or else the default for the goal. t.mu is held.
func (t *tuner) startOver() {
	p := &t.stored
	t.regret = regret{}
	if given := cmp.Or(t.store.config.Plan, p.Pinned); given != nil {
		p.Plan = *given
		p.Own = false
		return
	}
	p.Plan = costmodel.Default()
	p.Own = true
	if t.goal == ForSize {
		// Level 0 is small, short-lived and in the writers' way, so it stays fast.
		for i := 1; i < len(p.Plan.Levels); i++ {
			p.Plan.Levels[i].Format = costmodel.CompactVEST
		}
	}
}

// show hands the decisions to the other parts. t.mu is held.
func (t *tuner) show() {
	t.chosen.Store(&choice{
		plan:     t.stored.Plan,
		goal:     t.goal,
		own:      t.stored.Own,
		pinned:   t.stored.Pinned != nil,
		workload: t.stored.Workload,
	})
}

// PinPlan makes the store follow plan from now on, or with nil plan for itself again.
func (s *Store) PinPlan(plan *costmodel.Plan) error {
	if plan != nil {
		plan = clonePlan(*plan)
		if err := plan.Validate(); err != nil {
			return err
		}
	}
	t := s.tuner
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := s.writable(); err != nil {
		return err
	}
	if plan == nil && t.stored.Pinned == nil {
		return nil
	}
	return t.revise(func() {
		t.stored.Pinned = plan
		t.startOver()
	})
}

// Optimize durably does to an open store what Options.Optimize does.
func (s *Store) Optimize(goal Goal) error {
	t := s.tuner
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := s.writable(); err != nil {
		return err
	}
	if goal == t.goal {
		return nil
	}
	return t.revise(func() {
		t.goal = goal
		t.startOver()
	})
}

// revise makes a change of the plan or the goal durable and follows it, or else takes it back.
// t.mu is held.
//
// A merge may just be being picked by the old plan. schedule waits for that, so whoever gets
// t.mu next finds all such merges among the running ones.
func (t *tuner) revise(alter func()) error {
	storedBefore, goalBefore := t.stored, t.goal
	alter()
	err := t.store.versions.publish(change{amend: func(state *manifest.State) {
		state.Plan = t.stored.encode()
		state.Goal = uint8(t.goal)
	}})
	if err != nil {
		t.stored, t.goal = storedBefore, goalBefore
		return err
	}
	t.show()
	t.store.compactor.schedule()
	return nil
}

// close returns what the manifest should keep, and whether that tells of new operations. It
// waits for a change that is under way. The store is marked as closed, so no other follows.
func (t *tuner) close() (plan []byte, worthKeeping bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.endRound()
	return t.stored.encode(), t.counted
}
