package db

import (
	"cmp"
	"encoding/json"
	"errors"
	"sync"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

const (
	// A round ends on a tick, once there have been roundOperations since the last. At
	// its end, the earlier rounds count keptShare of what they did.
	roundOperations = 1024
	keptShare       = 0.8
	// Another plan is taken when it has been leastGain cheaper for patientRounds in a
	// row, and has by then lost more than its rewriting of files will take.
	leastGain     = 0.1
	patientRounds = 6
	// What a merge takes, roughly.
	rewriteNanosPerEntry, rewriteNanosPerByte = 300, 3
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

// tuner chooses the store's plan. Its lock is held during I/O, and taken before all others.
type tuner struct {
	db *DB

	mu     sync.Mutex
	stored storedPlan
	// round is the operations since the last round ended. It has the writes up to lastSeq.
	round   costmodel.Workload
	lastSeq uint64
	// counted says that a round has ended since the store was opened.
	counted bool
	// behindRounds counts the rounds in which another plan was better, and regretNanos by how much.
	behindRounds int
	regretNanos  float64
}

// open settles the plan to begin with. A reader changes nothing, so it reports the
// plan that the files were written under.
func (t *tuner) open(settings manifest.Settings) error {
	c, s, p := t.db.config, t.db.scheduler, &t.stored
	s.goal = cmp.Or(c.Optimize, Goal(settings.Goal), ForSpeed)
	if len(settings.Plan) > 0 {
		err := json.Unmarshal(settings.Plan, p)
		if err = errors.Join(err, p.Plan.Validate(), cmp.Or(p.Pinned, &p.Plan).Validate()); err != nil {
			return fault.Corrupt(t.db.dir.Path(layout.Manifest), err)
		}
	}
	if p.Plan.Levels == nil || c.Plan != nil || !c.ReadOnly && (!p.Own || s.goal != Goal(settings.Goal)) {
		t.startOver()
	}
	t.show()
	return nil
}

// startOver takes the caller's plan, or the pinned one, or else the default for the goal.
func (t *tuner) startOver() {
	p := &t.stored
	t.behindRounds, t.regretNanos = 0, 0
	if given := cmp.Or(t.db.config.Plan, p.Pinned); given != nil {
		p.Plan, p.Own = *given, false
		return
	}
	p.Plan, p.Own = costmodel.Default(), true
	if t.db.scheduler.goal == ForSize {
		// Level 0 is small, short-lived and in the writers' way, so it stays fast.
		for i := 1; i < len(p.Plan.Levels); i++ {
			p.Plan.Levels[i].Format = costmodel.CompactVEST
		}
	}
}

// show hands the plan to the scheduler, and the rest to Stats.
func (t *tuner) show() {
	s := t.db.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	s.plan, s.ownPlan = t.stored.Plan, t.stored.Own
	s.counters.PlanPinned, s.counters.Workload = t.stored.Pinned != nil, t.stored.Workload
	s.changed.Broadcast()
}

// PinPlan makes the store follow plan from now on, and whenever it is opened without
// Options.Plan. With nil, it plans for itself again. Files that do not fit are
// rewritten in the background. A plan in Options comes first, until Close.
func (d *DB) PinPlan(plan *costmodel.Plan) error {
	if plan != nil {
		if plan = clonePlan(*plan); plan.Validate() != nil {
			return plan.Validate()
		}
	}
	t := d.tuner
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := d.writable(); err != nil || plan == nil && t.stored.Pinned == nil {
		return err
	}
	before := t.stored
	t.stored.Pinned = plan
	t.startOver()
	return t.publish(before)
}

func (t *tuner) setGoal(goal Goal) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	s, before := t.db.scheduler, t.stored
	if err := t.db.writable(); err != nil || goal == s.goal {
		return err
	}
	swap := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.goal, goal = goal, s.goal
	}
	swap()
	t.startOver()
	err := t.publish(before)
	if err != nil {
		swap()
	}
	return err
}

