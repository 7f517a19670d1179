package db

import (
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
)

// Iter walks the keys of a range in order, in either direction, in a view that
// was fixed when it was made. Every move reports whether the iterator is then
// on a key. After a false result, check Err.
//
// A new iterator is on no key: Next then acts as First, and Prev as Last. From
// past one end, a move back comes to the key at that end.
//
// An open iterator holds on to the memtables and files of its view. Once the
// store is closed, it soon stops with ErrClosed.
type Iter struct {
	// entries[at] is the current entry, if at is in range. Those after it follow
	// in the direction of travel.
	entries []entry.Entry
	at      int
	travel  direction
	err     error
	// scan is nil after Close.
	scan *scan
}

type direction int8

const (
	unmoved direction = iota
	forwards
	backwards
)

// scan is the reusable part of an iterator.
type scan struct {
	db      *DB
	version pin
	sources merge.Iter
	// bounds holds a copy of the range, and pivot one of the key of the last seek.
	bounds, pivot []byte
	// passed counts the entries before the current stretch since the last seek. An
	// iterator tends to go as far as the last one did, and reads that much at once.
	passed int
	// A walk is the moves since a seek. walking says that one is on, pivoted that it
	// set out from pivot and not from a bound, and walked is passed without its cap.
	walking, pivoted bool
	walked           int64

	// txn is the transaction that the iterator reads for, if any.
	txn   *transaction
	space entry.Space
}

var scans = sync.Pool{New: func() any { return &scan{bounds: []byte{}, pivot: []byte{}} }}

// NewIter returns an iterator over the keys in r as they are now. A reversed
// range is ErrInvalidRange.
func (d *DB) NewIter(r Range) (*Iter, error) { return d.newIter(&d.main, r, nil, nil) }

// NewIter is [DB.NewIter] in the keyspace.
func (k *Keyspace) NewIter(r Range) (*Iter, error) { return k.db.newIter(k, r, nil, nil) }

// newIter takes a snapshot and a transaction, or nil for either.
func (d *DB) newIter(k *Keyspace, r Range, at *moment, txn *transaction) (*Iter, error) {
	span, err := r.span()
	if err != nil {
		return nil, err
	}
	v, view, err := d.pinView(k, at)
	if err != nil {
		return nil, err
	}
	s := scans.Get().(*scan)
	s.db, s.version, s.txn, s.space = d, v, txn, k.space
	s.bounds = append(append(s.bounds[:0], span.Start...), span.End...)
	span.Start = s.bounds[:len(span.Start)]
	if span.End != nil {
		span.End = s.bounds[len(span.Start):]
	}
	s.sources.Resolve(view, span)
	if !span.Empty() {
		if txn != nil {
			s.sources.KeepExpiries()
			txn.pending.addSources(&s.sources, k.space)
		}
		v.addSources(&s.sources, k.space, span, view.Seq, s.passed)
	}
	return &Iter{scan: s}, nil
}

// addSources has each source begin with its likely share of so many entries.
func (v *version) addSources(sources *merge.Iter, space entry.Space, span entry.Span, seq uint64, expected int) {
	runs := v.tree(space)
	total := runs.Entries()
	for _, t := range v.tables {
		writes, _ := t.Size()
		total += writes
	}
	share := func(entries int64) int {
		n := int(int64(min(expected, merge.MaxBlock)) * entries / max(total, 1))
		return min(n+n/16+2, merge.MaxBlock)
	}
	for _, t := range v.tables {
		writes, _ := t.Size()
		sources.Add(merge.Source{Cursor: t.NewCursor(space, seq), Tombstones: t.Tombstones(space), FirstBlock: share(writes)})
	}
	for _, r := range runs {
		if r.Bounds().Overlaps(span) {
			sources.Add(merge.Source{Cursor: r.NewScanCursor(seq), Tombstones: r.Tombstones, FirstBlock: share(r.Entries)})
		}
	}
}

// Valid reports whether the iterator is on a key.
func (it *Iter) Valid() bool { return it.at < len(it.entries) }

