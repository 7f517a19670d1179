//go:build !(386 || arm || mips || mipsle)

package ycsb_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

// go-ycsb seeds its generators from the clock, so these tests cannot be replayed.
// What they assert of random draws has a margin of six standard deviations or more.

func load(t *testing.T, store ycsb.Store, settings ...string) {
	t.Helper()
	_, err := newWorkload(t, "a", settings...).Load(t.Context(), store, nil)
	testenv.Check(t, err)
}

func run(t *testing.T, store ycsb.Store, name string, settings ...string) ycsb.Result {
	t.Helper()
	result, err := newWorkload(t, name, settings...).Run(t.Context(), store, nil)
	if err != nil {
		t.Fatalf("%s with %v: %v", name, settings, err)
	}
	return result
}

func counts(r ycsb.Result) map[ycsb.Operation]int64 {
	n := map[ycsb.Operation]int64{}
	for _, l := range r.Latencies {
		n[l.Operation] = l.Count
	}
	return n
}

// values is a store that notes each distinct value put in it.
type values struct {
	ycsb.Store
	seen sync.Map
}

func (v *values) Put(_, value []byte) error {
	if _, repeated := v.seen.LoadOrStore(string(value), true); repeated {
		return errors.New("two threads drew the same record")
	}
	return nil
}

func TestThreadsDrawDifferentlyUnderACoarseClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // whose clock stands still while anything runs
		load(t, &values{}, "threadcount=4")
	})
}

func TestSuiteDoesTheStandardMixesAndKeepsEveryRecord(t *testing.T) {
	mixes := map[string]map[ycsb.Operation]float64{
		"A": {ycsb.Read: 0.5, ycsb.Update: 0.5},
		"B": {ycsb.Read: 0.95, ycsb.Update: 0.05},
		"C": {ycsb.Read: 1},
		"D": {ycsb.Read: 0.95, ycsb.Insert: 0.05},
		"E": {ycsb.Scan: 0.95, ycsb.Insert: 0.05},
		"F": {ycsb.Read: 0.5, ycsb.ReadModifyWrite: 0.5},
	}
	for _, threads := range []int{1, 4} {
		const operations = 1001
		store := openEmbedded(t)
		suite, err := ycsb.NewSuite(small("dataintegrity=true", fmt.Sprint("operationcount=", operations), fmt.Sprint("threadcount=", threads)))
		testenv.Check(t, err)
		loaded, err := suite.Load(t.Context(), store, nil)
		testenv.Check(t, err)
		results, err := suite.Run(t.Context(), store, nil)
		testenv.Check(t, err)
		if loaded.Count() != 1000 || len(results) != len(mixes) {
			t.Fatalf("loaded %d records and ran %d workloads", loaded.Count(), len(results))
		}

		unseen := loaded.Count()
		for _, r := range results {
			if r.Count() != operations || r.Threads != threads || len(r.Latencies) != len(mixes[r.Name]) {
				t.Errorf("%d threads: %+v", threads, r)
			}
			for op, share := range mixes[r.Name] {
				if n := counts(r)[op]; math.Abs(float64(n)-share*operations) > 6*math.Sqrt(operations*share*(1-share)) {
					t.Errorf("%s: %d of %d are %s, want a share of %v", r.Name, n, operations, op, share)
				}
			}
			unseen += counts(r)[ycsb.Insert]
		}
		testenv.Check(t, store.Scan(nil, []byte{0xff}, math.MaxInt, func(_, _ []byte) error { unseen--; return nil }))
		if unseen != 0 {
			t.Errorf("%d threads: a scan missed %d records", threads, unseen)
		}
	}
}

// spyStore notes what one thread asks for.
type spyStore struct {
	ycsb.Store
	draws  map[string]int
	limits []int
}

func (s *spyStore) AppendGet(dst, key []byte) ([]byte, error) {
	s.draws[string(key)]++
	return s.Store.AppendGet(dst, key)
}

func (s *spyStore) Scan(start, end []byte, limit int, visit func(key, value []byte) error) error {
	s.draws[string(start)]++
	s.limits = append(s.limits, limit)
	return s.Store.Scan(start, end, limit, visit)
}

func TestStandardKeysAreSkewedAndScansVaryInLength(t *testing.T) {
	store := newMapStore()
	load(t, store)
	for _, name := range []string{"a", "b", "c", "e", "f"} {
		spy := &spyStore{Store: store, draws: map[string]int{}}
		run(t, spy, name, "operationcount=5000")
		hottest := 0
		for _, n := range spy.draws {
			hottest = max(hottest, n)
		}
		// Zipfian draws give the hottest key about 190; uniform ones about 15.
		if hottest < 80 {
			t.Errorf("%s: the hottest key was drawn %d times", name, hottest)
		}
		if name == "e" && (slices.Min(spy.limits) != 1 || slices.Max(spy.limits) != 100) {
			t.Errorf("scans are of %d to %d records", slices.Min(spy.limits), slices.Max(spy.limits))
		}
	}
}

