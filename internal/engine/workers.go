package engine

import (
	"context"
	"sync"

	"github.com/colomdb/colom/internal/base/fault"
)

// workers is the goroutines that Close waits for: the store's own, and as guests the
// callers who are writing files.
type workers struct {
	// ctx ends when the work is to stop.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	running sync.WaitGroup

	// mu guards closing, so that no guest is counted once stop may be waiting.
	mu      sync.Mutex
	closing bool
}

func newWorkers() *workers {
	w := new(workers)
	w.ctx, w.cancel = context.WithCancelCause(context.Background())
	return w
}

// start runs work in a goroutine. The caller is a worker itself, or has seen that the store
// is not closing, under a lock that Close takes before stop.
func (w *workers) start(work func()) { w.running.Go(work) }

// admit counts the caller as a worker until it calls leave, unless the store is closing.
func (w *workers) admit() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closing {
		return fault.ErrClosed
	}
	w.running.Add(1)
	return nil
}

func (w *workers) leave() { w.running.Done() }

// within returns a context that ends with ctx, or with ErrClosed when the work is to stop.
func (w *workers) within(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	detach := context.AfterFunc(w.ctx, func() { cancel(fault.ErrClosed) })
	return ctx, func(cause error) {
		detach()
		cancel(cause)
	}
}

func (w *workers) refuseGuests() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closing = true
}

// stop cancels the work, and waits for its end. It follows refuseGuests.
func (w *workers) stop() {
	w.cancel(fault.ErrClosed)
	w.running.Wait()
}
