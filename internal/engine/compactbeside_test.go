package engine_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

// mergeGate holds up the merges that it is told to, at their first file.
type mergeGate struct {
	unsyncedFS
	// toHold is how many more merges to hold. Each is announced on held, and waits for release.
	toHold        atomic.Int32
	held, release chan struct{}
	// onlyCompact lets the store's own merges pass.
	onlyCompact bool
	// failure, if set, is what those merges then meet.
	failure error
}

func newMergeGate() *mergeGate {
	return &mergeGate{held: make(chan struct{}, 16), release: make(chan struct{})}
}

type mergeGateDir struct {
	vfs.Dir
	gate *mergeGate
}

func (g *mergeGate) OpenDir(path string) (vfs.Dir, error) {
	dir, err := g.unsyncedFS.OpenDir(path)
	return mergeGateDir{dir, g}, err
}

// use makes a store go through the gate, and never find itself idle.
func (g *mergeGate) use(h *engine.Host) { h.FS, h.Tick = g, time.Hour }

func calledBy[F any](function F) bool {
	name := runtime.FuncForPC(reflect.ValueOf(function).Pointer()).Name()
	return strings.Contains(string(debug.Stack()), name+"(")
}

func (g *mergeGate) holds() bool {
	if g.toHold.Load() <= 0 || !calledBy(compaction.Run) || g.onlyCompact && !calledBy((*engine.Keyspace).Compact) {
		return false
	}
	return g.toHold.Add(-1) >= 0
}

func (d mergeGateDir) Create(name string) (vfs.File, error) {
	if g := d.gate; g.holds() {
		g.held <- struct{}{}
		<-g.release
		if g.failure != nil {
			return nil, g.failure
		}
	}
	return d.Dir.Create(name)
}

// scribbler writes at random to a keyspace, and keeps what it must then hold.
type scribbler struct {
	rng  *rand.Rand
	k    *Keyspace
	want map[string]string
}

func (s *scribbler) write(n int) error {
	for range n {
		key := numbered(s.rng.IntN(3000))
		var err error
		switch s.rng.IntN(200) {
		case 0:
			err = s.load(key)
		case 1, 2, 3, 4, 5, 6, 7, 8, 9, 10:
			delete(s.want, string(key))
			err = s.k.Delete(key)
		default:
			s.want[string(key)] = fmt.Sprintf("%0100x", s.rng.Uint64())
			err = s.k.Put(key, []byte(s.want[string(key)]))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scribbler) load(key []byte) error {
	l, err := s.k.NewLoader(nil)
	if err != nil {
		return err
	}
	s.want[string(key)] = fmt.Sprint("loaded ", s.rng.Uint64())
	return errors.Join(l.Put(key, []byte(s.want[string(key)])), l.Commit(context.Background()))
}

func (s *scribbler) check(t *testing.T, when string) {
	t.Helper()
	if !maps.Equal(contents(t, s.k), s.want) {
		t.Fatalf("the contents are wrong %s", when)
	}
}

// A writer that waited for the merge that is held would never end.
func TestWritesGoOnWhileACompactIsHeldUp(t *testing.T) {
	short := testPlan(1, costmodel.VEST)
	short.Levels = short.Levels[:2]
	plans := map[string]*costmodel.Plan{"two levels": short, "tiered": testPlan(5, costmodel.VEST), "leveled": testPlan(1, costmodel.VEST), "mixed": testPlan(3, costmodel.VEST, costmodel.SSTable)}
	ranges := map[string]Range{"all": {}, "a part": {Start: numbered(1000), End: numbered(1500)}}
	seed := testenv.Seed(t)
	for planName, plan := range plans {
		for rangeName, r := range ranges {
			for _, cancels := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s, %s, cancelled %v", planName, rangeName, cancels), func(t *testing.T) {
					t.Parallel()
					gate := newMergeGate()
					gate.onlyCompact = true
					d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10, Plan: plan}, gate.use)
					testenv.Check(t, err)
					s := scribbler{rand.New(rand.NewPCG(seed, 3)), keyspace(t, d, ""), map[string]string{}}
					testenv.Check(t, errors.Join(s.write(600), d.Put(numbered(1200), nil)))
					// The snapshot keeps two versions of a key, so Compact has a file to write.
					_, err = d.NewSnapshot()
					testenv.Check(t, errors.Join(err, d.Delete(numbered(1200))))
					delete(s.want, string(numbered(1200)))
					ctx, cancel := context.WithCancel(t.Context())
					defer cancel()
					gate.toHold.Store(1)
					result := make(chan error, 1)
					go func() { result <- d.Compact(ctx, r) }()
					select {
					case <-gate.held:
					case err := <-result:
						t.Fatalf("Compact wrote nothing, and gave %v", err)
					}
					testenv.Check(t, s.write(testenv.Scale(1500, 3000, 3000)))
					s.check(t, "during the Compact")
					if cancels {
						cancel()
					}
					close(gate.release)
					if err := <-result; err != nil && !errors.Is(err, context.Canceled) {
						t.Fatal(err)
					}
					s.check(t, "after the Compact")
					testenv.Check(t, errors.Join(s.write(300), d.Compact(t.Context(), Range{})))
					s.check(t, "after another")
					testenv.Check(t, d.Close())
				})
			}
		}
	}
}

