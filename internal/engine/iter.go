package engine

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

// Iter walks the keys of a span, in either direction, in a view that was fixed when it was
// opened. It gets its entries in stretches, and within one a move is an increment. The zero
// Iter is closed. An open one must not be copied.
type Iter struct {
	// entries[at] is the current entry, if at is in range. Those after it follow in the
	// direction of travel.
	entries []entry.Entry
	at      int
	// These are len(entries) for the direction of travel, and zero for the other. With them,
	// Next and Prev are small enough to be inlined into the user's loop.
	forwardEnd, backwardEnd int
	travel                  direction
	err                     error
	// scan is nil after Close.
	scan *scan
}

type direction int8

const (
	unmoved direction = iota
	forwards
	backwards
)

// OpenIter makes it, which is zero, an iterator over the keys in span as they are now.
func (k *Keyspace) OpenIter(it *Iter, span entry.Span) error {
	return k.store.openIter(it, k, span, nil, nil)
}

// Valid reports whether the iterator is on a key.
func (it *Iter) Valid() bool { return it.at < len(it.entries) }

// Key returns the current key, or nil.
func (it *Iter) Key() []byte {
	if it.at < len(it.entries) {
		return it.entries[it.at].Key
	}
	return nil
}

// Value returns the current value, or nil.
func (it *Iter) Value() []byte {
	if it.at < len(it.entries) {
		return it.entries[it.at].Value
	}
	return nil
}

// First moves to the first key.
func (it *Iter) First() bool { return it.seek(nil, forwards) }

// Last moves to the last key.
func (it *Iter) Last() bool { return it.seek(nil, backwards) }

// SeekGE moves to the first key at or after key.
func (it *Iter) SeekGE(key []byte) bool { return it.seek(key, forwards) }

// SeekLT moves to the last key before key.
func (it *Iter) SeekLT(key []byte) bool {
	if key == nil {
		key = []byte{}
	}
	return it.seek(key, backwards)
}

// Next moves to the next key.
func (it *Iter) Next() bool {
	it.at++
	return it.at < it.forwardEnd || it.leave(forwards)
}

// Prev moves to the previous key.
func (it *Iter) Prev() bool {
	it.at++
	return it.at < it.backwardEnd || it.leave(backwards)
}

// leave makes a move that the current stretch does not have. It first takes back the
// increment of Next or Prev.
func (it *Iter) leave(travel direction) bool {
	it.at--
	switch {
	case it.travel == travel:
		return it.goOn()
	case !it.Valid():
		return it.seek(nil, travel)
	case travel == forwards:
		return it.SeekGE(entry.Successor(it.Key()))
	}
	return it.SeekLT(it.Key())
}

// goOn moves from the end of a stretch to the start of the next.
func (it *Iter) goOn() bool {
	if !it.Valid() || !it.usable() {
		return false
	}
	it.scan.pass(it.entries)
	return it.show(it.scan.sources.Next())
}

// seek starts from the bound if key is nil.
func (it *Iter) seek(key []byte, travel direction) bool {
	if !it.usable() {
		return false
	}
	it.endWalk()
	it.travel = travel
	if err := it.scan.seek(key, travel); err != nil {
		return it.show(nil, err)
	}
	return it.show(it.scan.sources.Next())
}

// show moves to the start of a stretch, and reports whether that has any entry.
func (it *Iter) show(stretch []entry.Entry, err error) bool {
	it.entries = stretch
	it.at = 0
	it.err = err
	it.forwardEnd, it.backwardEnd = 0, 0
	if it.travel == forwards {
		it.forwardEnd = len(stretch)
	} else {
		it.backwardEnd = len(stretch)
	}
	return len(stretch) > 0
}

func (it *Iter) endWalk() {
	seen := it.entries[:min(it.at+1, len(it.entries))]
	it.scan.endWalk(seen, it.travel)
}

// usable stops the iterator if it or the store has been closed.
func (it *Iter) usable() bool {
	if it.err == nil && (it.scan == nil || it.scan.store.closed.Load()) {
		it.show(nil, fault.ErrClosed)
	}
	return it.err == nil
}

// Err returns the error that stopped the iterator, if any.
func (it *Iter) Err() error { return it.err }

// Close releases the iterator, and returns Err. Further calls do nothing more.
func (it *Iter) Close() error {
	s := it.scan
	if s == nil {
		return it.err
	}
	it.endWalk()
	if s.txn != nil {
		delete(s.txn.iters, it)
	}
	s.close(it.at)
	it.scan = nil
	it.show(nil, it.err)
	return it.err
}
