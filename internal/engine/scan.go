package engine

import (
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
)

// scan is the part of an iterator that reads the sources. It is reused by later iterators.
type scan struct {
	store   *Store
	space   entry.Space
	version pin
	sources merge.Iter
	// txn is the transaction that the iterator reads for, if any.
	txn *transaction
	// bounds holds a copy of the span, and pivot one of the key of the last seek.
	bounds, pivot []byte
	// passed counts the entries before the current stretch since the last seek. An iterator
	// tends to go as far as the last one did, and reads that much at once.
	passed int
	// A walk is the moves since a seek. walking says that one is on, pivoted that it set out
	// from pivot and not from a bound, and walked is passed without its cap.
	walking, pivoted bool
	walked           int64
}

var scans = sync.Pool{New: func() any { return &scan{bounds: []byte{}, pivot: []byte{}} }}

// openIter takes a moment and a transaction, or nil for either.
func (s *Store) openIter(it *Iter, k *Keyspace, span entry.Span, at *moment, txn *transaction) error {
	if err := checkSpan(span); err != nil {
		return err
	}
	v, view, err := s.pinView(k, at)
	if err != nil {
		return err
	}
	sc := scans.Get().(*scan)
	sc.store = s
	sc.space = k.space
	sc.version = v
	sc.txn = txn
	it.scan = sc

	span = sc.keepBounds(span)
	sc.sources.Resolve(view, span)
	if span.Empty() {
		return nil
	}
	if txn != nil {
		sc.sources.KeepExpiries()
		txn.pending.addSources(&sc.sources, k.space)
	}
	sc.addSources(span, view.Seq)
	return nil
}

// keepBounds returns a copy of span, as the caller may reuse its memory.
func (s *scan) keepBounds(span entry.Span) entry.Span {
	s.bounds = append(s.bounds[:0], span.Start...)
	s.bounds = append(s.bounds, span.End...)
	kept := entry.Span{Start: s.bounds[:len(span.Start)]}
	if span.End != nil {
		kept.End = s.bounds[len(span.Start):]
	}
	return kept
}

// addSources has each source begin with its likely share of what the last iterator passed.
func (s *scan) addSources(span entry.Span, seq uint64) {
	memtables := s.version.memtables
	runs := s.version.tree(s.space)
	total := runs.Entries()
	for _, t := range memtables {
		writes, _ := t.Size()
		total += writes
	}
	share := func(entries int64) int {
		n := int(int64(min(s.passed, merge.MaxBlock)) * entries / max(total, 1))
		return min(n+n/16+2, merge.MaxBlock)
	}
	for _, t := range memtables {
		writes, _ := t.Size()
		s.sources.Add(merge.Source{Cursor: t.NewCursor(s.space, seq), Tombstones: t.Tombstones(s.space), FirstBlock: share(writes)})
	}
	for _, r := range runs {
		if r.Bounds().Overlaps(span) {
			s.sources.Add(merge.Source{Cursor: r.NewScanCursor(seq), Tombstones: r.Tombstones, FirstBlock: share(r.Entries)})
		}
	}
}

// seek begins a walk, from the bound if key is nil.
func (s *scan) seek(key []byte, travel direction) error {
	s.passed = 0
	s.walking = true
	s.pivoted = key != nil
	if s.pivoted { // the key may be one of our own, which does not survive the seek
		s.pivot = append(s.pivot[:0], key...)
		key = s.pivot
	}
	if travel == forwards {
		return s.sources.SeekForward(key)
	}
	return s.sources.SeekBackward(key)
}

// pass takes a stretch that the iterator has been through.
func (s *scan) pass(stretch []entry.Entry) {
	if s.txn != nil {
		s.txn.reads.sawAll(stretch)
	}
	s.passed = min(s.passed+len(stretch), merge.MaxBlock)
	s.walked += int64(len(stretch))
}

// endWalk tells the meter and the transaction how far a walk has got. seen is its last
// stretch, up to the entry that it stands on, and is empty if it has run out.
func (s *scan) endWalk(seen []entry.Entry, travel direction) {
	if !s.walking {
		return
	}
	counts := s.store.meter.mine()
	counts.ranges.Add(1)
	counts.scanned.Add(s.walked + int64(len(seen)))
	s.walking = false
	s.walked = 0
	if s.txn != nil {
		s.txn.reads.sawAll(seen)
		s.txn.reads.addSpan(s.space, s.walkedSpan(seen, travel))
	}
}

// walkedSpan returns all keys, and all gaps, from the start of a walk to where it stands.
func (s *scan) walkedSpan(seen []entry.Entry, travel direction) entry.Span {
	var from, to []byte // nil is the bound
	if s.pivoted {
		from = s.pivot
	}
	if len(seen) > 0 {
		to = seen[len(seen)-1].Key
	}
	span := entry.Span{Start: to, End: from}
	if travel == forwards {
		span = entry.Span{Start: from}
		if len(seen) > 0 {
			span.End = entry.Successor(to)
		}
	}
	return span.Intersect(s.sources.Bounds())
}

// close takes the iterator's place in its last stretch. The cursors are closed before the
// pin is released, as they read what it keeps open.
func (s *scan) close(at int) {
	s.passed += at
	s.sources.Close()
	s.version.release()
	s.store = nil
	s.version = pin{}
	s.txn = nil
	scans.Put(s)
}