// Key returns the current key, or nil. It is good until the next move, and must
// not be changed.
func (it *Iter) Key() []byte {
	if it.at < len(it.entries) {
		return it.entries[it.at].Key
	}
	return nil
}

// Value returns the current value, or nil. It is good until the next move, and
// must not be changed. It may point into a mapped file: if the disk then fails,
// reading it faults in the caller's code. Options.NoMmap rules that out.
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
	if it.travel == forwards && it.at+1 < len(it.entries) {
		it.at++
		return true
	}
	return it.move(forwards)
}

// Prev moves to the previous key.
func (it *Iter) Prev() bool {
	if it.travel == backwards && it.at+1 < len(it.entries) {
		it.at++
		return true
	}
	return it.move(backwards)
}

// move leaves the current stretch of entries.
func (it *Iter) move(travel direction) bool {
	switch {
	case it.travel == travel:
		if !it.Valid() || !it.usable() {
			return false
		}
		if txn := it.scan.txn; txn != nil {
			txn.reads.sawAll(it.entries)
		}
		it.scan.passed = min(it.scan.passed+len(it.entries), merge.MaxBlock)
		it.scan.walked += int64(len(it.entries))
		return it.advance(nil)
	case !it.Valid():
		return it.seek(nil, travel)
	case travel == forwards:
		return it.seek(entry.Successor(it.Key()), forwards)
	}
	return it.SeekLT(it.Key())
}

func (it *Iter) seek(key []byte, travel direction) bool {
	if !it.usable() {
		return false
	}
	s := it.scan
	it.endWalk()
	if s.passed, s.walking, s.pivoted = 0, true, key != nil; key != nil { // it may be our own, and then does not survive the seek
		s.pivot = append(s.pivot[:0], key...)
		key = s.pivot
	}
	if it.travel = travel; travel == forwards {
		return it.advance(s.sources.SeekForward(key))
	}
	return it.advance(s.sources.SeekBackward(key))
}

// endWalk reports how far the iterator has got since the last seek.
func (it *Iter) endWalk() {
	s := it.scan
	if !s.walking {
		return
	}
	counts := s.db.meter.mine()
	counts.ranges.Add(1)
	counts.scanned.Add(s.walked + int64(min(it.at+1, len(it.entries))))
	if s.walking, s.walked = false, 0; s.txn == nil {
		return
	}
	s.txn.reads.sawAll(it.entries[:min(it.at+1, len(it.entries))])
	// The walk has seen all keys, and all gaps, from its start to where it stands.
	var seen entry.Span
	if it.travel == forwards {
		if s.pivoted {
			seen.Start = s.pivot
		}
		if it.Valid() {
			seen.End = entry.Successor(it.Key())
		}
	} else if seen.Start = it.Key(); s.pivoted {
		seen.End = s.pivot
	}
	s.txn.reads.addSpan(s.space, seen.Intersect(s.sources.Bounds()))
}

func (it *Iter) usable() bool {
	if it.err == nil && (it.scan == nil || it.scan.db.closed.Load()) {
		it.entries, it.err = nil, ErrClosed
	}
	return it.err == nil
}

func (it *Iter) advance(err error) bool {
	it.entries, it.at = nil, 0
	if it.err = err; err == nil {
		it.entries, it.err = it.scan.sources.Next()
	}
	return len(it.entries) > 0
}

// Err returns the error that stopped the iterator, if any. It is final.
func (it *Iter) Err() error { return it.err }

// Close releases the iterator, and returns Err. Further calls do nothing more.
func (it *Iter) Close() error {
	if s := it.scan; s != nil {
		if it.endWalk(); s.txn != nil {
			delete(s.txn.iters, it)
		}
		it.scan, it.entries, s.passed = nil, nil, s.passed+it.at
		s.sources.Close()
		s.version.release()
		s.db, s.version, s.txn = nil, pin{}, nil
		scans.Put(s)
	}
	return it.err
}
