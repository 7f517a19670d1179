package main

import (
	"io"
	"path/filepath"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/simd"
)

var kernelSets = []string{"avx512", "avx2", "portable"}

type simdResult struct {
	// Gets describes the store of each figure for Get.
	Gets    []data  `json:"gets"`
	Machine machine `json:"machine"`
	// Figures has samples by measurement and set of kernels. A set that the CPU
	// lacks has none.
	Figures map[string]map[string]samples `json:"figures"`
}

func (r simdResult) title() string { return r.Machine.CPU }

func getTitle(d data) string { return "Get, ns: " + d.title() }

func runSIMD(args []string, out io.Writer) error {
	var (
		where  places
		timing pace
		shapes []dataset.Shape
		keys   int
	)
	f := newFlags("simd")
	f.places(&where)
	f.pace(&timing)
	f.shapes(&shapes, dataset.Shapes)
	f.count(&keys, "keys", 2_000_000, 1, dataset.MaxKeys, "keys in the store for Get")
	if err := f.parse(args); err != nil {
		return err
	}
	r := simdResult{Machine: thisMachine(nil), Figures: map[string]map[string]samples{}}
	progress("kernels")
	if err := r.measure(simdTask{}, timing); err != nil {
		return err
	}
	for _, shape := range shapes {
		d := data{shape.Name, keys, headlineValueBytes}
		r.Gets = append(r.Gets, d)
		progress("%s", getTitle(d))
		err := where.inScratch(func(dir string) error {
			task := simdTask{data: d, Dir: filepath.Join(dir, store.CoLoM)}
			if err := task.load(); err != nil {
				return err
			}
			return r.measure(task, timing)
		})
		if err != nil {
			return err
		}
	}
	if err := saveResult(&where, "simd", r); err != nil {
		return err
	}
	_, err := io.WriteString(out, simdTables([]simdResult{r}))
	return err
}

// measure has the sets take turns. They are chosen at start-up, so each slice
// needs a process.
func (r *simdResult) measure(task simdTask, timing pace) error {
	task.Slice = timing.Slice
	for range timing.Slices {
		for _, task.Set = range kernelSets {
			figures, err := inChild[map[string]float64]("simd", task, "COLOM_SIMD="+task.Set)
			if err != nil {
				return err
			}
			for title, figure := range figures {
				if r.Figures[title] == nil {
					r.Figures[title] = map[string]samples{}
				}
				r.Figures[title][task.Set] = append(r.Figures[title][task.Set], figure)
			}
		}
	}
	return nil
}

// simdTask is one slice of gets on the store in Dir or, with no Dir, of the kernels.
type simdTask struct {
	data
	Dir, Set string
	Slice    time.Duration
}

func (t simdTask) withStore(work func(*session) error) error {
	s, err := openSession(kindNamed(store.CoLoM), t.Dir, store.Config{}, t.set(), 1)
	if err != nil {
		return err
	}
	return s.closeAfter(work)
}

func (t simdTask) load() error {
	return t.withStore(func(s *session) error {
		if _, _, err := s.putSingly(0); err != nil {
			return err
		}
		return s.store.Compact()
	})
}

func (t simdTask) run() (figures map[string]float64, err error) {
	if simd.Kernels() != t.Set {
		return nil, nil
	}
	if t.Dir == "" {
		return measureKernels(t.Slice / 4)
	}
	var nanos float64
	err = t.withStore(func(s *session) error {
		p := phaseNamed("get")
		do, err := p.prepare(s.set), s.warm()
		// The first slice only warms up.
		for i := 0; i < 2 && err == nil; i++ {
			nanos, err = s.timeSlice(p, do, t.Slice)
		}
		return err
	})
	return map[string]float64{getTitle(t.data): nanos}, err
}
