package engine_test

import (
	"bytes"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func TestNoReadChangesWhenTheVersionsOfAKeyFillSeveralFiles(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
		d := openStore(t, t.TempDir(), &Options{MemtableSize: 4 << 10, Plan: testPlan(0, format)})
		var snapshots []*Snapshot
		for n := range 400 {
			for key := range 3 {
				testenv.Check(t, d.Put(numbered(key), stepValue(n)))
			}
			s, err := d.NewSnapshot()
			testenv.Check(t, err)
			snapshots = append(snapshots, s)
		}
		for key := range 4 {
			testenv.Check(t, d.Compact(t.Context(), Range{Start: numbered(key), End: numbered(key + 1)}))
			for n, s := range snapshots {
				if value, err := s.Get(numbered(key % 3)); err != nil || !bytes.Equal(value, stepValue(n)) {
					t.Fatalf("%v: snapshot %d reads %q, %v", format, n, value, err)
				}
			}
		}
	}
}

func TestManyRangeDeletesRemoveTheirKeysAndNoOthers(t *testing.T) {
	testenv.SkipUnderRace(t)
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	d := openStore(t, t.TempDir(), &Options{MemtableSize: 32 << 10, Plan: testPlan(2, costmodel.VEST, costmodel.SSTable)})
	fill(t, d, 5000)
	want := contents(t, d)
	for n := range 2000 {
		from := rng.IntN(5000)
		to := from + 1 + rng.IntN(4)
		testenv.Check(t, d.DeleteRange(Range{Start: numbered(from), End: numbered(to)}))
		for i := from; i < to; i++ {
			delete(want, string(numbered(i)))
		}
		if n%250 == 0 && !maps.Equal(contents(t, d), want) {
			t.Fatalf("wrong contents after %d range deletes", n+1)
		}
	}
	if testenv.Check(t, d.Compact(t.Context(), Range{})); !maps.Equal(contents(t, d), want) || totals(d).Entries != int64(len(want)) {
		t.Error("wrong contents after the compaction")
	}
}

func TestSpaceReturnsUnaskedOnceMostIsDeletedAndWritesStop(t *testing.T) {
	const keys, kept = 5000, 500
	for name, remove := range map[string]func(*DB) error{
		"range": func(d *DB) error { return d.DeleteRange(Range{Start: numbered(kept)}) },
		// In one batch, or a pause among the deletes would pass for their end.
		"each": func(d *DB) (err error) {
			b := d.NewBatch()
			for i := kept; i < keys; i++ {
				err = errors.Join(err, b.Delete(numbered(i)))
			}
			return errors.Join(err, d.Apply(b))
		},
	} {
		d, err := openWith(t.TempDir(), nil, func(h *engine.Host) { h.Tick = time.Millisecond })
		testenv.Check(t, err)
		fill(t, d, keys)
		testenv.Check(t, d.Compact(t.Context(), Range{}))
		before := totals(d).SizeBytes
		testenv.Check(t, remove(d))
		await(d, func(s engine.Activity) bool {
			runs := s.Runs
			return len(runs) == 1 && runs.SizeBytes() < before/2 && s.Merges == 0
		})
		if sum := totals(d); sum.Entries != kept || sum.SizeBytes > before/8 || len(contents(t, d)) != kept {
			t.Errorf("%s: %d bytes became %+v", name, before, sum)
		}
		testenv.Check(t, d.Close())
	}
}

func TestAScanThatDeletesEachKeyVisitsEveryKeyOnce(t *testing.T) {
	d := openStore(t, t.TempDir(), &Options{MemtableSize: 16 << 10})
	fill(t, d, 3000)
	it, err := d.NewIter(Range{})
	testenv.Check(t, err)
	n := 0
	for ; it.Next(); n++ {
		if !bytes.Equal(it.Key(), numbered(n)) {
			t.Fatalf("key %d is %q", n, it.Key())
		}
		testenv.Check(t, d.Delete(it.Key()))
	}
	if testenv.Check(t, it.Close()); n != 3000 || len(contents(t, d)) != 0 {
		t.Errorf("visited %d keys", n)
	}
}

// liveBytes is the live heap, and the memtables, which may lie outside it.
func liveBytes(d *DB) int64 {
	// What background work allocates during a collection counts as live, so the
	// least of a few is nearest the truth.
	least := int64(math.MaxInt64)
	for range 3 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		least = min(least, int64(stats.HeapAlloc))
	}
	if d == nil {
		return least
	}
	return least + d.Stats().MemtableBytes
}

func TestMemoryStaysWithinTheLimitUnderRangeDeletesAndCompaction(t *testing.T) {
	if testing.Short() {
		t.Skip("writes several times the limit")
	}
	const limit = 16 << 20
	for _, noMmap := range []bool{false, true} {
		rng, value := rand.New(rand.NewPCG(testenv.Seed(t), 0)), make([]byte, 200)
		base, peak := liveBytes(nil), int64(0)
		d := openStore(t, t.TempDir(), &Options{MemoryLimit: limit, NoMmap: noMmap})
		for n := range 150_000 {
			if i := rng.IntN(1 << 26); n%2 == 0 {
				testenv.Check(t, d.DeleteRange(Range{Start: numbered(i), End: numbered(i + 1)}))
			} else {
				testenv.Check(t, d.Put(numbered(i), value))
			}
			if n%10_000 == 0 {
				peak = max(peak, liveBytes(d)-base)
			}
		}
		if testenv.Check(t, d.Close()); peak > limit {
			t.Errorf("NoMmap %v: %d bytes were live under a limit of %d", noMmap, peak, limit)
		}
		t.Logf("NoMmap %v: peak %d", noMmap, peak)
	}
}

func TestRecoveryOfALargeLogGoesOneMemtableAtATime(t *testing.T) {
	testenv.SkipUnderRace(t)
	files, _, _ := crashedLog(t, 1000)
	d, err := openSim(files.mount(t), &Options{MemtableSize: 32 << 10, Plan: &costmodel.Plan{Ratio: 32, Levels: testPlan(5, costmodel.VEST).Levels}})
	testenv.Check(t, err)
	if stats := d.Stats(); stats.MemtableBytes != 0 || stats.Levels[0].Runs < 8 || checkSteps(t, d) != 1001 {
		t.Errorf("after recovery: %+v", stats)
	}
	testenv.Check(t, d.Close())
}
