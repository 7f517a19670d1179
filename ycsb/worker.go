package ycsb

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// worker does one thread's share of a phase. Only done may be read while it runs.
type worker struct {
	phase *phase
	id    int
	meter meter
	// thread is a context that holds go-ycsb's and the driver's state for this thread.
	thread context.Context

	done      atomic.Int64
	latencies histograms
	err       error
}

// newWorker returns only once the clock has moved on. go-ycsb seeds each thread from
// it, and it ticks so seldom on Windows and macOS that threads would draw the same keys.
func newWorker(ctx context.Context, p *phase, id int) *worker {
	w := &worker{phase: p, id: id, meter: meter{DB: p.driver, lock: &p.lock}}
	w.thread = p.driver.InitThread(p.core.InitThread(ctx, id, p.workload.threads), id, p.workload.threads)
	for seed := time.Now().UnixNano(); time.Now().UnixNano() == seed; {
		time.Sleep(time.Microsecond)
	}
	return w
}

// run does every operation whose number is id modulo the number of threads. It
// returns nil when they are done or ctx has ended.
func (w *worker) run(ctx context.Context, start time.Time) (err error) {
	// go-ycsb panics when one insert falls a million behind the others.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	p, threads := w.phase, w.phase.workload.threads
	for n := int64(w.id); n < p.total; n += int64(threads) {
		if target := p.workload.targetPerSecond; target > 0 {
			waitUntil(ctx, start.Add(time.Duration(float64(n)/float64(target)*float64(time.Second))))
		}
		select {
		case <-ctx.Done():
			return nil
		default:
		}
		if err := w.operate(w.thread); err != nil {
			return err
		}
		w.done.Add(1)
	}
	return nil
}

func (w *worker) operate(ctx context.Context) error {
	w.phase.lock.enter()
	defer w.phase.lock.leave()
	w.meter.op, w.meter.spent = "", 0
	if err := w.phase.step(ctx, &w.meter); err != nil {
		return err
	}
	return w.latencies.record(w.meter.op, w.meter.spent)
}

func waitUntil(ctx context.Context, due time.Time) {
	if wait := time.Until(due); wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
}
