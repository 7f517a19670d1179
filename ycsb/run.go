package ycsb

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	goycsb "github.com/pingcap/go-ycsb/pkg/ycsb"
)

// Progress is told how far the load or run with this name has come: at its
// start, ten times a second, and at its end. It is called on the caller's
// goroutine, and may be nil.
type Progress func(name string, done, total int64)

const progressInterval = 100 * time.Millisecond

var errTimeLimit = errors.New("maxexecutiontime has passed")

// Load inserts the workload's records. It stops at the first operation that
// fails, or when ctx ends, and then returns the error with what it had measured.
func (w *Workload) Load(ctx context.Context, store Store, progress Progress) (Result, error) {
	core, err := w.newCore(true)
	if err != nil {
		return Result{}, err
	}
	p := &phase{name: "load", total: w.insertCount, workload: w, core: core, step: core.DoInsert, driver: NewDriver(store, w)}
	return p.run(ctx, progress)
}

// Run does the workload's operations on a store that was loaded with the same
// record properties. It stops early as Load does, and also, with no error, once
// maxexecutiontime has passed.
func (w *Workload) Run(ctx context.Context, store Store, progress Progress) (Result, error) {
	core, err := w.newCore(false)
	if err != nil {
		return Result{}, err
	}
	if w.timeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, w.timeLimit, errTimeLimit)
		defer cancel()
	}
	p := &phase{name: w.name, total: w.operations, workload: w, core: core, step: core.DoTransaction, driver: NewDriver(store, w)}
	return p.run(ctx, progress)
}

// phase is one load or one run.
type phase struct {
	name     string
	total    int64
	workload *Workload
	core     goycsb.Workload
	step     func(context.Context, goycsb.DB) error
	driver   goycsb.DB
	lock     coreLock
}

func (p *phase) run(ctx context.Context, progress Progress) (Result, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	workers := make([]*worker, p.workload.threads)
	for i := range workers {
		workers[i] = newWorker(ctx, p, i)
	}
	report := func() {
		if progress != nil {
			progress(p.name, countDone(workers), p.total)
		}
	}
	report()

	result := Result{Name: p.name, Threads: len(workers)}
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		result.Elapsed = runWorkers(ctx, workers, stop)
	}()
	tickUntil(finished, report)
	report()

	var all histograms
	for _, w := range workers {
		all.merge(&w.latencies)
	}
	result.Latencies = all.summarise()
	if err := outcome(ctx, workers, p.total); err != nil {
		return result, fmt.Errorf("ycsb %s: %w", p.name, err)
	}
	return result, nil
}

// runWorkers returns how long the workers took. One that fails stops the rest.
func runWorkers(ctx context.Context, workers []*worker, stop context.CancelCauseFunc) time.Duration {
	var group sync.WaitGroup
	start, began := time.Now(), now()
	for _, w := range workers {
		group.Go(func() {
			if w.err = w.run(ctx, start); w.err != nil {
				stop(w.err)
			}
		})
	}
	group.Wait()
	return now() - began
}

// outcome says why the workers stopped short, if that is an error.
func outcome(ctx context.Context, workers []*worker, total int64) error {
	if countDone(workers) == total {
		return nil
	}
	if cause := context.Cause(ctx); !errors.Is(cause, errTimeLimit) {
		return cause
	}
	// An operation may have failed just as the time ran out.
	for _, w := range workers {
		if w.err != nil {
			return w.err
		}
	}
	return nil
}

func countDone(workers []*worker) int64 {
	var done int64
	for _, w := range workers {
		done += w.done.Load()
	}
	return done
}

func tickUntil(finished <-chan struct{}, tick func()) {
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		select {
		case <-finished:
			return
		case <-ticker.C:
			tick()
		}
	}
}
