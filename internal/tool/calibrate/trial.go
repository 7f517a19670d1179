package calibrate

import (
	"context"
	"slices"
	"time"
)

// trial is one thing that is timed again and again.
type trial struct {
	// turn returns the nanoseconds that it took this time.
	turn  func(context.Context) (float64, error)
	nanos []float64
}

func (t *trial) median() float64 {
	sorted := slices.Sorted(slices.Values(t.nanos))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// takeTurns also keeps a small run from having the processor's cache to itself,
// which it does not have in a store.
func takeTurns(ctx context.Context, trials []*trial, rounds int) error {
	// A turn of this length has averaged out its own noise.
	const longNanos = float64(500 * time.Millisecond)
	for round := range rounds {
		for _, t := range trials {
			if round > 0 && t.nanos[0] > longNanos {
				continue
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			nanos, err := t.turn(ctx)
			if err != nil {
				return err
			}
			t.nanos = append(t.nanos, nanos)
		}
	}
	return nil
}

// repeat times an operation on each item in turn, for a short slice at a time.
func repeat[T any](items []T, operation func(T) error) *trial {
	const slice, batch = time.Millisecond, 16
	next := 0
	return &trial{turn: func(context.Context) (float64, error) {
		for done, start := batch, time.Now(); ; done += batch {
			for range batch {
				if err := operation(items[next]); err != nil {
					return 0, err
				}
				if next++; next == len(items) {
					next = 0
				}
			}
			if took := time.Since(start); took >= slice {
				return float64(took) / float64(done), nil
			}
		}
	}}
}
