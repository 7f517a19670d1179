package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	. "github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func openOn(t *testing.T, opts *Options, adjust func(*engine.Host)) *DB {
	t.Helper()
	d, err := openWith(t.TempDir(), opts, adjust)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func TestStoresThatShareACacheReadTheirOwnDataWithinIt(t *testing.T) {
	const keys, limitBytes = 3000, 128 << 10
	shared := cache.New(limitBytes)
	var stores []*DB
	for n := range 3 {
		d := openOn(t, &Options{NoMmap: true}, func(h *engine.Host) { h.Cache = shared })
		rng := rand.New(rand.NewPCG(uint64(n), 0))
		for i := range keys {
			testenv.Check(t, d.Put(numbered(i), fmt.Append(nil, n, i, rng.Uint64(), rng.Uint64())))
		}
		testenv.Check(t, d.Flush())
		stores = append(stores, d)
	}
	for n, d := range stores {
		rng := rand.New(rand.NewPCG(uint64(n), 0))
		for i := range keys {
			want := fmt.Sprint(n, i, rng.Uint64(), rng.Uint64())
			if got, err := d.Get(numbered(i)); string(got) != want {
				t.Fatalf("store %d has %q and %v, want %q", n, got, err, want)
			}
		}
	}
	if used := shared.SizeBytes(); used < limitBytes/2 || used > limitBytes {
		t.Errorf("the stores use %d bytes of a cache of %d", used, limitBytes)
	}
}

func TestMergesKeepWhatHasExpiredSinceTheEarliestTimeOfTheHost(t *testing.T) {
	var (
		clock    testClock
		earliest atomic.Int64
	)
	d := openOn(t, nil, func(h *engine.Host) { h.Now, h.EarliestNanos = clock.now, earliest.Load })
	testenv.Check(t, d.PutTTL(lease, []byte("held"), time.Second))
	clock.nanos.Store(int64(time.Minute))
	testenv.Check(t, d.Compact(t.Context(), Range{}))
	clock.nanos.Store(0)
	if got, err := d.Get(lease); string(got) != "held" {
		t.Fatalf("after the clock went back, got %q and %v", got, err)
	}
	clock.nanos.Store(int64(time.Minute))
	earliest.Store(clock.now().UnixNano())
	testenv.Check(t, d.Compact(t.Context(), Range{}))
	if left := totals(d).Entries; left != 0 {
		t.Errorf("%d entries are left", left)
	}
}

func TestMergesKeepToTheSlotsOfTheHost(t *testing.T) {
	for _, slots := range []int{1, 3} {
		d := openOn(t, &Options{MemtableSize: 8 << 10, Plan: testPlan(2, costmodel.VEST)}, func(h *engine.Host) {
			h.MergeSlots = slots
			h.Cores = func() int { return slots }
		})
		var writers []scribbler
		for _, name := range []string{"", "a", "b", "c", "d"} {
			writers = append(writers, scribbler{rand.New(rand.NewPCG(testenv.Seed(t), 6)), keyspace(t, d, name), map[string]string{}})
		}
		for round := range 200 {
			testenv.Check(t, writers[round%len(writers)].write(20))
			await(d, func(s engine.Activity) bool {
				if s.Merges > slots+1 { // one more may relieve level 0, while a long one pauses
					t.Errorf("%d merges run in %d slots", s.Merges, slots)
				}
				return true
			})
		}
		testenv.Check(t, errors.Join(d.Compact(t.Context(), Range{}), d.Flush()))
		for _, w := range writers {
			if !maps.Equal(contents(t, w.k), w.want) {
				t.Errorf("with %d slots, the keyspace %q has the wrong contents", slots, w.k.Name())
			}
		}
	}
}