// publish makes t.stored durable and follows it, or else goes back to before.
func (t *tuner) publish(before storedPlan) error {
	plan, s := t.stored.encode(), t.db.scheduler
	if err := t.db.versions.publish(change{amend: func(state *manifest.State) { state.Plan, state.Goal = plan, uint8(s.goal) }}); err != nil {
		t.stored = before
		return err
	}
	t.show()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.schedule()
	return nil
}

func operations(w costmodel.Workload) float64 { return w.Hits + w.Misses + w.Ranges + w.Updates }

func blend(a costmodel.Workload, share float64, b costmodel.Workload) costmodel.Workload {
	return costmodel.Workload{
		Hits: share*a.Hits + b.Hits, Misses: share*a.Misses + b.Misses, Updates: share*a.Updates + b.Updates,
		Ranges: share*a.Ranges + b.Ranges, ScannedEntries: share*a.ScannedEntries + b.ScannedEntries,
	}
}

// endRound returns the operations of the round that it ended, or zero if there
// were too few to end one.
func (t *tuner) endRound() float64 {
	seq := t.db.visible.Load()
	t.round = blend(t.round, 1, t.db.meter.take())
	t.round.Updates, t.lastSeq = t.round.Updates+float64(seq-t.lastSeq), seq
	n := operations(t.round)
	if n+t.round.ScannedEntries/100 < roundOperations {
		return 0
	}
	t.stored.Workload, t.round, t.counted = blend(t.stored.Workload, keptShare, t.round), costmodel.Workload{}, true
	t.show()
	return n
}

// step follows each tick.
func (t *tuner) step() {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.endRound()
	if n == 0 || !t.stored.Own {
		return
	}
	forest, before := t.db.versions.current.Load().forest, t.stored
	problem := t.problem(forest)
	best, err := problem.Solve()
	if err != nil {
		return
	}
	present := problem.Cost(before.Plan)
	gain := present - problem.Cost(best)
	if gain <= leastGain*present {
		t.behindRounds, t.regretNanos = 0, 0
		return
	}
	t.behindRounds, t.regretNanos = t.behindRounds+1, t.regretNanos+n*gain
	if t.behindRounds < patientRounds || t.regretNanos < rewriteNanos(forest, best) {
		return
	}
	t.stored.Plan, t.behindRounds, t.regretNanos = best, 0, 0
	if err := t.publish(before); err != nil {
		t.db.config.Logger.Warn("a new plan could not be stored", "error", err)
	} else {
		t.db.config.Logger.Info("planned", "plan", best.String(), "gain", gain/present)
	}
}

// problem describes the largest tree, since all keyspaces share one plan.
func (t *tuner) problem(forest tree.Forest) costmodel.Problem {
	p := costmodel.Problem{Workload: t.stored.Workload, MemtableBytes: t.db.config.MemtableSize, ForSize: t.db.scheduler.goal == ForSize}
	p.Entries, p.RawBytes = largestTree(forest)
	return p
}

func largestTree(forest tree.Forest) (entries, rawBytes int64) {
	for _, runs := range forest {
		if n := runs.Entries(); n > entries {
			entries, rawBytes = n, runs.RawBytes()
		}
	}
	return entries, rawBytes
}

// rewriteNanos estimates the merges that it takes for the files to follow a plan.
func rewriteNanos(forest tree.Forest, plan costmodel.Plan) (nanos float64) {
	for r, f := range forest.Files() {
		planned := plan.Levels[min(r.Level, len(plan.Levels)-1)]
		if planned.Format != costmodel.Format(f.Format) || planned.Policy == costmodel.Leveled && len(forest[f.Info.Space].Level(r.Level)) > 1 {
			nanos += float64(f.Info.Entries*rewriteNanosPerEntry + f.Info.RawBytes*rewriteNanosPerByte)
		}
	}
	return nanos
}

// close returns what the manifest should keep, and whether that tells of new operations.
func (t *tuner) close() (plan []byte, worthKeeping bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.endRound()
	return t.stored.encode(), t.counted
}
