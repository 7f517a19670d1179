package compaction

import (
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Pressure says how full a level is, counting the runs that no job has claimed.
// At 1 it is due for compaction.
func Pressure(state *chore.State, level int) float64 {
	p := picker{state}
	runs := p.unclaimed(p.Tree.Level(level))
	if len(runs) == 0 {
		return 0
	}
	pressure := float64(len(runs)) / float64(p.Plan.Ratio)
	if level > p.LastLevel() || p.leveled(level) && len(runs) > 1 || p.needless(level) {
		pressure = max(pressure, 1)
	}
	if level < p.LastLevel() {
		pressure = max(pressure, p.fullness(level, runs))
	}
	return pressure
}

// fullness returns how much of a level runs would fill. It counts bytes before
// encoding: by its files' size, a level of data that compresses well would hold
// many times its share, and be rewritten whole for each run that it takes in.
func (p picker) fullness(level int, runs tree.Tree) float64 {
	var loadBytes int64
	for _, r := range runs {
		for _, f := range r.Files {
			loadBytes += max(f.SizeBytes, f.Info.RawBytes+f.Info.Entries*planner.LevelOverheadBytes)
		}
	}
	return float64(loadBytes) / planner.LevelCapacityBytes(p.MemtableBytes, p.Plan.Ratio, level)
}

// needless reports whether a leveled level has room for each run that is in or
// below it, while the oldest lies deeper, as it does after Compact or a change of
// plan. Such a level would fill with a second copy of the data and never pass it
// on, so it is emptied and passed over. While the oldest runs are being merged, new data
// has nowhere else to go.
func (p picker) needless(level int) bool {
	if !p.leveled(level) || p.MergingWhole || level >= min(p.Tree[len(p.Tree)-1].Level, p.LastLevel()) {
		return false
	}
	for i, r := range slices.Backward(p.Tree) {
		if r.Level >= level && p.fullness(level, p.Tree[i:i+1]) >= 1 {
			return false
		}
	}
	return true
}

func (p picker) leveled(level int) bool {
	return p.Plan.Levels[min(level, p.LastLevel())].Policy == costmodel.Leveled
}
