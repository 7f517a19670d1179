package engine_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func TestAnyPositiveTimeToLiveWorksAndSurvivesTheDeathOfTheProcess(t *testing.T) {
	for _, start := range []time.Time{{}, time.Unix(1e9, 0)} {
		for _, ttl := range []time.Duration{1, time.Hour, math.MaxInt64} {
			fs, now := simfs.New(1), start
			opts := &Options{Now: func() time.Time { return now }}
			d, err := openSim(fs, opts)
			testenv.Check(t, errors.Join(err, d.Put(nil, []byte("older")), d.Flush(), d.PutTTL(nil, []byte("brief"), ttl)))
			fs.End(simfs.ErrKilled)
			_ = d.Close()
			fs, opts.ReadOnly = fs.Restart(), true
			d, err = openSim(fs, opts)
			testenv.Check(t, err)
			if !start.IsZero() { // a clock before 1970 counts as standing at 1970
				now = start.Add(ttl - 1)
			}
			if value, err := d.Get(nil); err != nil || string(value) != "brief" {
				t.Errorf("just before %v: %q, %v", ttl, value, err)
			}
			if now = now.Add(1); !start.IsZero() && ttl != math.MaxInt64 {
				_, err = d.Get(nil)
				wantError(t, err, ErrNotFound)
			}
			testenv.Check(t, d.Close())
		}
	}
}

func TestATimeToLiveThatIsNotPositiveIsRefused(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	b := d.NewBatch()
	if d.PutTTL(nil, nil, 0) == nil || b.PutTTL(nil, nil, -time.Second) == nil || b.Len()+len(contents(t, d)) != 0 {
		t.Error("it was taken")
	}
}

// The second case leaves too much of the tree alive for a merge of all of it.
func TestTheSpaceOfExpiredKeysReturnsUnasked(t *testing.T) {
	for _, lasting := range []int{100, 8000} {
		var clock testClock
		d, err := openWith(t.TempDir(), &Options{Now: clock.now}, func(h *engine.Host) { h.Tick = time.Millisecond })
		testenv.Check(t, err)
		fill(t, d, lasting)
		testenv.Check(t, d.Compact(t.Context(), Range{}))
		before := totals(d).SizeBytes
		b, rng, value := d.NewBatch(), rand.NewChaCha8([32]byte{1}), make([]byte, 1000)
		for i := range 100 {
			_, _ = rng.Read(value)
			testenv.Check(t, b.PutTTL(numbered(i), value, time.Minute))
		}
		testenv.Check(t, errors.Join(d.Apply(b), d.Flush()))
		clock.nanos.Add(int64(time.Minute))
		await(d, func(s engine.Activity) bool { return s.Runs.SizeBytes() < before+5000 })
		if got := len(contents(t, d)); got != lasting-100 {
			t.Errorf("%d keys are left of %d, less the 100 that were overwritten and expired", got, lasting)
		}
		testenv.Check(t, d.Close())
	}
}

func TestKeysHiddenByAClockThatJumpedComeBackUnlessTheyWereMerged(t *testing.T) {
	var clock testClock
	d, err := openWith(t.TempDir(), &Options{Now: clock.now}, func(h *engine.Host) { h.Tick = time.Hour })
	testenv.Check(t, err)
	defer func() { testenv.Check(t, d.Close()) }()
	testenv.Check(t, d.PutTTL(lease, nil, time.Hour))
	for _, merges := range []bool{false, true} {
		clock.nanos.Store(int64(2 * time.Hour))
		_, err := d.Get(lease)
		wantError(t, err, ErrNotFound)
		if merges {
			testenv.Check(t, d.Compact(t.Context(), Range{}))
		}
		clock.nanos.Store(0)
		if _, err := d.Get(lease); (err == nil) == merges {
			t.Errorf("merged %v, and then read: %v", merges, err)
		}
	}
}
