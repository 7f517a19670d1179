package calibrate

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
)

// formatBench is the runs of one format, and the trials on them.
type formatBench struct {
	format run.Format
	dir    vfs.Dir
	env    chore.Env
	files  []*tree.File
	// sizes has the largest first.
	sizes []sizeBench

	merges, hits, misses, probes, seeks []*trial
	// Ranges in the largest run, and in its parts.
	whole, interleaved *trial
}

// sizeBench is one subset: as a run without a filter, and dealt out to the inputs
// of a merge, which have filters.
type sizeBench struct {
	subset
	bare  *tree.Run
	parts tree.Tree
}

const mergeInputs = planner.DefaultRatio

// newFormatBench makes the directory path for its files.
func newFormatBench(format run.Format, path string, opts Options) (*formatBench, error) {
	if err := os.Mkdir(path, 0o700); err != nil {
		return nil, err
	}
	dir, err := vfs.OS{}.OpenDir(path)
	if err != nil {
		return nil, err
	}
	var number uint64
	return &formatBench{format: format, dir: dir, env: chore.Env{
		ForSize: opts.ForSize, MemtableBytes: 64 << 20, Dir: runfile.NewDir(dir, opts.CacheBytes, true),
		Snapshots:  []uint64{0}, // or the sequence numbers, which most runs have, would be dropped
		NextNumber: func() uint64 { number++; return number },
	}}, nil
}

func (b *formatBench) close() {
	b.env.Dir.Discard(b.files)
	b.env.Dir.Close()
	_ = b.dir.Close() // nothing in it is kept
}

// filtered returns the setting of a tree with one level, which merges into itself.
func (b *formatBench) filtered(bits int) *chore.Env {
	env := b.env
	env.Plan = costmodel.Plan{Ratio: mergeInputs, Levels: []costmodel.Level{{Format: costmodel.Format(b.format), Policy: costmodel.Tiered, FilterBits: bits}}}
	return &env
}

// write goes from the smallest subset up, and leaves out those that would take a
// slow format too long.
func (b *formatBench) write(ctx context.Context, subsets []subset) error {
	const patience = 1500 * time.Millisecond
	for _, sub := range slices.Backward(subsets) {
		if err := ctx.Err(); err != nil {
			return err
		}
		start := workClock()
		bare, err := b.writeRuns(ctx, sub.entries, 1, 0)
		if err != nil {
			return err
		}
		parts, err := b.writeRuns(ctx, sub.entries, mergeInputs, planner.DefaultFilterBits)
		if err != nil {
			return err
		}
		b.sizes, b.merges = slices.Insert(b.sizes, 0, sizeBench{sub, bare[0], parts}), slices.Insert(b.merges, 0, b.merge(parts))
		if len(b.sizes) >= leastSizes && workClock()-start > patience {
			break
		}
	}
	return nil
}

// writeRuns deals entries out to so many runs.
func (b *formatBench) writeRuns(ctx context.Context, entries []entry.Entry, runs, filterBits int) (tree.Tree, error) {
	var all tree.Edit
	for n := range runs {
		var hand source
		for i := n; i < len(entries); i += runs {
			hand = append(hand, entries[i])
		}
		edit, err := compaction.Write(ctx, b.filtered(filterBits), 0, tree.Place{ID: uint64(n + 1)}, &hand, nil)
		if err != nil {
			return nil, err
		}
		all.Added, b.files = append(all.Added, edit.Added...), append(b.files, edit.Written()...)
	}
	forest, err := tree.Forest{}.Apply(all)
	return forest[0], err
}

type source []entry.Entry

func (s *source) Next() ([]entry.Entry, error) {
	stretch := (*s)[:min(len(*s), merge.MaxBlock)]
	*s = (*s)[len(stretch):]
	return slices.Clip(stretch), nil
}

// merge times a whole job, up to the removal of as much as it wrote.
func (b *formatBench) merge(parts tree.Tree) *trial {
	state := &chore.State{Env: b.filtered(planner.DefaultFilterBits), Tree: parts}
	return &trial{turn: func(ctx context.Context) (float64, error) {
		start := workClock()
		edit, err := compaction.Run(ctx, compaction.PickRange(state, entry.Span{}))
		b.env.Dir.Discard(edit.Written())
		return float64(workClock() - start), err
	}}
}
