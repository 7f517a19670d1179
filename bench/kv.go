package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

// data describes a set of keys and values.
type data struct {
	Shape      string `json:"shape"`
	Keys       int    `json:"keys"`
	ValueBytes int    `json:"value_bytes"`
}

func (d data) title() string {
	return fmt.Sprintf("%s, %s keys, %s-byte values", d.Shape, display.Count(int64(d.Keys)), display.Count(int64(d.ValueBytes)))
}

type kvResult struct {
	data
	pace
	Machine machine  `json:"machine"`
	Stores  []string `json:"stores"`
	// Nanos has the time per operation in each slice, by phase and store.
	Nanos map[string]map[string]samples `json:"nanos"`
	Notes []string                      `json:"notes"`
}

// coldOpen names the time to open an evicted store, which the cold phase also yields.
const coldOpen = "coldopen"

func (r *kvResult) add(phase, storeName string, nanos float64) {
	if r.Nanos[phase] == nil {
		r.Nanos[phase] = map[string]samples{}
	}
	r.Nanos[phase][storeName] = append(r.Nanos[phase][storeName], nanos)
}

func (r *kvResult) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.Notes, text) {
		r.Notes = append(r.Notes, text)
	}
}

type kvOptions struct {
	places
	pace
	kinds      []store.Kind
	shapes     []dataset.Shape
	phases     []phase
	valueSizes []int
	keys       int
	coldGets   int
	budget     time.Duration
	profiler   profiler
}

func parseKV(args []string) (*kvOptions, error) {
	o, f := &kvOptions{valueSizes: []int{128}}, newFlags("kv")
	f.places(&o.places)
	f.pace(&o.pace)
	f.stores(&o.kinds)
	f.shapes(&o.shapes, dataset.Shapes)
	f.profiler(&o.profiler)
	choose(f, &o.phases, "phases", phases, phases, func(p phase) string { return p.name })
	f.count(&o.keys, "keys", 2_000_000, 1, dataset.MaxKeys, "keys in each store")
	f.count(&o.coldGets, "coldgets", 500, 1, 1_000_000, "gets after each eviction")
	f.duration(&o.budget, "budget", 10*time.Second, "time after which a peer other than Pebble loads its other keys in batches")
	f.Func("values", "sizes of values in bytes, such as 16,128,1000 (default 128)", func(text string) error {
		o.valueSizes = nil
		for item := range strings.SplitSeq(text, ",") {
			size, err := parseCount(item, dataset.MinValueBytes, maxValueBytes)
			if err != nil {
				return err
			}
			o.valueSizes = append(o.valueSizes, size)
		}
		return nil
	})
	return o, f.parse(args)
}

func runKV(args []string, out io.Writer) error {
	o, err := parseKV(args)
	if err != nil {
		return err
	}
	var results []kvResult
	for _, size := range o.valueSizes {
		for _, shape := range o.shapes {
			r := newKVRun(o, dataset.New(shape, o.keys, size))
			if err := o.inScratch(r.run); err != nil {
				return fmt.Errorf("%s: %w", r.result.title(), err)
			}
			if err := saveResult(&o.places, "kv", r.result); err != nil {
				return err
			}
			results = append(results, r.result)
		}
	}
	if err := o.profiler.save(); err != nil {
		return err
	}
	_, err = io.WriteString(out, paragraphs(kvTables(results), kvRatios(results)))
	return err
}
