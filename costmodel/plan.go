package costmodel

import (
	"fmt"
	"strings"

	"github.com/colomdb/colom/internal/cost/planner"
)

// Format is how a level stores its files.
type Format uint8

// The formats. The numbers are stored on disk.
const (
	// VEST stores each column of a run on its own.
	VEST Format = iota + 1
	// SSTable stores rows, in the block format of LevelDB and RocksDB.
	SSTable
	// CompactVEST is VEST with every encoding allowed. It is smaller, but reading
	// a value may inflate a page of its neighbours.
	CompactVEST
)

// Policy is how a level takes in new data.
type Policy uint8

// The policies. The numbers are stored on disk.
const (
	// Tiered lets runs pile up and merges them once: cheap writes, dearer reads.
	Tiered Policy = iota + 1
	// Leveled keeps one run and merges new data into it: cheap reads, dearer writes.
	Leveled
)

// Level is the plan for one level of the tree.
type Level struct {
	Format Format `json:"format"`
	Policy Policy `json:"policy"`
	// FilterBits is the size of the Bloom filter per key, 0 to 32. Zero means no filter.
	FilterBits int `json:"filter_bits"`
}

// Plan says how each level of a store is kept.
type Plan struct {
	// Levels starts at the level that takes flushes. Tiered levels come before
	// leveled ones. There are 1 to 16.
	Levels []Level `json:"levels"`
	// Ratio is how much larger each level is than the one above it, and so how
	// many runs a tiered level gathers before it merges them: 2 to 32.
	Ratio int `json:"ratio"`
	// Encodings overrides the encodings that VEST would choose from the data.
	Encodings Encodings `json:"encodings,omitzero"`
}

const (
	maxLevels     = planner.MaxLevels
	minRatio      = planner.MinRatio
	maxRatio      = planner.MaxRatio
	maxFilterBits = planner.MaxFilterBits
)

// Validate returns an error that names the first rule the plan breaks, or nil.
func (p Plan) Validate() error {
	if n := len(p.Levels); n < 1 || n > maxLevels {
		return fmt.Errorf("plan has %d levels; it needs 1 to %d", n, maxLevels)
	}
	if p.Ratio < minRatio || p.Ratio > maxRatio {
		return fmt.Errorf("plan has ratio %d; it must be %d to %d", p.Ratio, minRatio, maxRatio)
	}
	for i, level := range p.Levels {
		if err := level.validate(); err != nil {
			return fmt.Errorf("plan level %d: %w", i, err)
		}
		if i > 0 && level.Policy == Tiered && p.Levels[i-1].Policy == Leveled {
			return fmt.Errorf("plan level %d is tiered but level %d is leveled; tiered levels must come first", i, i-1)
		}
	}
	return p.Encodings.validate()
}

func (l Level) validate() error {
	if err := formatNames.check(l.Format); err != nil {
		return err
	}
	if err := policyNames.check(l.Policy); err != nil {
		return err
	}
	if l.FilterBits < 0 || l.FilterBits > maxFilterBits {
		return fmt.Errorf("%d filter bits; there must be 0 to %d", l.FilterBits, maxFilterBits)
	}
	return nil
}

// String describes the plan on one line, with equal neighbouring levels as one
// range. It is for people, and its form may change; programs use JSON.
func (p Plan) String() string {
	var parts []string
	for first := 0; first < len(p.Levels); {
		level, last := p.Levels[first], first
		for last+1 < len(p.Levels) && p.Levels[last+1] == level {
			last++
		}
		name := fmt.Sprintf("L%d", first)
		if last > first {
			name += fmt.Sprintf("-L%d", last)
		}
		filter := "no filter"
		if level.FilterBits != 0 {
			filter = fmt.Sprintf("%d-bit filter", level.FilterBits)
		}
		parts = append(parts, fmt.Sprintf("%s %v %v, %s", name, level.Format, level.Policy, filter))
		first = last + 1
	}
	return strings.Join(append(parts, fmt.Sprintf("ratio %d", p.Ratio)), "; ") + p.Encodings.describe()
}
