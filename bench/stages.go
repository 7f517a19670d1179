package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

// kvRun takes the stores through the stages, on one set of keys.
//
// A store that may have background work is the only one open. Otherwise all are
// open and take turns, so that a slow spell of the machine hits them alike.
type kvRun struct {
	*kvOptions
	set    *dataset.Set
	dir    string
	steps  map[string]step
	result kvResult
}

func newKVRun(o *kvOptions, set *dataset.Set) *kvRun {
	r := &kvRun{kvOptions: o, set: set, steps: map[string]step{}, result: kvResult{
		data: data{set.Shape.Name, set.Count, set.ValueBytes}, pace: o.pace,
		Machine: thisMachine(o.kinds), Nanos: map[string]map[string]samples{},
	}}
	for _, k := range o.kinds {
		r.result.Stores = append(r.result.Stores, k.Name)
	}
	return r
}

func (r *kvRun) run(dir string) error {
	r.dir = dir
	progress("%s", r.result.title())
	for _, p := range r.phases {
		if p.prepare != nil {
			r.steps[p.name] = p.prepare(r.set)
		}
	}
	for _, stage := range []func() error{r.load, r.readWarm, r.readCold, r.change, r.putSynced} {
		if err := stage(); err != nil {
			return err
		}
	}
	return nil
}

// chosen returns the phases to run in those stages.
func (r *kvRun) chosen(stages ...stage) []phase {
	return slices.DeleteFunc(slices.Clone(r.phases), func(p phase) bool { return !slices.Contains(stages, p.stage) })
}

func (r *kvRun) config() store.Config { return store.Holding(r.set.Count, r.set.ValueBytes) }

func (r *kvRun) dirOf(k store.Kind) string { return filepath.Join(r.dir, k.Name) }

func (r *kvRun) open(k store.Kind) (*session, error) {
	return openSession(k, r.dirOf(k), r.config(), r.set, 2)
}

func (r *kvRun) alone(k store.Kind, work func(*session) error) error {
	runtime.GC()
	s, err := r.open(k)
	if err != nil {
		return err
	}
	return s.closeAfter(work)
}

// together opens every store for work.
func (r *kvRun) together(open func(store.Kind) (*session, error), work func([]*session) error) (err error) {
	var sessions []*session
	defer func() {
		for _, s := range sessions {
			err = errors.Join(err, s.close())
		}
	}()
	for _, k := range r.kinds {
		s, err := open(k)
		if err != nil {
			return err
		}
		sessions = append(sessions, s)
	}
	return work(sessions)
}

// measure times n slices, one straight after another.
func (r *kvRun) measure(s *session, p phase, n int) error {
	return r.profiler.during(s.name, p.name, func() error {
		for range n {
			nanos, err := s.timeSlice(p, r.steps[p.name], r.Slice)
			if err != nil {
				return err
			}
			r.result.add(p.name, s.name, nanos)
		}
		return nil
	})
}

// takeTurns gives each store a slice of each phase, round after round. The
// first round is short and not counted.
func (r *kvRun) takeTurns(sessions []*session, phases []phase) error {
	runtime.GC()
	for round := range 1 + r.Slices {
		for _, p := range phases {
			for _, s := range sessions {
				var err error
				switch {
				case p.colomOnly && s.name != store.CoLoM:
				case round == 0:
					_, err = s.timeSlice(p, r.steps[p.name], r.Slice/2)
				default:
					err = r.measure(s, p, 1)
				}
				if err != nil {
					return fmt.Errorf("%s: %w", s.name, err)
				}
			}
		}
	}
	return nil
}

