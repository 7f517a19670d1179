package calibrate

import (
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/merge"
	"github.com/colomdb/colom/internal/run/visibility"
)

// reads sets up the trials that read, and returns them.
func (b *formatBench) reads() []*trial {
	for _, size := range b.sizes {
		b.hits = append(b.hits, lookups(size.bare, size.hits, entry.Put))
		b.misses = append(b.misses, lookups(size.bare, size.misses, entry.None))
		b.probes = append(b.probes, lookups(size.parts[0], size.misses, entry.None))
		b.seeks = append(b.seeks, ranges(tree.Tree{size.bare}, size.hits, 1))
	}
	largest := b.sizes[0]
	b.whole = ranges(tree.Tree{largest.bare}, largest.hits, planner.TypicalRange)
	b.interleaved = ranges(largest.parts, largest.hits, planner.TypicalRange)
	return append(slices.Concat(b.hits, b.misses, b.probes, b.seeks), b.whole, b.interleaved)
}

func lookups(r *tree.Run, keys [][]byte, want entry.Kind) *trial {
	var room []byte
	return repeat(keys, func(key []byte) error {
		value, found, err := r.FileFor(key).Reader.Get(room[:0], key, entry.Hash(key), entry.MaxSeq)
		if room = value; err == nil && found.Kind != want {
			return fmt.Errorf("calibration got a wrong answer for the key %.80q", key)
		}
		return err
	})
}

// ranges reads as a store's iterator does, and touches each value.
func ranges(runs tree.Tree, starts [][]byte, length int) *trial {
	var (
		it      merge.Iter
		touched byte
	)
	return repeat(starts, func(start []byte) (err error) {
		defer fault.Catch(&err, "a run that was being timed", debug.SetPanicOnFault(true))
		defer it.Close()
		it.Resolve(visibility.View{Seq: entry.MaxSeq}, entry.Span{})
		for _, r := range runs {
			share := length / len(runs)
			it.Add(merge.Source{Cursor: r.NewScanCursor(entry.MaxSeq), FirstBlock: share + share/16 + 2})
		}
		if err := it.SeekForward(start); err != nil {
			return err
		}
		for left := length; left > 0; {
			stretch, err := it.Next()
			if len(stretch) == 0 {
				return err
			}
			for _, e := range stretch[:min(len(stretch), left)] {
				if left--; len(e.Value) > 0 {
					touched += e.Value[0]
				}
			}
		}
		return nil
	})
}

// fit turns the timings into the model's terms.
func (b *formatBench) fit() (fit planner.Fit) {
	var entries, partEntries []float64
	for _, size := range b.sizes {
		entries, partEntries = append(entries, float64(size.bare.Entries)), append(partEntries, float64(size.parts[0].Entries))
	}
	medians := func(trials []*trial) (nanos []float64) {
		for _, t := range trials {
			nanos = append(nanos, t.median())
		}
		return nanos
	}
	hits, misses, probes, seeks := medians(b.hits), medians(b.misses), medians(b.probes), medians(b.seeks)
	for i := range probes {
		probes[i] = max(probes[i]-planner.FalsePositives(b.format, planner.DefaultFilterBits)*misses[i], 0)
	}
	fit.Hit, fit.Miss, fit.Seek = fitSearch(entries, hits), fitSearch(entries, misses), fitSearch(entries, seeks)
	fit.Probe, fit.Merge = fitSearch(partEntries, probes), fitMerge(entries, medians(b.merges))
	fit.Scan = max(b.whole.median()-seeks[0], 0) / planner.TypicalRange
	// Each part is as large as the second size.
	fit.Interleave = max((b.interleaved.median()-mergeInputs*seeks[1])/planner.TypicalRange-fit.Scan, 0)

	var rawBytes int64
	for _, f := range b.sizes[0].bare.Files {
		rawBytes += f.Info.RawBytes
	}
	fit.Stored = float64(b.sizes[0].bare.SizeBytes) / float64(rawBytes)
	return fit
}
