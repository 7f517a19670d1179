// Package planner is the cost model: it predicts what a plan costs, and states
// the choice of a plan as an integer linear program. docs/cost-model.md derives it.
//
// The boundary between tiered and leveled levels decides the shape of the tree.
// Within a shape, each level's time and bytes depend on its own format and filter
// alone, which is what makes the program linear. The package does arithmetic only.
package planner

import (
	"cmp"
	"fmt"
	"math"

	"github.com/colomdb/colom/internal/run"
)

// Workload is how often each operation happens, in counts or shares.
// ScannedEntries is the total over all Ranges.
type Workload struct {
	Hits           float64 `json:"hits"`
	Misses         float64 `json:"misses"`
	Ranges         float64 `json:"ranges"`
	ScannedEntries float64 `json:"scanned_entries"`
	Updates        float64 `json:"updates"`
}

// generalWorkload stands in for one that is not known.
var generalWorkload = Workload{Hits: 0.40, Misses: 0.10, Ranges: 0.05, ScannedEntries: 0.05 * TypicalRange, Updates: 0.45}

// TypicalRange is the entries that a range reads, where that is not known.
const TypicalRange = 100

func (w Workload) operations() float64 { return w.Hits + w.Misses + w.Ranges + w.Updates }

func (w Workload) validate() error {
	names := [...]string{"hits", "misses", "ranges", "scanned entries", "updates"}
	for i, n := range [...]float64{w.Hits, w.Misses, w.Ranges, w.ScannedEntries, w.Updates} {
		if !(n >= 0 && n <= 1e30) {
			return fmt.Errorf("the workload has %v %s; that must be from 0 to 1e30", n, names[i])
		}
	}
	return nil
}

// shares scales the workload to one operation. No range reads more than entries.
func (w Workload) shares(entries float64) Workload {
	n := w.operations()
	if n == 0 {
		w, n = generalWorkload, 1
	}
	// An iterator may have been opened before the counting began.
	scanned := min(w.ScannedEntries/n, entries)
	return Workload{w.Hits / n, w.Misses / n, w.Ranges / n, scanned, w.Updates / n}
}

// Problem is a store, and what is asked of it. Zero means the default, and for a
// budget that there is none.
type Problem struct {
	Workload Workload
	// Entries counts the live keys, and EntryBytes is the mean size of one with its value.
	Entries                            int64
	EntryBytes                         float64
	MemtableBytes                      int64
	Levels, Ratio                      int
	ForSize                            bool
	FilterBudgetBytes, DiskBudgetBytes int64
	// Speeds is the built-in ones if nil.
	Speeds *Speeds

	// thesis puts the thesis's worst-case tree in place of the engine's.
	thesis bool
}

// The limits of a plan, and its defaults.
const (
	MaxLevels, DefaultLevels         = 16, 8
	MinRatio, MaxRatio, DefaultRatio = 2, 32, 4
	MaxFilterBits, DefaultFilterBits = 32, 10

	defaultMemtableBytes = 64 << 20
	// memtableOverheadBytes is an entry's header, hash slots and sort key.
	memtableOverheadBytes = 56
)

// Choice is the plan for one level.
type Choice struct {
	Format     run.Format
	Leveled    bool
	FilterBits int
}

// Model is a problem that has been checked, with its defaults filled in and its
// workload in shares.
type Model struct {
	Problem
	// Keys is the size of the store that is planned for.
	Keys float64
	// flushWrites is the writes that fill a memtable.
	flushWrites float64
}

// New returns the model of a problem.
func New(p Problem) (*Model, error) {
	p.Levels, p.Ratio = cmp.Or(p.Levels, DefaultLevels), cmp.Or(p.Ratio, DefaultRatio)
	p.MemtableBytes, p.Speeds = cmp.Or(p.MemtableBytes, defaultMemtableBytes), cmp.Or(p.Speeds, &builtin)
	p.EntryBytes = cmp.Or(p.EntryBytes, p.Speeds.EntryBytes)
	if err := p.validate(); err != nil {
		return nil, err
	}
	m := &Model{Problem: p, Keys: float64(p.Entries)}
	m.flushWrites = max(float64(p.MemtableBytes)/(m.EntryBytes+memtableOverheadBytes), 1)
	// Any plan serves a store of a few memtables well, but a poor one would stay
	// while it grows. Budgets are for the size that was given.
	if !p.budgeted() || m.Keys == 0 {
		m.Keys = max(m.Keys, math.Ceil(float64(p.Ratio)*m.flushWrites))
	}
	m.Workload = p.Workload.shares(m.Keys)
	return m, nil
}

func (p Problem) budgeted() bool { return p.FilterBudgetBytes > 0 || p.DiskBudgetBytes > 0 }

func (p Problem) validate() error {
	const most = 1e15 // so that any plan's bytes fit in an int64
	names := [...]string{"number of entries", "size of the keys and values", "memtable size"}
	for i, n := range [...]float64{float64(p.Entries), max(float64(p.Entries), 1) * p.EntryBytes, float64(p.MemtableBytes)} {
		if !(n >= 0 && n <= most) {
			return fmt.Errorf("the %s is %g; it must be from 0 to %g", names[i], n, most)
		}
	}
	switch {
	case p.FilterBudgetBytes < 0 || p.DiskBudgetBytes < 0:
		return fmt.Errorf("a budget is %d bytes; it cannot be negative", min(p.FilterBudgetBytes, p.DiskBudgetBytes))
	case p.Levels < 1 || p.Levels > MaxLevels:
		return fmt.Errorf("there are %d levels; there must be 1 to %d", p.Levels, MaxLevels)
	case p.Ratio < MinRatio || p.Ratio > MaxRatio:
		return fmt.Errorf("the ratio is %d; it must be %d to %d", p.Ratio, MinRatio, MaxRatio)
	}
	return p.Workload.validate()
}