func (r *kvRun) load() error {
	if len(r.chosen(synced)) == len(r.phases) {
		return nil
	}
	r.set.All()
	for _, k := range r.kinds {
		progress("  loading %s", k.Name)
		err := r.alone(k, func(s *session) error {
			if err := r.fill(s); err != nil {
				return err
			}
			for _, p := range r.chosen(loaded) {
				if err := r.measure(s, p, r.Slices); err != nil {
					return err
				}
			}
			if len(r.chosen(compacted, evicted, changing)) == 0 {
				return nil
			}
			return s.store.Compact()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *kvRun) fill(s *session) error {
	if s.name != store.CoLoM && len(r.chosen(loading, loaded)) == 0 {
		r.result.note("No phase depended on the load, so the peers were loaded in sorted batches.")
		return s.putRest(0)
	}
	var budget time.Duration
	if s.name != store.CoLoM && s.name != store.Pebble {
		budget = r.budget
		r.set.Sorted() // sorting in mid-load would let background work catch up
	}
	var done int
	var nanos float64
	put := func() (err error) {
		done, nanos, err = s.putSingly(budget)
		return err
	}
	if len(r.chosen(loading)) == 0 {
		if err := put(); err != nil {
			return err
		}
	} else if err := r.profiler.during(s.name, "put", put); err != nil {
		return err
	} else {
		r.result.add("put", s.name, nanos)
	}
	if done < r.set.Count {
		r.result.note("%s's put covers the first %s keys, which took %v; it loaded the rest in sorted batches.",
			s.name, display.Count(int64(done)), budget)
	}
	return s.putRest(done)
}

func (r *kvRun) readWarm() error {
	phases := r.chosen(compacted)
	if len(phases) == 0 {
		return nil
	}
	progress("  reading")
	return r.together(r.open, func(sessions []*session) error {
		for _, s := range sessions {
			if err := s.warm(); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
		}
		return r.takeTurns(sessions, phases)
	})
}

func (r *kvRun) readCold() error {
	for _, p := range r.chosen(evicted) {
		progress("  reading with the files evicted")
		for round := range r.Slices {
			for _, k := range r.kinds {
				if err := r.coldRound(k, p, round); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// coldRound does a fixed number of gets, since each one warms the store for the next.
func (r *kvRun) coldRound(k store.Kind, p phase, round int) error {
	if err := evictFiles(r.dirOf(k)); err != nil {
		return err
	}
	// Where the system keeps no count, both readings are zero.
	readBefore, _ := procBytes("io", "read_bytes")
	start := time.Now()
	s, err := r.open(k)
	if err != nil {
		return err
	}
	opening := time.Since(start)
	s.clients[0].hit, p.stride = round*r.coldGets, r.coldGets
	var nanos float64
	err = s.closeAfter(func(s *session) error {
		return r.profiler.during(s.name, p.name, func() (err error) {
			nanos, err = s.timeSlice(p, r.steps[p.name], 0)
			return err
		})
	})
	if read, _ := procBytes("io", "read_bytes"); read == readBefore {
		r.result.note("%s read nothing from a disk after its files were evicted, so that is not measured.", k.Name)
		return err
	}
	r.result.add(p.name, k.Name, nanos)
	r.result.add(coldOpen, k.Name, float64(opening))
	return err
}

func (r *kvRun) change() error {
	phases := r.chosen(changing)
	if len(phases) == 0 {
		return nil
	}
	progress("  reading and writing")
	for _, k := range r.kinds {
		if err := cacheFiles(r.dirOf(k)); err != nil {
			return err
		}
		err := r.alone(k, func(s *session) error {
			err := s.warm()
			for i := 0; err == nil && i < len(phases); i++ {
				err = r.measure(s, phases[i], r.Slices)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// putSynced uses new stores, which take too little to have background work.
func (r *kvRun) putSynced() error {
	for _, p := range r.chosen(synced) {
		progress("  %s", p.title)
		config := r.config()
		config.Sync, config.Writers = true, p.goroutines
		open := func(k store.Kind) (*session, error) {
			return openSession(k, r.dirOf(k)+"-"+p.name, config, r.set, p.goroutines)
		}
		if err := r.together(open, func(sessions []*session) error { return r.takeTurns(sessions, []phase{p}) }); err != nil {
			return err
		}
	}
	return nil
}
