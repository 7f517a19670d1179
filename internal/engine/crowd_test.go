package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	. "github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

// crowdCalls has a call for each part of the engine. Each is made again and again by a
// goroutine of its own, and n counts its turns.
var crowdCalls = []func(d *DB, n int) error{
	func(d *DB, n int) error { return d.Put(numbered(n*7%2000), make([]byte, 500)) },
	func(d *DB, n int) error { return d.Put(numbered(n*13%2000), make([]byte, 300)) },
	func(d *DB, _ int) error { return d.Flush() },
	func(d *DB, _ int) error { return d.Sync() },
	func(d *DB, n int) error {
		ctx, cancel := context.WithTimeout(context.Background(), time.Duration(n%30)*time.Millisecond)
		defer cancel()
		if err := d.Compact(ctx, Range{}); !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		return nil
	},
	func(d *DB, n int) error {
		plan := testPlan(n%3, costmodel.VEST)
		plan.Levels = plan.Levels[:3+n%3]
		return d.PinPlan(plan)
	},
	func(d *DB, _ int) error {
		k, err := d.Keyspace(side)
		if err != nil {
			return err
		}
		if err := k.Put(keyX, nil); err != nil {
			return err
		}
		return d.DropKeyspace(side)
	},
	loadOverAPut,
}

// loadOverAPut fails if a load does not replace what a memtable holds.
func loadOverAPut(d *DB, n int) error {
	if err := d.Put(lease, []byte("put")); err != nil {
		return err
	}
	l, err := d.NewLoader(nil)
	if err != nil {
		return err
	}
	want := strconv.Itoa(n)
	if err := errors.Join(l.Put(lease, []byte(want)), l.Commit(context.Background())); err != nil {
		return err
	}
	got, err := d.Get(lease)
	if err == nil && string(got) != want {
		return fmt.Errorf("load %s reads as %q", want, got)
	}
	return err
}

func TestAllKindsOfCallsRaceWithEachOtherAFullDiskAndClose(t *testing.T) {
	first := testenv.Seed(t) << 32
	for round := range uint64(testenv.Scale(4, 20, 1000)) {
		fs, rng := simfs.New(first+round), rand.New(rand.NewPCG(first+round, 7))
		open := func() *DB {
			d, err := openWith(simDir, &Options{MemtableSize: 8 << 10, MemoryLimit: 1 << 20}, func(h *engine.Host) {
				h.FS, h.Tick = fs, time.Millisecond
			})
			testenv.Check(t, err)
			return d
		}
		d, callsBeforeClose := open(), 1+rng.Int64N(3000)
		fillsUp := round%2 == 1
		fs.SetHook(func(op simfs.Op, _ string) error { // one call at a time
			if fillsUp && op.Changes() && rng.IntN(60) == 0 {
				return syscall.ENOSPC
			}
			return nil
		})
		check := func(err error) {
			if err != nil && !errors.Is(err, ErrClosed) && (!fillsUp || !errors.Is(err, syscall.ENOSPC)) {
				t.Errorf("round %d: %v", round, err)
			}
		}
		var (
			calls  atomic.Int64
			closed atomic.Bool
			crowd  sync.WaitGroup
		)
		for _, call := range crowdCalls {
			crowd.Go(func() {
				for n := 0; !closed.Load(); n++ {
					check(call(d, n))
					if calls.Add(1) == callsBeforeClose {
						check(d.Close())
						closed.Store(true)
					}
					runtime.Gosched()
				}
			})
		}
		crowd.Wait()
		if left := fs.Handles(); left != 0 {
			t.Errorf("round %d: %d files are open after Close", round, left)
		}
		fs.SetHook(nil)
		testenv.Check(t, open().Close())
	}
}
