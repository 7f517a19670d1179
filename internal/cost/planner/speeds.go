package planner

import (
	"math"
	"sync"

	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/run"
)

// Line is a time in nanoseconds, fitted to runs of several sizes.
type Line struct {
	Slope  float64 `json:"slope"`
	Offset float64 `json:"offset"`
	// From is the entries of the smallest run that was timed. The line says nothing
	// of smaller ones, so they count as that size.
	From float64 `json:"from"`
	// Least is the shortest search that was timed. Where large runs outgrow a cache,
	// the line is steep, and would make small ones free.
	Least float64 `json:"least"`
	// R2 is the share of the timings' variance that the line explains.
	R2 float64 `json:"r2"`
}

// search is p(x) = ε ln x + η. Like perEntry it is clamped, as a fitted line may
// go negative for small runs.
func (l Line) search(entries float64) float64 {
	return max(l.Least, l.Slope*math.Log(max(entries, l.From, 1))+l.Offset)
}

// perEntry is u(x)/x, where u(x) = μx + ξ, for entries that take scale times as long.
func (l Line) perEntry(entries, scale float64) float64 {
	return max(0, scale*l.Slope+l.Offset/max(entries, l.From, 1))
}

// Fit is what one format costs. Times are in nanoseconds.
type Fit struct {
	// Hit and Miss are lookups in a run without a filter, Probe is what a filter of
	// the default size takes, and Seek is the start of a range. All are p(x).
	Hit   Line `json:"hit"`
	Miss  Line `json:"miss"`
	Probe Line `json:"probe"`
	Seek  Line `json:"seek"`
	// Merge is u(x), the CPU time to write a file by merging.
	Merge Line `json:"merge"`
	// Scan is for each entry of a range, and Interleave is added where neighbouring
	// entries come from different runs.
	Scan       float64 `json:"scan"`
	Interleave float64 `json:"interleave"`
	// Stored is the size of a file without a filter, over that of its keys and values.
	Stored float64 `json:"stored"`
}

// Speeds is what a machine takes for data of one kind. Times are in nanoseconds.
type Speeds struct {
	// EntryBytes is the mean size of a key and its value in that data.
	EntryBytes float64 `json:"entry_bytes"`
	// The time of each operation before it comes to any run, whatever the plan.
	Lookup float64 `json:"lookup"`
	Range  float64 `json:"range"`
	Update float64 `json:"update"`

	VEST        Fit `json:"vest"`
	SSTable     Fit `json:"sstable"`
	CompactVEST Fit `json:"compact_vest"`
}

// Formats lists every format.
var Formats = []run.Format{run.VEST, run.SSTable, run.CompactVEST}

// Of returns a format's fit.
func (s *Speeds) Of(format run.Format) *Fit {
	switch format {
	case run.SSTable:
		return &s.SSTable
	case run.CompactVEST:
		return &s.CompactVEST
	}
	return &s.VEST
}

// scale is how much longer it takes to move an entry of entryBytes than one of the
// size that was timed. About half the time for 128 bytes is per byte.
func (s *Speeds) scale(entryBytes float64) float64 {
	const fixedWorkBytes = 128
	return (entryBytes + fixedWorkBytes) / (s.EntryBytes + fixedWorkBytes)
}

// FalsePositives returns the share of absent keys that pass a format's filter.
func FalsePositives(format run.Format, bitsPerKey int) float64 {
	switch {
	case bitsPerKey == 0:
		return 1
	case format == run.SSTable:
		return math.Exp(-float64(bitsPerKey) * math.Ln2 * math.Ln2)
	}
	return lineFilterRates()[bitsPerKey]
}

// lineFilterRates is for VEST's filter, which does worse than the textbook's since
// some cache lines get more keys than others. Their number is Poisson-distributed.
var lineFilterRates = sync.OnceValue(func() (rates *[MaxFilterBits + 1]float64) {
	const lineBits = 8 * filter.LineBytes
	rates = new([MaxFilterBits + 1]float64)
	for bits := 1; bits <= MaxFilterBits; bits++ {
		shape := filter.ShapeOf(1, bits)
		mean, probes := lineBits/float64(bits), float64(shape.Probes)
		chance := math.Exp(-mean)
		for keys := 1.0; keys < 2*mean+20; keys++ {
			chance *= mean / keys
			rates[bits] += chance * math.Pow(-math.Expm1(-probes*keys/lineBits), probes)
		}
	}
	return rates
})
