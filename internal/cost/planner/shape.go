package planner

import (
	"math"

	"github.com/colomdb/colom/internal/run"
)

// tier is the like runs of one level, averaged over time.
type tier struct {
	level int
	// runs is how many there are, entries what each holds, and fileEntries what
	// each of their files does. peakEntries is the most that they hold together.
	runs, entries, fileEntries, peakEntries float64
	// written is the entries written here for each update, and scanned those read
	// here for each that a range returns.
	written, scanned float64
	// probed is the runs that a hit looks in here, and found the share of hits that end here.
	probed, found float64
	// base marks the oldest run, which has every key.
	base bool
}

// shape is a tree's tiers, newest first. Its last is on the deepest level that it reaches.
type shape []tier

func (s shape) depth() int { return s[len(s)-1].level + 1 }

// LevelOverheadBytes is what each entry adds to the load of a level, beside its
// key and value. It is less than it takes in a memtable.
const LevelOverheadBytes = 32

// LevelCapacityBytes is the load at which a level is full.
func LevelCapacityBytes(memtableBytes int64, ratio, level int) float64 {
	return float64(memtableBytes) * math.Pow(float64(ratio), float64(level+1))
}

// These describe package compaction.
const (
	maxFileBytes = 64 << 20
	// looseShareIdle is how much an idle tree may keep outside its largest run.
	looseShareIdle = 0.2
	// dragShare is how much of the next level a file meets on its way down, as a
	// share of what an average file would: the one that overlaps least is taken.
	dragShare = 0.6
)

// shape returns the tree whose first leveled level is boundary, in the steady
// state of updates that overwrite keys at random. If idle, they have stopped.
func (m *Model) shape(boundary int, idle bool) shape {
	if m.thesis {
		return m.worstShape(boundary)
	}
	cycle, whole := m.cycle(boundary)
	s := m.tiered(boundary, cycle)
	if whole {
		s = append(s, m.leveledTier(min(len(s), m.Levels-1), m.Keys, m.Keys/cycle))
	} else {
		s = append(s, m.leveled(boundary, cycle)...)
	}
	s[len(s)-1].base = true
	if boundary == 0 { // a flush is written before it is merged
		s[0].written += m.distinct(m.flushWrites) / m.flushWrites
	}
	if idle {
		s.settle(m.Keys)
	}
	reaching := 1 - m.distinct(m.flushWrites/2)/m.Keys // the rest are in the memtable
	for i := range s {
		t := &s[i]
		t.probed, t.found, t.scanned = reaching*t.probed, reaching*t.found, t.runs*t.entries/m.Keys
		reaching -= t.found
	}
	return s
}

// distinct returns how many keys so many updates touch.
func (m *Model) distinct(writes float64) float64 { return -m.Keys * math.Expm1(-writes/m.Keys) }

// runWrites returns the updates that went into one run of a tiered level.
func (m *Model) runWrites(level int) float64 {
	return m.flushWrites * math.Pow(float64(m.Ratio), float64(level))
}

// cycle returns the updates after which the tiered levels are empty again. They
// count like the digits of a number in base Ratio, until they carry into the first
// leveled level, or until the whole tree is merged into one run. That happens when
// the last level fills, or the newer runs hold Ratio times as much as the oldest.
func (m *Model) cycle(boundary int) (writes float64, whole bool) {
	most := float64(m.Ratio - 1)
	limit, whole := m.runWrites(boundary), boundary == m.Levels
	if whole {
		limit = most * m.runWrites(boundary-1)
	}
	held := make([]float64, boundary+1) // the most in the levels above each
	for level := range boundary {
		held[level+1] = held[level] + most*m.distinct(m.runWrites(level))
	}
	room := float64(m.Ratio) * m.Keys
	if held[boundary] <= room {
		return limit, whole
	}
	for level := boundary - 1; level >= 0; level-- {
		entries := m.distinct(m.runWrites(level))
		runs := max(math.Floor((room-held[level])/entries)+1, 0)
		writes, room = writes+runs*m.runWrites(level), room-runs*entries
	}
	return min(writes, limit), true
}

