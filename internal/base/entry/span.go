package entry

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
)

// Span is the keys from Start up to, but without, End. A nil End is open, so
// the zero Span holds every key.
type Span struct{ Start, End []byte }

// Successor returns the smallest key above key, in new memory.
func Successor(key []byte) []byte { return append(key[:len(key):len(key)], 0) }

// PrefixEnd returns the smallest key above all that start with prefix, in new memory,
// or nil if there is none.
func PrefixEnd(prefix []byte) []byte {
	for n := len(prefix); n > 0; n-- {
		if prefix[n-1] != 0xff {
			return append(prefix[:n-1:n-1], prefix[n-1]+1)
		}
	}
	return nil
}

// Below reports whether key lies before end, which is open if nil.
func Below(key, end []byte) bool { return end == nil || bytes.Compare(key, end) < 0 }

// CompareEnds orders two span ends, an open one last.
func CompareEnds(a, b []byte) int {
	switch {
	case a == nil && b == nil:
		return 0
	case a == nil:
		return 1
	case b == nil:
		return -1
	}
	return bytes.Compare(a, b)
}

// SameKey is bytes.Equal for neighbouring keys, which mostly differ at their end.
func SameKey(a, b []byte) bool {
	n := len(a)
	return n == len(b) && (n == 0 || a[n-1] == b[n-1] && string(a) == string(b))
}

// SharedPrefix returns how many leading bytes a and b have in common.
func SharedPrefix(a, b []byte) int {
	n, i := min(len(a), len(b)), 0
	for ; i+8 <= n; i += 8 {
		if diff := binary.LittleEndian.Uint64(a[i:]) ^ binary.LittleEndian.Uint64(b[i:]); diff != 0 {
			return i + bits.TrailingZeros64(diff)/8
		}
	}
	for i < n && a[i] == b[i] {
		i++
	}
	return i
}

// Word returns the eight bytes of key from offset at as a big-endian integer,
// padded with zeros. Words order as their keys do, apart from ties.
func Word(key []byte, at int) uint64 {
	if at+8 <= len(key) {
		return binary.BigEndian.Uint64(key[at:])
	}
	if at >= len(key) {
		return 0
	}
	if len(key) >= 8 {
		return binary.BigEndian.Uint64(key[len(key)-8:]) << (8 * uint(at+8-len(key)))
	}
	var word uint64
	for i, b := range key[at:] {
		word |= uint64(b) << (56 - 8*uint(i))
	}
	return word
}

// Empty reports whether s holds no key.
func (s Span) Empty() bool { return !Below(s.Start, s.End) }

// Contains reports whether key lies in s.
func (s Span) Contains(key []byte) bool {
	return bytes.Compare(s.Start, key) <= 0 && Below(key, s.End)
}

// Overlaps reports whether two spans, neither empty, share a key.
func (s Span) Overlaps(t Span) bool { return Below(s.Start, t.End) && Below(t.Start, s.End) }

// Union returns the smallest span that holds both s and t.
func (s Span) Union(t Span) Span {
	if bytes.Compare(t.Start, s.Start) < 0 {
		s.Start = t.Start
	}
	if CompareEnds(t.End, s.End) > 0 {
		s.End = t.End
	}
	return s
}

// Intersect returns the keys that lie in both s and t.
func (s Span) Intersect(t Span) Span {
	if bytes.Compare(t.Start, s.Start) > 0 {
		s.Start = t.Start
	}
	if CompareEnds(t.End, s.End) < 0 {
		s.End = t.End
	}
	return s
}

// Clone returns a copy of s that shares no memory with it.
func (s Span) Clone() Span { return Span{bytes.Clone(s.Start), bytes.Clone(s.End)} }

// String quotes the bounds, cut short if they are long.
func (s Span) String() string {
	if s.End == nil {
		return fmt.Sprintf("[%.80q, end)", s.Start)
	}
	return fmt.Sprintf("[%.80q, %.80q)", s.Start, s.End)
}
