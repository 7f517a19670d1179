// Package rangedel answers which range tombstones cover a key.
//
// Tombstones are kept whole, in an interval tree. Cutting them into fragments
// would take memory quadratic in their number when they nest.
package rangedel

import (
	"bytes"
	"math/rand/v2"

	"github.com/colomdb/colom/internal/base/entry"
)

// NodeBytes is the memory that a tombstone takes in a Set, besides its keys.
const NodeBytes = 128

// Set is an immutable set of tombstones: a treap ordered by start. The nil Set
// is empty.
type Set struct {
	entry.Tombstone
	left, right *Set
	priority    uint64
	// Over the whole subtree.
	maxEnd         []byte
	minSeq, maxSeq uint64
}

// New returns the set of tombstones. It keeps their keys.
func New(tombstones []entry.Tombstone) *Set {
	var s *Set
	for _, t := range tombstones {
		s = s.With(t)
	}
	return s
}

// With returns a set that also holds t, sharing most of its nodes with s.
func (s *Set) With(t entry.Tombstone) *Set {
	if s == nil {
		return (&Set{Tombstone: t, priority: rand.Uint64()}).summarize()
	}
	top := *s
	// The child that With returns is a fresh copy, so a rotation may change it.
	if bytes.Compare(t.Start, s.Start) < 0 {
		child := s.left.With(t)
		if top.left = child; child.priority > top.priority {
			top.left, child.right = child.right, &top
			top.summarize()
			return child.summarize()
		}
	} else {
		child := s.right.With(t)
		if top.right = child; child.priority > top.priority {
			top.right, child.left = child.left, &top
			top.summarize()
			return child.summarize()
		}
	}
	return top.summarize()
}

func (s *Set) summarize() *Set {
	s.maxEnd, s.minSeq, s.maxSeq = s.End, s.Seq, s.Seq
	for _, child := range [...]*Set{s.left, s.right} {
		if child == nil {
			continue
		}
		if entry.CompareEnds(child.maxEnd, s.maxEnd) > 0 {
			s.maxEnd = child.maxEnd
		}
		s.minSeq, s.maxSeq = min(s.minSeq, child.minSeq), max(s.maxSeq, child.maxSeq)
	}
	return s
}

// Cover returns the newest tombstone at or below seq that holds key, or nil.
func (s *Set) Cover(key []byte, seq uint64) *entry.Tombstone {
	if s == nil {
		return nil
	}
	return s.cover(key, seq, nil)
}

func (s *Set) cover(key []byte, seq uint64, best *entry.Tombstone) *entry.Tombstone {
	if s == nil || s.minSeq > seq || best != nil && s.maxSeq <= best.Seq || !entry.Below(key, s.maxEnd) {
		return best
	}
	if bytes.Compare(key, s.Start) < 0 {
		return s.left.cover(key, seq, best)
	}
	if s.Seq <= seq && (best == nil || s.Seq > best.Seq) && entry.Below(key, s.End) {
		best = &s.Tombstone
	}
	// The side with the newer tombstones goes first, so the other is often pruned.
	first, second := s.left, s.right
	if first == nil || second != nil && second.maxSeq > first.maxSeq {
		first, second = second, first
	}
	return second.cover(key, seq, first.cover(key, seq, best))
}

// Touches reports whether a tombstone holds any key from first to last, inclusive.
func (s *Set) Touches(first, last []byte) bool {
	for s != nil && entry.Below(first, s.maxEnd) {
		if bytes.Compare(last, s.Start) < 0 {
			s = s.left
			continue
		}
		// Everything on the left starts early enough, so its end alone decides.
		if entry.Below(first, s.End) || s.left != nil && entry.Below(first, s.left.maxEnd) {
			return true
		}
		s = s.right
	}
	return false
}

// NewerOverlaps reports whether a tombstone above seq holds any key of span, which is not empty.
func (s *Set) NewerOverlaps(span entry.Span, seq uint64) bool {
	if s == nil || s.maxSeq <= seq || !entry.Below(span.Start, s.maxEnd) {
		return false
	}
	if s.Seq > seq && s.Overlaps(span) || s.left.NewerOverlaps(span, seq) {
		return true
	}
	return entry.Below(s.Start, span.End) && s.right.NewerOverlaps(span, seq)
}

// AppendAll appends the tombstones, ordered by start.
func (s *Set) AppendAll(dst []entry.Tombstone) []entry.Tombstone {
	if s == nil {
		return dst
	}
	return s.right.AppendAll(append(s.left.AppendAll(dst), s.Tombstone))
}