func TestZipfianDrawsAreExactlyTheLoadedKeys(t *testing.T) {
	for _, records := range []int{1, 2, 7} {
		spy := &spyStore{Store: newMapStore(), draws: map[string]int{}}
		count := fmt.Sprint("recordcount=", records)
		load(t, spy, count)
		run(t, spy, "c", count, "insertproportion=0.5", "operationcount=3000")
		if len(spy.draws) != records {
			t.Errorf("%d of %d records were drawn", len(spy.draws), records)
		}
	}
}

func TestEveryAcceptedShapeRunsWithoutAMiss(t *testing.T) {
	for _, shape := range []string{
		"requestdistribution=uniform recordcount=1",
		"requestdistribution=sequential insertstart=300 insertcount=50",
		"requestdistribution=zipfian insertstart=999",
		"requestdistribution=latest recordcount=3",
		"requestdistribution=latest threadcount=8",
		"requestdistribution=hotspot recordcount=5",
		"requestdistribution=exponential recordcount=1",
		"fieldlengthdistribution=uniform readallfields=false",
		"fieldlengthdistribution=zipfian fieldlength=2 writeallfields=true",
		"dataintegrity=T fieldlength=1 fieldcount=1",
		"dataintegrity=true keyprefix=${x table= insertorder=ordered zeropadding=12",
		"scanlengthdistribution=zipfian threadcount=4 operationcount=3",
		"target=1000000",
	} {
		store := newMapStore()
		settings := strings.Fields("insertproportion=0.3 scanproportion=0.3 readmodifywriteproportion=0.3 maxscanlength=5 " + shape)
		load(t, store, settings...)
		run(t, store, "", settings...)
	}
}

func TestLostAndDamagedRecordsFailTheRun(t *testing.T) {
	settings := []string{"recordcount=5", "dataintegrity=true"}
	for _, name := range []string{"a", "b", "c", "e", "f"} {
		store := newMapStore()
		load(t, store, settings...)
		for _, value := range store.values {
			value[len(value)-1] ^= 1
		}
		_, err := newWorkload(t, name, settings...).Run(t.Context(), store, nil)
		wantError(t, err, "field9 has the wrong value")

		load(t, store, settings...)
		testenv.Check(t, store.Delete([]byte(store.keys[2])))
		if _, err = newWorkload(t, name, "recordcount=5").Run(t.Context(), store, nil); !errors.Is(err, db.ErrNotFound) {
			t.Errorf("%s: got %v, want ErrNotFound", name, err)
		}
	}
}

// hookedStore calls hook in place of its hundredth Put.
type hookedStore struct {
	ycsb.Store
	puts atomic.Int64
	hook func() error
}

func (s *hookedStore) Put(key, value []byte) error {
	if s.puts.Add(1) == 100 {
		return s.hook()
	}
	return s.Store.Put(key, value)
}

func TestOneFailureOrACancelStopsAllThreads(t *testing.T) {
	endless := newWorkload(t, "a", "recordcount=2000000000", "threadcount=4")
	full := errors.New("disk full")
	_, err := endless.Load(t.Context(), &hookedStore{Store: newMapStore(), hook: func() error { return full }}, nil)
	if !errors.Is(err, full) {
		t.Errorf("got %v, want %v", err, full)
	}

	_, err = endless.Load(t.Context(), &hookedStore{Store: newMapStore(), hook: func() error { panic("broken") }}, nil)
	wantError(t, err, "panic: broken")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := endless.Load(ctx, &hookedStore{Store: newMapStore(), hook: func() error { cancel(); return nil }}, nil)
	if !errors.Is(err, context.Canceled) || result.Count() < 100 {
		t.Errorf("got %v after %d inserts", err, result.Count())
	}
}

func TestATimeLimitEndsAPacedRunWithoutError(t *testing.T) {
	store := newMapStore()
	load(t, store)
	if n := run(t, store, "c", "operationcount=100000", "target=10", "maxexecutiontime=1").Count(); n == 100000 {
		t.Errorf("all %d operations ran", n)
	}
}

func TestProgressRunsFromNothingToEverything(t *testing.T) {
	var reports []string
	_, err := newWorkload(t, "a").Load(t.Context(), newMapStore(), func(name string, done, total int64) {
		reports = append(reports, fmt.Sprintf("%s %d/%d", name, done, total))
	})
	testenv.Check(t, err)
	if reports[0] != "load 0/1000" || reports[len(reports)-1] != "load 1000/1000" {
		t.Errorf("got %v", reports)
	}
}
