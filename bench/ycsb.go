package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strconv"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/ycsb"
)

const (
	idleName        = "idle"
	ycsbRecordBytes = 1000
)

var ycsbPhases = []string{"load", "A", "B", "C", "D", "E", "F"}

type ycsbResult struct {
	Records int      `json:"records"`
	Machine machine  `json:"machine"`
	Stores  []string `json:"stores"`
	// Runs has the load and the workloads of each store, and of the idle one.
	Runs map[string][]ycsb.Result `json:"runs"`
}

func (r ycsbResult) title() string { return display.Count(int64(r.Records)) + " records" }

type ycsbOptions struct {
	places
	kinds                          []store.Kind
	phases                         []string
	records, operations, scanCount int
	idleRecords                    int
	profiler                       profiler
}

func runYCSB(args []string, out io.Writer) error {
	o, f := &ycsbOptions{}, newFlags("ycsb")
	f.places(&o.places)
	f.stores(&o.kinds, store.CoLoM, store.Pebble, store.LevelDB)
	f.profiler(&o.profiler)
	choose(f, &o.phases, "workloads", ycsbPhases[1:], ycsbPhases[1:], func(name string) string { return name })
	f.count(&o.records, "records", 1_000_000, 3, dataset.MaxKeys, "records to load")
	f.count(&o.idleRecords, "idlerecords", 1_000_000, 3, dataset.MaxKeys, "most records to load into the idle store, whose time for each does not depend on their number")
	f.count(&o.operations, "operations", 1_000_000, 1, 1<<30, "operations in each workload")
	f.count(&o.scanCount, "eoperations", 0, 0, 1<<30, "operations in workload E, if not 0")
	if err := f.parse(args); err != nil {
		return err
	}
	r := ycsbResult{Records: o.records, Machine: thisMachine(o.kinds), Runs: map[string][]ycsb.Result{}}
	var err error
	if r.Runs[idleName], err = o.runAll(idleName, &idleStore{}, min(o.records, o.idleRecords)); err != nil {
		return err
	}
	for _, k := range o.kinds {
		r.Stores = append(r.Stores, k.Name)
		err := o.inScratch(func(dir string) (err error) {
			r.Runs[k.Name], err = o.runOn(k, dir)
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", k.Name, err)
		}
	}
	if err := errors.Join(saveResult(&o.places, "ycsb", r), o.profiler.save()); err != nil {
		return err
	}
	_, err = io.WriteString(out, ycsbTables([]ycsbResult{r}))
	return err
}

func (o *ycsbOptions) runOn(k store.Kind, dir string) (results []ycsb.Result, err error) {
	s, err := k.Open(dir, store.Holding(o.records, ycsbRecordBytes))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	reader, err := s.NewReader()
	if err != nil {
		return nil, err
	}
	defer reader.Release()
	return o.runAll(k.Name, ycsbStore{s, reader.(store.Visitor)}, o.records)
}

// runAll runs the workloads straight after the load and each other, so each
// meets the background work that the last one left. They draw on all
// the records, however few of them toLoad is.
func (o *ycsbOptions) runAll(name string, s ycsb.Store, toLoad int) (results []ycsb.Result, err error) {
	progress("YCSB on %s", name)
	runtime.GC()
	records := int64(o.records)
	for _, phase := range append([]string{"load"}, o.phases...) {
		workload, run, operations, count := phase, (*ycsb.Workload).Run, o.operations, records
		if phase == "load" {
			workload, run, count = "A", (*ycsb.Workload).Load, int64(toLoad)
		} else if phase == "E" && o.scanCount > 0 {
			operations = o.scanCount
		}
		w, err := ycsb.NewWorkload(workload, ycsb.Properties{
			"recordcount": strconv.FormatInt(count, 10), "operationcount": strconv.Itoa(operations),
		})
		if err != nil {
			return nil, err
		}
		var result ycsb.Result
		err = o.profiler.during(name, phase, func() (err error) {
			result, err = run(w, context.Background(), s, nil)
			return err
		})
		if err != nil {
			return nil, err
		}
		results = append(results, result)
		for _, l := range result.Latencies {
			if l.Operation == ycsb.Insert && phase != "load" {
				records += l.Count
			}
		}
	}
	return results, nil
}

var errNoDeletes = errors.New("workloads A to F delete nothing")

// ycsbStore serves a workload of one thread.
type ycsbStore struct {
	store.Store
	store.Visitor
}

func (ycsbStore) Delete([]byte) error { return errNoDeletes }

func (s ycsbStore) Scan(start, end []byte, limit int, visit func(key, value []byte) error) error {
	return s.Visit(start, end, limit, visit)
}

// idleStore answers every read with the first record that it was given, so it
// takes the time of go-ycsb and the driver alone.
type idleStore struct{ record []byte }

func (s *idleStore) AppendGet(dst, _ []byte) ([]byte, error) { return append(dst, s.record...), nil }
func (s *idleStore) Delete([]byte) error                     { return errNoDeletes }

func (s *idleStore) Put(_, value []byte) error {
	if s.record == nil {
		s.record = bytes.Clone(value)
	}
	return nil
}

func (s *idleStore) Scan(start, _ []byte, limit int, visit func(key, value []byte) error) error {
	for range limit {
		if err := visit(start, s.record); err != nil {
			return err
		}
	}
	return nil
}
