package planner

import (
	"slices"

	"github.com/colomdb/colom/internal/run"
)

// A plan outlives the workload that it was made for: a file keeps its filter until
// it is next merged. So a plan is chosen as though at least reserveUpdates of the
// operations were updates, and reserveMisses more were misses.
const (
	reserveUpdates = 0.01
	reserveMisses  = 0.1
)

// trustedHitShare is the share of hits from which a VEST file skips its filter.
const trustedHitShare = 8.0 / 9

// Costs is what a level, or a whole tree, takes.
type Costs struct {
	// Nanoseconds for each operation. Miss, Range and Update are the thesis's P, R
	// and U; Scan is for each entry of a range.
	Hit    float64 `json:"hit_nanos"`
	Miss   float64 `json:"miss_nanos"`
	Range  float64 `json:"range_nanos"`
	Scan   float64 `json:"scan_nanos"`
	Update float64 `json:"update_nanos"`
	// Nanos is C, those weighted by the workload.
	Nanos float64 `json:"nanos"`
	// Runs is the mean number of runs, and Written the entries written for each update.
	Runs    float64 `json:"runs"`
	Written float64 `json:"written"`
	// The most that the filters, and the files with them, take between merges.
	FilterBytes float64 `json:"filter_bytes"`
	DiskBytes   float64 `json:"disk_bytes"`
}

func (c *Costs) add(d Costs) {
	*c = Costs{
		c.Hit + d.Hit, c.Miss + d.Miss, c.Range + d.Range, c.Scan + d.Scan, c.Update + d.Update, c.Nanos + d.Nanos,
		c.Runs + d.Runs, c.Written + d.Written, c.FilterBytes + d.FilterBytes, c.DiskBytes + d.DiskBytes,
	}
}

// weigh is equation 6.4.
func (w Workload) weigh(c Costs) float64 {
	return w.Hits*c.Hit + w.Misses*c.Miss + w.Ranges*c.Range + w.ScannedEntries*c.Scan + w.Updates*c.Update
}

// Prediction is the costs of a plan.
type Prediction struct {
	// Levels has those that the data reaches.
	Levels []Costs `json:"levels"`
	// Total also has the time in the log and the memtable.
	Total Costs `json:"total"`
}

// Predict returns the costs of a valid plan, which has the model's number of levels.
func (m *Model) Predict(plan []Choice) Prediction {
	s := m.shape(boundaryOf(plan), m.Workload.Updates == 0)
	p := Prediction{Levels: make([]Costs, s.depth())}
	p.Total = Costs{Hit: m.Speeds.Lookup, Miss: m.Speeds.Lookup, Range: m.Speeds.Range, Update: m.Speeds.Update * m.Speeds.scale(m.EntryBytes)}
	p.Total.Nanos = m.Workload.weigh(p.Total)
	for _, t := range s {
		c := m.costs(t, plan[t.level], m.Workload)
		p.Levels[t.level].add(c)
		p.Total.add(c)
	}
	return p
}

func boundaryOf(plan []Choice) int {
	if i := slices.IndexFunc(plan, func(c Choice) bool { return c.Leveled }); i >= 0 {
		return i
	}
	return len(plan)
}

// costs returns a tier's part of the costs under a workload.
func (m *Model) costs(t tier, choice Choice, w Workload) Costs {
	fit, bits := m.Speeds.Of(choice.Format), float64(choice.FilterBits)
	probe, passing := 0.0, 1.0
	trusted := choice.Format != run.SSTable && w.Hits*t.found > trustedHitShare*(w.Hits*t.probed+w.Misses*t.runs)
	if m.thesis {
		passing = thesisFalsePositives
	} else if bits > 0 && !trusted { // a larger filter is less often in the processor's cache
		size := t.entries * bits / DefaultFilterBits
		probe, passing = fit.Probe.search(size), FalsePositives(choice.Format, choice.FilterBits)
		if choice.Format == run.CompactVEST { // the filter is the same, so a lower fit is noise
			probe = max(probe, m.Speeds.VEST.Probe.search(size))
		}
	}
	absent := probe + passing*fit.Miss.search(t.entries)
	c := Costs{
		Hit:    t.found*(probe+fit.Hit.search(t.entries)) + (t.probed-t.found)*absent,
		Miss:   t.runs * absent,
		Range:  t.runs * fit.Seek.search(t.entries),
		Scan:   t.scanned * fit.Scan * m.Speeds.scale(m.EntryBytes),
		Update: t.written * fit.Merge.perEntry(t.fileEntries, m.Speeds.scale(m.EntryBytes+(bits-DefaultFilterBits)/8)),
		Runs:   t.runs, Written: t.written, FilterBytes: t.peakEntries * bits / 8,
	}
	if !t.base {
		c.Scan += t.scanned * fit.Interleave
	}
	c.Nanos, c.DiskBytes = w.weigh(c), t.peakEntries*m.EntryBytes*fit.Stored+c.FilterBytes
	return c
}

// objective returns what a choice for one level takes, with the reserves in Nanos.
func (m *Model) objective(s shape, level int, choice Choice) (sum Costs) {
	w := m.Workload
	if !m.thesis {
		w.Updates = max(w.Updates, reserveUpdates)
	}
	for _, t := range s {
		if t.level != level {
			continue
		}
		sum.add(m.costs(t, choice, w))
		if !m.thesis {
			sum.Nanos += m.costs(t, choice, Workload{Misses: reserveMisses}).Nanos
		}
	}
	return sum
}
