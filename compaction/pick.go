package compaction

import (
	"math"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// maxFanIn bounds the runs that a level merges at once, and so a job's memory.
const maxFanIn = 32

// picker chooses a job for one tree.
type picker struct{ *chore.State }

// Pick returns the job that is most due, or nil. A score of 1 is just due.
func Pick(state *chore.State) (job *chore.Job, score float64) {
	p := picker{state}
	if len(p.Tree) == 0 {
		return nil, 0
	}
	if p.LevelZeroOnly {
		if due := Pressure(state, 0); due >= 1 {
			return p.relieve(0), due
		}
		return nil, 0
	}
	oldest := p.Tree[len(p.Tree)-1]
	if p.TombstonePressure >= 1 && !p.LevelsOnly && !p.MergingWhole && SettledTombstoneBytes(p.State) > 0 {
		if len(p.Claimed) > 0 { // a new job would only keep this one waiting
			return nil, 0
		}
		return p.mergeTree("range deletes take too much memory", oldest.Place), p.TombstonePressure
	}
	for level := 0; level <= oldest.Level; level++ {
		if due := Pressure(state, level); due >= 1 && due > score {
			candidate := p.relieve(level)
			if candidate != nil {
				job = candidate
				score = due
			}
		}
	}
	if job != nil || len(p.Claimed) > 0 || p.LevelsOnly {
		return job, score
	}
	if reason := p.wasteful(); reason != "" {
		return p.mergeTree(reason, oldest.Place), 1
	}
	if job := p.purge(); job != nil {
		return job, 0
	}
	return p.reformat(), 0
}

func (p picker) claimed(r *tree.Run) bool { return slices.Contains(p.Claimed, r.Place) }

// unclaimed returns the runs that are newer than all claimed ones.
func (p picker) unclaimed(runs tree.Tree) tree.Tree {
	if i := slices.IndexFunc(runs, p.claimed); i >= 0 {
		return runs[:i]
	}
	return runs
}

// relieve returns a job that lowers a level's pressure, or nil if other jobs
// are in the way.
func (p picker) relieve(level int) *chore.Job {
	all := p.Tree.Level(level)
	runs := p.unclaimed(all)
	if level > p.LastLevel() { // the plan has lost levels
		if len(p.Claimed) > 0 {
			return nil
		}
		return p.mergeTree("the plan has fewer levels", tree.Place{Level: p.LastLevel(), ID: p.Tree[len(p.Tree)-1].ID})
	}
	// Data may not pass older data on its way down.
	free := len(runs) == len(all)
	runs = runs[max(len(runs)-maxFanIn, 0):]
	if free && level < p.LastLevel() {
		down := runs
		keeps := p.leveled(level) && !p.needless(level)
		if keeps { // what it has room for
			down = runs[len(runs)-1:]
		}
		if !keeps || len(runs) == 1 || p.fullness(level, down) >= 1 {
			job := p.pushDown(down, keeps)
			if job != nil {
				return job
			}
		}
	}
	if p.LevelsOnly && level > 0 && runs[len(runs)-1] == p.Tree[len(p.Tree)-1] {
		return nil // these may be the sunk inputs of the merge that has just failed
	}
	if len(runs) >= p.Plan.Ratio || free && p.leveled(level) && len(runs) > 1 {
		// A running job may land among these runs, if one is a bulk load. It shares no key
		// with that, and must come to lie above the older ones.
		return p.mergeRuns("the level has too many runs", runs, runs[len(runs)-1].Place)
	}
	return nil
}

// pushDown moves runs, or one file of a single run, to the next level in use.
func (p picker) pushDown(runs tree.Tree, oneFile bool) *chore.Job {
	to := runs[0].Level + 1
	for len(p.Tree.Level(to)) == 0 && p.needless(to) {
		to++
	}
	var target *tree.Run
	if below := p.Tree.Level(to); p.leveled(to) && len(below) > 0 {
		switch {
		case !p.claimed(below[0]):
			target = below[0]
		case !p.MergingWhole: // which takes too long to wait for, so the runs go on top
			return nil
		}
	}
	job := p.mergeRuns("the level is full", runs, tree.Place{Level: to})
	if oneFile {
		job.Runs[0] = []*tree.File{leastOverlapping(runs[0], target)}
	}
	if target == nil {
		job.To.ID = p.NextNumber()
		return job
	}
	span := tree.Bounds(job.Runs[0])
	for _, input := range job.Runs {
		span = span.Union(tree.Bounds(input))
	}
	job.To = target.Place
	job.Claims = append(job.Claims, target.Place)
	// The runs are the oldest of their level and the levels between are empty, so the
	// target is the first of the older runs.
	job.Older = job.Older[1:]
	if files := target.Overlapping(span); len(files) > 0 {
		job.Runs = append(job.Runs, files)
	}
	return job
}

// leastOverlapping returns the file of from that drags the least of target,
// which may be nil, into a merge for its size.
func leastOverlapping(from, target *tree.Run) *tree.File {
	best := from.Files[0]
	if target == nil {
		return best
	}
	bestCost := math.Inf(1)
	for _, f := range from.Files {
		draggedBytes := tree.SizeBytes(target.Overlapping(f.Info.Bounds))
		cost := float64(draggedBytes) / float64(f.SizeBytes)
		if cost < bestCost {
			best = f
			bestCost = cost
		}
	}
	return best
}

// mergeRuns returns a job that merges whole runs, which are neighbours in the tree.
func (p picker) mergeRuns(reason string, runs tree.Tree, to tree.Place) *chore.Job {
	job := &chore.Job{Reason: reason, Space: p.Space, To: to, Env: p.Env}
	job.Older = p.Tree[slices.Index(p.Tree, runs[len(runs)-1])+1:]
	for _, r := range runs {
		job.Runs = append(job.Runs, r.Files)
		job.Claims = append(job.Claims, r.Place)
	}
	return job
}

// mergeTree returns a job that merges all runs.
func (p picker) mergeTree(reason string, to tree.Place) *chore.Job {
	job := p.mergeRuns(reason, p.Tree, to)
	job.Whole = true
	return job
}

// reformat returns a job that rewrites a file in the format of its level, or nil.
func (p picker) reformat() *chore.Job {
	for i, r := range p.Tree {
		for _, f := range r.Files {
			if f.Format != p.Spec(p.Space, r.Level).Format {
				job := p.mergeRuns("the plan asks for another format", p.Tree[i:i+1], r.Place)
				job.Runs[0] = []*tree.File{f}
				return job
			}
		}
	}
	return nil
}

// PickRange returns a job that merges all that the tree holds of span into the
// last level, or nil if it holds nothing. No run may be claimed.
func PickRange(state *chore.State, span entry.Span) *chore.Job {
	p := picker{state}
	if !p.Tree.Overlaps(span) {
		return nil
	}
	// The span grows until no file lies across its ends. Nothing then stays
	// behind that the merged data could pass.
	var all []*tree.File
	for _, r := range p.Tree {
		all = append(all, r.Files...)
	}
	chosen := make(map[*tree.File]bool)
	for _, cluster := range clusters(all) {
		if slices.ContainsFunc(cluster, func(f *tree.File) bool { return f.Info.Bounds.Overlaps(span) }) {
			for _, f := range cluster {
				chosen[f] = true
			}
		}
	}
	oldest := p.Tree[len(p.Tree)-1]
	job := p.mergeTree("asked for", tree.Place{Level: max(p.LastLevel(), oldest.Level), ID: oldest.ID})
	job.Runs = keepChosen(job.Runs, chosen)
	job.Thorough = true
	return job
}

// keepChosen returns the chosen files of each list, leaving out empty lists.
func keepChosen(lists [][]*tree.File, chosen map[*tree.File]bool) (kept [][]*tree.File) {
	for _, files := range lists {
		files = slices.DeleteFunc(slices.Clone(files), func(f *tree.File) bool { return !chosen[f] })
		if len(files) > 0 {
			kept = append(kept, files)
		}
	}
	return kept
}
