package db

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

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/testenv"
	"github.com/colomdb/colom/internal/vfs"
)

// mergeGate holds up the merges that it is told to, at their first file.
type mergeGate struct {
	unsyncedFS
	// toHold is how many more merges to hold. Each is announced on held, and waits for release.
	toHold        atomic.Int32
	held, release chan struct{}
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

func calledByMerge() bool {
	run := runtime.FuncForPC(reflect.ValueOf(compaction.Run).Pointer())
	return strings.Contains(string(debug.Stack()), run.Name()+"(")
}

func (d mergeGateDir) Create(name string) (vfs.File, error) {
	if g := d.gate; g.toHold.Load() > 0 && calledByMerge() && g.toHold.Add(-1) >= 0 {
		g.held <- struct{}{}
		<-g.release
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
	plans := map[string]*costmodel.Plan{"tiered": testPlan(5, costmodel.VEST), "leveled": testPlan(1, costmodel.VEST), "mixed": testPlan(3, costmodel.VEST, costmodel.SSTable)}
	ranges := map[string]Range{"all": {}, "a part": {numbered(1000), numbered(1500)}}
	seed := testenv.Seed(t)
	for planName, plan := range plans {
		for rangeName, r := range ranges {
			for _, cancels := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s, %s, cancelled %v", planName, rangeName, cancels), func(t *testing.T) {
					t.Parallel()
					gate := newMergeGate()
					d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10, Plan: plan}, func(c *config) { c.fs = gate })
					testenv.Check(t, err)
					s := scribbler{rand.New(rand.NewPCG(seed, 3)), &d.main, map[string]string{}}
					testenv.Check(t, errors.Join(s.write(600), d.Flush()))
					settle(d)
					// This leaves something to merge, and no merge due.
					testenv.Check(t, errors.Join(d.Delete(numbered(1200)), d.Flush()))
					delete(s.want, string(numbered(1200)))
					settle(d)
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
	d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10}, func(c *config) { c.fs = gate })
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
	s := scribbler{rand.New(rand.NewPCG(testenv.Seed(t), 4)), &d.main, map[string]string{}}
	for range 30 {
		testenv.Check(t, s.write(100))
		await(d, func(s *scheduler) bool {
			if len(s.jobs) > maxJobs {
				t.Errorf("%d merges run at once", len(s.jobs))
			}
			return true
		})
	}
	if d.Stats().Levels[0].Runs > stopPressure*d.Stats().Plan.Ratio+len(names)+d.config.maxMemtables() {
		t.Errorf("level 0 was not merged: %+v", d.Stats().Levels)
	}
	close(gate.release)
	callers.Wait()
	s.check(t, "at the end")
	testenv.Check(t, d.Close())
}

func TestWritesGoOnWhileTheStoreMergesAWholeTreeUnasked(t *testing.T) {
	gate := newMergeGate()
	d, err := openWith(t.TempDir(), &Options{MemtableSize: 8 << 10}, func(c *config) { c.fs = gate })
	testenv.Check(t, err)
	fill(t, d, 1000)
	testenv.Check(t, d.Compact(t.Context(), Range{}))
	gate.toHold.Store(1)
	s := scribbler{rand.New(rand.NewPCG(testenv.Seed(t), 5)), &d.main, contents(t, d)}
	b := d.NewBatch()
	for i := range 600 { // so that much of the tree is dead
		testenv.Check(t, b.Delete(numbered(i)))
		delete(s.want, string(numbered(i)))
	}
	testenv.Check(t, errors.Join(d.Apply(b), d.Flush()))
	<-gate.held
	testenv.Check(t, s.write(3000))
	close(gate.release)
	settle(d)
	s.check(t, "at the end")
	testenv.Check(t, d.Close())
}
