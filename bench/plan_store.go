package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/cost/planner"
)

// planMemoryBytes gives each store a cache that holds its SSTables.
const planMemoryBytes = 1 << 30

// planStore is a store under one plan. Every workload runs on it in every round,
// so each meets the tree in all the states that it goes through.
type planStore struct {
	db    *db.DB
	input *planInput
	// Each workload has a stream of its own, so the write-heavy one is the same for all plans.
	streams []*rand.Rand
	value   []byte

	// foreground has, for each workload, the calling thread's time per operation in each turn.
	foreground []samples
	// background is the time of all other threads, which the updates cause.
	background time.Duration
	updates    int
	// After each turn: the number of runs, and what a stored entry took.
	runs, storedEntryBytes samples
	peakBytes              int64
	levels                 int
}

func openPlanStore(dir string, plan costmodel.Plan, memtableBytes int, input *planInput) (_ *planStore, err error) {
	s := &planStore{input: input, value: make([]byte, input.ValueBytes), foreground: make([]samples, len(planWorkloads))}
	for i := range planWorkloads {
		s.streams = append(s.streams, rand.New(rand.NewPCG(7, uint64(i))))
	}
	if err := s.load(dir, plan); err != nil {
		return nil, err
	}
	s.db, err = db.Open(dir, &db.Options{Plan: &plan, MemtableSize: int64(memtableBytes), MemoryLimit: planMemoryBytes})
	return s, err
}

// load leaves every key in one run in the last level, without the merges on the way there.
func (s *planStore) load(dir string, plan costmodel.Plan) (err error) {
	plan.Levels = slices.Repeat(plan.Levels[len(plan.Levels)-1:], len(plan.Levels))
	if s.db, err = db.Open(dir, &db.Options{Plan: &plan}); err != nil {
		return err
	}
	for i := 0; i < s.input.Count && err == nil; i++ {
		err = s.put(s.input.All().At(i), s.streams[0])
	}
	s.updates = 0
	return errors.Join(err, s.db.Compact(context.Background(), db.Range{}), s.db.Close())
}

// keepAwake writes to each store now and then. One that waits for its turn would
// otherwise find itself idle, and merge its whole tree in another's time.
func keepAwake(stores []*planStore) (stop func() error) {
	quit, result := make(chan struct{}), make(chan error)
	go func() {
		input, rng := stores[0].input, rand.New(rand.NewPCG(8, 9))
		key, value := input.All().At(0), make([]byte, input.ValueBytes)
		input.fill(value, key, rng)
		for err := error(nil); ; {
			select {
			case <-quit:
				result <- err
				return
			case <-time.After(400 * time.Millisecond):
			}
			for _, s := range stores {
				err = errors.Join(err, s.db.Put(key, value))
			}
		}
	}()
	return func() error { close(quit); return <-result }
}

func cpuClock(id int32) time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(id, &now) // Linux has had both clocks since 2.6.12
	return time.Duration(now.Nano())
}

// turn runs so many operations of the first workload, and a slice of each other.
// It ends when the work that they caused has.
func (s *planStore) turn(operations int, slice time.Duration) error {
	const batch = 20
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	others := func() time.Duration {
		return cpuClock(unix.CLOCK_PROCESS_CPUTIME_ID) - cpuClock(unix.CLOCK_THREAD_CPUTIME_ID)
	}
	before := others()
	for i, w := range planWorkloads {
		done, start, began := 0, cpuClock(unix.CLOCK_THREAD_CPUTIME_ID), time.Now()
		for ; done == 0 || i == 0 && done < operations || i > 0 && time.Since(began) < slice; done += batch {
			for range batch {
				if err := s.operate(w.Mix, s.streams[i]); err != nil {
					return fmt.Errorf("%s under the plan %v: %w", w.Name, s.db.Stats().Plan, err)
				}
			}
		}
		s.foreground[i] = append(s.foreground[i], float64(cpuClock(unix.CLOCK_THREAD_CPUTIME_ID)-start)/float64(done))
		for s.db.Stats().Busy {
			time.Sleep(2 * time.Millisecond)
		}
	}
	s.background += others() - before
	s.observe()
	return nil
}

func (s *planStore) put(key []byte, rng *rand.Rand) error {
	s.updates++
	s.input.fill(s.value, key, rng)
	return s.db.Put(key, s.value)
}

// operate does one operation of a mix, and checks its answer.
func (s *planStore) operate(mix planner.Workload, rng *rand.Rand) error {
	in, n := s.input, rng.IntN(s.input.Count)
	switch pick := 100 * rng.Float64(); {
	case pick < mix.Updates:
		return s.put(in.All().At(n), rng)
	case pick < mix.Updates+mix.Hits:
		key := in.All().At(n)
		if value, err := s.db.AppendGet(s.value[:0], key); err != nil || !dataset.Matches(key, value, in.ValueBytes) {
			return errors.Join(fmt.Errorf("wrong value for %q", key), err)
		}
	case pick < mix.Updates+mix.Hits+mix.Misses:
		if _, err := s.db.AppendGet(s.value[:0], in.Misses().At(n)); !errors.Is(err, db.ErrNotFound) {
			return errors.Join(fmt.Errorf("%q was not reported absent", in.Misses().At(n)), err)
		}
	default:
		return s.scan(n % len(in.scans.Want))
	}
	return nil
}

func (s *planStore) scan(n int) error {
	it, err := s.db.NewIter(db.Range{})
	if err != nil {
		return err
	}
	var got dataset.Digest
	start := s.input.scans.Starts.At(n)
	for ok := it.SeekGE(start); ok; ok = got.Entries < planRangeLength && it.Next() {
		got.Add(it.Key(), it.Value())
	}
	if err := it.Close(); err != nil || got != s.input.scans.Want[n] {
		return errors.Join(fmt.Errorf("wrong scan from %q", start), err)
	}
	return nil
}

func (s *planStore) observe() {
	var sum db.LevelStats
	levels := 0
	for _, l := range s.db.Stats().Levels {
		sum.Runs, sum.Entries, sum.SizeBytes, levels = sum.Runs+l.Runs, sum.Entries+l.Entries, sum.SizeBytes+l.SizeBytes, levels+min(l.Runs, 1)
	}
	s.runs, s.storedEntryBytes = append(s.runs, float64(sum.Runs)), append(s.storedEntryBytes, float64(sum.SizeBytes)/float64(sum.Entries))
	s.peakBytes, s.levels = max(s.peakBytes, sum.SizeBytes), max(s.levels, levels)
}

func (s samples) mean() (mean float64) {
	for _, x := range s {
		mean += x / float64(len(s))
	}
	return mean
}

// summarise charges each workload the background time of its share of updates.
func (s *planStore) summarise(p *planOutcome) {
	for i, w := range planWorkloads {
		p.Nanos[i].Measured = s.foreground[i].mean() + w.Mix.Updates/100*float64(s.background)/float64(s.updates)
	}
	stats := s.db.Stats()
	writtenBytes := stats.FlushedBytes + stats.CompactedBytes
	p.Written.Measured = float64(writtenBytes) / s.storedEntryBytes.mean() / float64(s.updates)
	p.Runs.Measured, p.DiskBytes.Measured, p.Levels = s.runs.mean(), float64(s.peakBytes), s.levels
	p.Turns = len(s.runs)
}