func TestCompactsTakeTurnsAndLeaveRoomForLevelZero(t *testing.T) {
	gate := newMergeGate()
	d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10}, gate.use)
	testenv.Check(t, err)
	names := []string{"a", "b", "c", "a"}
	for _, name := range names {
		testenv.Check(t, errors.Join(keyspace(t, d, name).Put(numbered(1), nil), d.Flush()))
	}
	gate.toHold.Store(1)
	var callers sync.WaitGroup
	for _, name := range names {
		k := keyspace(t, d, name)
		callers.Go(func() {
			if err := k.Compact(t.Context(), Range{}); err != nil {
				t.Error(err)
			}
		})
	}
	<-gate.held
	s := scribbler{rand.New(rand.NewPCG(testenv.Seed(t), 4)), keyspace(t, d, ""), map[string]string{}}
	for range 30 {
		testenv.Check(t, s.write(100))
		await(d, func(s engine.Activity) bool {
			if s.Manual != 1 {
				t.Errorf("%d calls of Compact run at once", s.Manual)
			}
			return true
		})
	}
	if d.Stats().Levels[0].Runs > engine.StopPressure*d.Stats().Plan.Ratio+len(names)+engine.Of(d).MaxMemtables() {
		t.Errorf("level 0 was not merged: %+v", d.Stats().Levels)
	}
	close(gate.release)
	callers.Wait()
	s.check(t, "at the end")
	testenv.Check(t, d.Close())
}

func TestWritesGoOnWhileTheStoreMergesAWholeTreeUnasked(t *testing.T) {
	for _, besideACompact := range []bool{false, true} {
		gate := newMergeGate()
		d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10}, gate.use)
		testenv.Check(t, err)
		other := keyspace(t, d, "other")
		fill(t, d, 1000)
		testenv.Check(t, errors.Join(other.Put(nil, nil), d.Flush(), other.Put(nil, nil), d.Compact(t.Context(), Range{})))
		settle(d)
		result := make(chan error, 1)
		if besideACompact {
			gate.toHold.Store(1)
			go func() { result <- other.Compact(t.Context(), Range{}) }()
			<-gate.held
		} else {
			result <- nil
		}
		gate.toHold.Store(1)
		s := scribbler{rand.New(rand.NewPCG(testenv.Seed(t), 5)), keyspace(t, d, ""), contents(t, d)}
		b := d.NewBatch()
		for i := range 600 { // so that much of the tree is dead
			testenv.Check(t, b.Delete(numbered(i)))
			delete(s.want, string(numbered(i)))
		}
		testenv.Check(t, errors.Join(d.Apply(b), d.Flush()))
		<-gate.held
		testenv.Check(t, s.write(3000))
		close(gate.release)
		testenv.Check(t, <-result)
		settle(d)
		s.check(t, "at the end")
		testenv.Check(t, d.Close())
	}
}

func TestSunkRunsAreNotMergedAgainSoonAfterAFailure(t *testing.T) {
	gate := newMergeGate()
	d, err := openWith(t.TempDir(), &Options{Plan: testPlan(1, costmodel.VEST)}, gate.use)
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(d.Put(lease, nil), d.Compact(t.Context(), Range{}), d.Put(lease, nil)))
	gate.toHold.Store(1)
	gate.failure = errInjected
	result := make(chan error, 1)
	go func() { result <- d.Compact(t.Context(), Range{}) }()
	<-gate.held
	testenv.Check(t, errors.Join(d.Put(keyX, nil), d.Flush()))
	engine.Of(d).HoldTidying(time.Hour) // as after a failure that took minutes
	await(d, func(s engine.Activity) bool { return len(s.Runs.Level(4)) == 2 })
	close(gate.release)
	wantError(t, <-result, errInjected)
	settle(d)
	if runs := d.Stats().Levels[4].Runs; runs != 2 {
		t.Errorf("the last level has %d runs", runs)
	}
	testenv.Check(t, d.Close())
}
