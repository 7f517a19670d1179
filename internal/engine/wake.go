package engine

import (
	"sync/atomic"
	"time"
)

// pulse wakes all who wait for a condition. Unlike a sync.Cond it belongs to no lock, so a
// condition may span several parts. Whoever changes what a condition reads beats afterwards.
type pulse struct {
	// next is closed by the next beat. It is nil while no one listens.
	next atomic.Pointer[chan struct{}]
}

func (p *pulse) beat() {
	if next := p.next.Swap(nil); next != nil {
		close(*next)
	}
}

// listen returns a channel that the next beat closes.
func (p *pulse) listen() <-chan struct{} {
	for {
		if next := p.next.Load(); next != nil {
			return *next
		}
		fresh := make(chan struct{})
		if p.next.CompareAndSwap(nil, &fresh) {
			return fresh
		}
	}
}

// until calls done after each beat, and reports true once that does. It reports false if
// stop, which may be nil, is closed first.
//
// It listens before it asks. A change that done has missed therefore comes after listen,
// and so does its beat.
func (p *pulse) until(stop <-chan struct{}, done func() bool) bool {
	for {
		next := p.listen()
		if done() {
			return true
		}
		select {
		case <-next:
		case <-stop:
			return false
		}
	}
}

// signal wakes whoever waits on a channel with room for one, without waiting itself.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// backoff returns the next wait before failed work is tried again.
func backoff(last time.Duration) time.Duration {
	return min(max(2*last, 10*time.Millisecond), time.Second)
}
