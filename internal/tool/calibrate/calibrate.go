// Package calibrate measures the speeds that the cost model needs, on this machine
// and on a sample of data.
//
// It writes the sample in each format as runs of several sizes, with the store's
// own merge, times lookups and ranges in them, and fits the model's lines by
// regression. All that is timed takes turns in short slices and counts by its
// median, so a machine whose speed drifts slows every format alike. It works in a
// temporary directory, which it removes.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/colomdb/colom/internal/cost/planner"
)

// MinEntries is the smallest sample that gives runs of three sizes.
const MinEntries = 256

// Options configures Measure. Zero means the default.
type Options struct {
	// Dir is where the temporary directory is made.
	Dir string
	// CacheBytes is each format's cache: by default that of a default store.
	CacheBytes int64
	// ForSize compresses SSTables, as a store does under that goal.
	ForSize bool
	// Rounds is how often each merge is timed, by default 3. Reads get readsPerRound times as many turns.
	Rounds int
}

const readsPerRound = 7

// Measure returns the speeds of every format on a sample.
func Measure(ctx context.Context, sample Sample, opts Options) (_ *planner.Speeds, err error) {
	if len(sample) < MinEntries {
		return nil, fmt.Errorf("calibration needs a sample of at least %d entries, and has %d", MinEntries, len(sample))
	}
	opts.CacheBytes, opts.Rounds = cmp.Or(opts.CacheBytes, 64<<20), cmp.Or(opts.Rounds, 3)
	dir, err := os.MkdirTemp(opts.Dir, "colom-calibrate-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	rng := rand.New(rand.NewPCG(1, 1))
	subsets := sample.subsets(rng)
	var (
		benches       []*formatBench
		merges, reads []*trial
	)
	for _, format := range planner.Formats {
		b, err := newFormatBench(format, filepath.Join(dir, strconv.Itoa(int(format))), opts)
		if err != nil {
			return nil, err
		}
		defer b.close()
		if err := b.write(ctx, subsets); err != nil {
			return nil, err
		}
		benches, merges, reads = append(benches, b), append(merges, b.merges...), append(reads, b.reads()...)
	}
	if err := takeTurns(ctx, merges, opts.Rounds); err != nil {
		return nil, err
	}
	base, err := newBaseline(filepath.Join(dir, "store"), subsets[0], rng)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, base.store.Close()) }()
	if err := takeTurns(ctx, append(reads, base.update, base.lookup, base.seek), opts.Rounds*readsPerRound); err != nil {
		return nil, err
	}

	speeds := &planner.Speeds{
		EntryBytes: float64(sample.sizeBytes()) / float64(len(sample)),
		Lookup:     base.lookup.median(), Range: base.seek.median(), Update: base.update.median(),
	}
	for _, b := range benches {
		*speeds.Of(b.format) = b.fit()
	}
	return speeds, nil
}
