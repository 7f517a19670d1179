package merge

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
)

// catchUp puts the input that handed out the last stretch back in its place. That may load
// its next block, and so has waited until the caller is done with the stretch.
func (it *Iter) catchUp() error {
	if !it.handedOut {
		return nil
	}
	it.handedOut = false
	return it.requeue(0)
}

// requeue moves the input at place i back to where its next key belongs, or takes it out
// at its end. An error empties the queue: the others alone would show what this one hides.
func (it *Iter) requeue(i int) error {
	in := it.queue[i]
	for len(in.entries) == 0 {
		if in.drained {
			it.queue = slices.Delete(it.queue, i, i+1)
			return nil
		}
		if err := it.load(in); err != nil {
			it.queue = it.queue[:0]
			return err
		}
		if invariants.Enabled {
			it.watchBlock(in)
		}
	}
	it.sink(i)
	return nil
}

// sink moves the input at place i, which has entries, back past those that come before it.
func (it *Iter) sink(i int) {
	in := it.queue[i]
	key := in.entries[0].Key
	for ; i+1 < len(it.queue); i++ {
		next := it.queue[i+1]
		order := it.step * bytes.Compare(key, next.entries[0].Key)
		if order < 0 || order == 0 && in.rank < next.rank {
			break
		}
		it.queue[i], it.queue[i+1] = next, in
	}
}

// before reports whether a comes before b in the order of travel.
func (it *Iter) before(a, b []byte) bool { return it.step*bytes.Compare(a, b) < 0 }

// countBefore returns how many of entries come before key. It gallops, so its cost grows
// with the logarithm of its answer.
func (it *Iter) countBefore(entries []entry.Entry, key []byte) int {
	lo, hi := 0, 1
	for hi < len(entries) && it.before(entries[hi].Key, key) {
		lo = hi + 1
		hi *= 4
	}
	if hi >= len(entries) {
		hi = len(entries) - 1
		if it.before(entries[hi].Key, key) {
			return len(entries)
		}
	}
	for lo < hi {
		middle := int(uint(lo+hi) >> 1)
		if it.before(entries[middle].Key, key) {
			lo = middle + 1
		} else {
			hi = middle
		}
	}
	return lo
}
