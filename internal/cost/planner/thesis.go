package planner

import "math"

// The rest of table 6.2 of the thesis: B₀ and f.
const (
	thesisTopEntries     = 15_000
	thesisFalsePositives = 0.01
)

// Thesis returns the problem of tables 6.2 and 6.3 of Hao Jiang's thesis: a full
// tree of seven tiered levels, in which only the formats are open. Its lookups are
// the worst case, so hits count as misses. Table 6.3 has no r, so a range pays the
// times per entry of section 6.3.2 in every run.
func Thesis(w Workload) Problem {
	fit := func(lookup, merge Line, scan float64) Fit {
		return Fit{Hit: lookup, Miss: lookup, Seek: lookup, Merge: merge, Scan: scan, Stored: 1}
	}
	w.Hits, w.Misses = 0, w.Hits+w.Misses
	if w == (Workload{}) {
		w = Workload{Misses: 1, Updates: 1}
	}
	const levels, ratio = 7, 10
	p := Problem{Workload: w, Levels: levels, Ratio: ratio, thesis: true, Speeds: &Speeds{
		EntryBytes: 128,
		VEST:       fit(Line{Slope: 34.98, Offset: -251.67}, Line{Slope: 409.41, Offset: -7.99e6}, 11.5),
		SSTable:    fit(Line{Slope: 179.46, Offset: -1740.2}, Line{Slope: 429.87, Offset: -5.01e6}, 14.5),
	}}
	for _, t := range (&Model{Problem: p}).worstShape(levels) {
		p.Entries += int64(t.peakEntries)
	}
	return p
}

// worstShape is the tree of equations 6.1 to 6.3, over levels 0 to L-1. A tiered
// level has T runs and merges an entry once; a leveled one has one run and merges
// an entry T times.
func (m *Model) worstShape(boundary int) (s shape) {
	for level := range m.Levels {
		entries := thesisTopEntries * math.Pow(float64(m.Ratio), float64(level))
		runs, merges := float64(m.Ratio), 1.0
		if level >= boundary {
			runs, merges = merges, runs
		}
		s = append(s, tier{level: level, runs: runs, entries: entries, peakEntries: runs * entries, fileEntries: entries, written: merges, scanned: runs})
	}
	return s
}