// tiered returns the tiered levels that get runs within a cycle. probed and found
// are for a hit that reaches the tier.
func (m *Model) tiered(boundary int, cycle float64) (s shape) {
	const rounding = 1e-9
	ratio, peak := float64(m.Ratio), 0.0
	for level := range boundary {
		writes := m.runWrites(level)
		arrivals := math.Floor(cycle/writes + rounding)
		if arrivals == 0 {
			break
		}
		t := tier{level: level, entries: m.distinct(writes)}
		t.fileEntries, t.written = m.fileEntries(level, t.entries), arrivals*t.entries/cycle
		t.peakEntries = min(arrivals, ratio-1) * t.entries
		fills := math.Floor(cycle / writes / ratio)
		passing, probes := 1.0, 0.0
		for runs := 0.0; runs < ratio; runs++ {
			// The share of the cycle in which the level has so many runs.
			share := (fills + min(max(cycle/writes-fills*ratio-runs, 0), 1)) * writes / cycle
			t.runs, t.probed, t.found = t.runs+share*runs, t.probed+share*probes, t.found+share*(1-passing)
			probes, passing = probes+passing, passing*(1-t.entries/m.Keys)
		}
		s, peak = append(s, t), peak+t.peakEntries
	}
	for i := range s { // the levels are never all full if the tree is merged first
		s[i].peakEntries *= min(ratio*m.Keys/peak, 1)
	}
	return s
}

// leveled returns the leveled levels, of which the first takes in so many updates
// at once. Each is full, down to the first that has room for every key.
func (m *Model) leveled(boundary int, writes float64) (s shape) {
	flow := m.distinct(writes) / writes // entries that arrive, for each update
	for level := boundary; ; level++ {
		entries := min(LevelCapacityBytes(m.MemtableBytes, m.Ratio, level)/(m.EntryBytes+LevelOverheadBytes), m.Keys)
		if level == m.Levels-1 {
			entries = m.Keys
		}
		// An entry that arrives is written along with those that it meets.
		met := entries / m.distinct(writes)
		if level > boundary {
			above := s[len(s)-1]
			met = min(dragShare*entries/above.entries+m.fileEntries(level, entries)/above.fileEntries, entries/above.fileEntries)
		}
		fresh := 1 - entries/m.Keys
		s, flow = append(s, m.leveledTier(level, entries, flow*(fresh+met))), flow*fresh
		if entries == m.Keys {
			return s
		}
	}
}

func (m *Model) leveledTier(level int, entries, written float64) tier {
	return tier{
		level: level, runs: 1, entries: entries, fileEntries: m.fileEntries(level, entries), peakEntries: entries,
		written: written, probed: 1, found: entries / m.Keys,
	}
}

// fileEntries returns the entries in each file of a run. It takes VEST's size for
// all formats, so that a shape does not depend on them.
func (m *Model) fileEntries(level int, runEntries float64) float64 {
	memtableBytes := float64(m.MemtableBytes)
	byBytes := min(math.Ldexp(memtableBytes, level), maxFileBytes) / (m.EntryBytes * m.Speeds.Of(run.VEST).Stored)
	byFilter := min(max(memtableBytes/64, 1<<14), 1<<20)
	return runEntries / math.Ceil(runEntries/max(min(byBytes, byFilter), 1))
}

// settle empties the tiers that an idle tree would not keep beside its base.
func (s shape) settle(keys float64) {
	loose := 0.0
	for i := range len(s) - 1 {
		if loose += s[i].runs * s[i].entries; loose >= looseShareIdle*(loose+keys) {
			s[i].runs, s[i].probed, s[i].found = 0, 0, 0
		}
	}
}
