package engine

import (
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/lsm/tree"
)

const (
	// A round ends on a tick, once there have been roundOperations since the last. At its
	// end, the earlier rounds count keptShare of what they did.
	roundOperations = 1024
	keptShare       = 0.8
	// Another plan is taken when it has been leastGain cheaper for patientRounds in a row,
	// and has by then lost more than its rewriting of files will take.
	leastGain     = 0.1
	patientRounds = 6
	// What a merge takes, roughly.
	rewriteNanosPerEntry, rewriteNanosPerByte = 300, 3
)

// regret is for how many rounds in a row another plan was better, and by how much in all.
type regret struct {
	rounds int
	nanos  float64
}

// step follows each tick. It counts the operations, and changes a plan of the store's own
// once another has been better for long enough.
func (t *tuner) step() {
	t.mu.Lock()
	defer t.mu.Unlock()
	operations := t.endRound()
	if operations == 0 || !t.stored.Own {
		return
	}
	forest := t.store.versions.current.Load().forest
	problem := t.problem(forest)
	best, err := problem.Solve()
	if err != nil {
		return
	}
	present := problem.Cost(t.stored.Plan)
	gain := present - problem.Cost(best)
	if gain <= leastGain*present {
		t.regret = regret{}
		return
	}
	t.regret.rounds++
	t.regret.nanos += operations * gain
	if t.regret.rounds < patientRounds || t.regret.nanos < rewriteNanos(forest, best) {
		return
	}
	t.regret = regret{}
	logger := t.store.config.Logger
	if err := t.revise(func() { t.stored.Plan = best }); err != nil {
		logger.Warn("a new plan could not be stored", "error", err)
		return
	}
	logger.Info("planned", "plan", best.String(), "gain", gain/present)
}

// endRound returns the operations of the round that it ended, or zero if there were too few
// to end one. t.mu is held.
func (t *tuner) endRound() float64 {
	seq := t.store.visible.Load()
	t.round = blend(t.round, 1, t.store.meter.take())
	t.round.Updates += float64(seq - t.lastSeq)
	t.lastSeq = seq
	operations := t.round.Hits + t.round.Misses + t.round.Ranges + t.round.Updates
	if operations+t.round.ScannedEntries/100 < roundOperations {
		return 0
	}
	t.stored.Workload = blend(t.stored.Workload, keptShare, t.round)
	t.round = costmodel.Workload{}
	t.counted = true
	t.show()
	return operations
}

// blend returns a share of a, and all of b.
func blend(a costmodel.Workload, share float64, b costmodel.Workload) costmodel.Workload {
	return costmodel.Workload{
		Hits:           share*a.Hits + b.Hits,
		Misses:         share*a.Misses + b.Misses,
		Updates:        share*a.Updates + b.Updates,
		Ranges:         share*a.Ranges + b.Ranges,
		ScannedEntries: share*a.ScannedEntries + b.ScannedEntries,
	}
}

// problem describes the largest tree, since all keyspaces share one plan. t.mu is held.
func (t *tuner) problem(forest tree.Forest) costmodel.Problem {
	p := costmodel.Problem{
		Workload:      t.stored.Workload,
		MemtableBytes: t.store.config.MemtableSize,
		ForSize:       t.goal == ForSize,
	}
	p.Entries, p.RawBytes = largestTree(forest)
	return p
}

func largestTree(forest tree.Forest) (entries, rawBytes int64) {
	for _, runs := range forest {
		if n := runs.Entries(); n > entries {
			entries = n
			rawBytes = runs.RawBytes()
		}
	}
	return entries, rawBytes
}

// rewriteNanos estimates the merges that it takes for the files to follow a plan.
func rewriteNanos(forest tree.Forest, plan costmodel.Plan) (nanos float64) {
	for r, f := range forest.Files() {
		planned := plan.Levels[min(r.Level, len(plan.Levels)-1)]
		otherFormat := planned.Format != costmodel.Format(f.Format)
		tooManyRuns := planned.Policy == costmodel.Leveled && len(forest[f.Info.Space].Level(r.Level)) > 1
		if otherFormat || tooManyRuns {
			nanos += float64(f.Info.Entries*rewriteNanosPerEntry + f.Info.RawBytes*rewriteNanosPerByte)
		}
	}
	return nanos
}
