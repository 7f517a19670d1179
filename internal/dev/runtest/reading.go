package runtest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

var purposes = []run.Purpose{run.ForScan, run.ForMerge}

func (s suite) readsWhatWasWritten(t *testing.T) {
	for i, recipe := range recipes(s.seed) {
		if skipped(i) {
			continue
		}
		t.Run(recipe.String(), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(s.seed, uint64(i)))
			s.readBack(t, recipe.build(rng), rng)
		})
	}
	if testing.Short() {
		return
	}
	t.Run("largest-value", func(t *testing.T) {
		m := recipe{keyshape.DenseInts(s.seed), 3, fixedValues(7), fresh, 0}.build(s.rand())
		m.entries[1].Value = bytes.Repeat([]byte("fifteen letters"), entry.MaxValueBytes/15+1)[:entry.MaxValueBytes]
		path, _ := s.store(t, m)
		testenv.Check(t, s.with(t, &disk{}, path, func(r run.Reader) {
			testenv.Check(t, m.checkGet(r, m.entries[1].Key, entry.MaxSeq))
			testenv.Check(t, m.checkWhole(r, run.ForMerge, wholeScan(false, 10)))
		}))
	})
}

func (s suite) readBack(t *testing.T, m *model, rng *rand.Rand) {
	path, data := s.store(t, m)
	testenv.Check(t, s.with(t, &disk{}, path, func(r run.Reader) {
		testenv.Check(t, m.checkSummary(r, len(data)))
		testenv.Check(t, m.checkAtRandom(r, rng, min(10+len(m.entries)/8, 200)))
		testenv.Check(t, m.checkEveryVersion(r))
		for _, purpose := range purposes {
			for _, limit := range []int{1, 2 + rng.IntN(300), 1 << 20} {
				testenv.Check(t, m.checkWhole(r, purpose, wholeScan(rng.IntN(2) == 0, limit)))
			}
			testenv.Check(t, m.checkWhole(r, purpose, wholeScan(false, 256)))
			testenv.Check(t, m.checkWhole(r, purpose, wholeScan(true, 256)))
		}
		testenv.Check(t, r.Verify())
		testenv.Check(t, r.(fault.Suspect).Examine())
	}))
}

// checkWhole runs one scan on a cursor of its own that sees everything.
func (m *model) checkWhole(r run.Reader, purpose run.Purpose, sc scan) error {
	v := newView(r, purpose, entry.MaxSeq)
	defer v.Close()
	return m.checkScan(v, sc)
}

// checkEveryVersion looks up each entry at its sequence number and just below.
// Deep in a long chain of versions it samples, as a lookup may walk the chain.
func (m *model) checkEveryVersion(r run.Reader) error {
	depth := 0
	for i, e := range m.entries {
		if depth++; !m.splitsKey(i) {
			depth = 0
		}
		if depth > 8 && depth%97 != 0 && m.splitsKey(i+1) {
			continue
		}
		if err := errors.Join(m.checkGet(r, e.Key, e.Seq), m.checkGet(r, e.Key, e.Seq-1)); err != nil {
			return err
		}
	}
	return nil
}

// checkAtRandom mixes lookups with short scans on cursors that are used again.
func (m *model) checkAtRandom(r run.Reader, rng *rand.Rand, rounds int) error {
	views := []view{
		newView(r, run.ForScan, entry.MaxSeq), newView(r, run.ForScan, m.view(rng)),
		newView(r, run.ForScan, m.view(rng)), newView(r, run.ForMerge, m.view(rng)),
	}
	defer func() {
		for _, v := range views {
			v.Close()
		}
	}()
	for range rounds {
		for range 4 {
			if err := m.checkGet(r, m.probe(rng), m.view(rng)); err != nil {
				return err
			}
		}
		v := &views[rng.IntN(len(views))]
		if rng.IntN(8) == 0 {
			v.Close()
			*v = newView(r, v.purpose, m.view(rng))
		}
		if err := m.checkScan(*v, m.shortScan(rng)); err != nil {
			return err
		}
	}
	return nil
}

// A format that never said Plain would be correct, and would slow every scan.
func (s suite) scansOfPlainFilesArePlain(t *testing.T) {
	for _, history := range []history{compacted, fresh} {
		m := recipe{keyshape.Tenants(s.seed), 700, variableValues(40), history, 0}.build(s.rand())
		path, _ := s.store(t, m)
		testenv.Check(t, s.with(t, &disk{}, path, func(r run.Reader) {
			c := r.NewCursor(run.ForScan, r.Info().MaxSeq)
			defer c.Close()
			for _, move := range []func(int) (run.Block, error){c.Next, c.Prev} {
				testenv.Check(t, c.Seek(m.entries[300].Key))
				b, err := move(100)
				if err != nil || !b.Plain || len(b.Entries) == 0 {
					t.Errorf("%s file: a block has %d entries, Plain %t, error %v", history, len(b.Entries), b.Plain, err)
				}
			}
		}))
	}
}

func (s suite) readersRunConcurrently(t *testing.T) {
	m := recipe{keyshape.Mixed(s.seed), 4000, outliers(5000, 50), churned, 3}.build(s.rand())
	m.filterBits = 10
	path, data := s.store(t, m)
	testenv.Check(t, s.with(t, &disk{}, path, func(r run.Reader) {
		var group sync.WaitGroup
		for i := range uint64(4) {
			group.Go(func() {
				rng := rand.New(rand.NewPCG(s.seed, i))
				if err := errors.Join(m.checkAtRandom(r, rng, 200), m.checkSummary(r, len(data)), r.Verify()); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	}))
}

// One read from the disk fails: each of the first in turn, then ever sparser ones.
func (s suite) readErrorsAreNotDamage(t *testing.T) {
	m := s.mediumModel()
	path, data := s.store(t, m)
	for i, failAt := 0, int64(1); ; i, failAt = i+1, failAt+1+failAt/16 {
		if skipped(i) {
			continue
		}
		d := &disk{noMap: true, failAt: failAt}
		var failure error
		openErr := s.with(t, d, path, func(r run.Reader) {
			failure = errors.Join(errors.Join(m.survey(r, len(data))...), r.Verify())
			if d.reads.Load() >= failAt {
				// The failure must not be remembered as damage.
				testenv.Check(t, errors.Join(m.survey(r, len(data))...))
			}
		})
		failure = errors.Join(openErr, failure)
		if d.reads.Load() < failAt {
			testenv.Check(t, failure)
			return
		}
		if !errors.Is(failure, errDisk) || isDamage(failure, "") || errors.Is(failure, errWrong) {
			t.Fatalf("read %d failed with %q, and the reader returned: %v", failAt, errDisk, failure)
		}
	}
}
