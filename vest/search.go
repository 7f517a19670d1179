package vest

import (
	"math"
	"math/bits"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
)

// search is a search of a keyColumn in progress. Its steps are separate so that
// a caller with many keys can overlap their cache misses.
type search struct {
	// head is what to look for, less the base, in the rows from lo up to hi.
	head   uint64
	lo, hi int
	// fits says that the key matches the template, and so may be present.
	fits bool
	// row is where the search has got to.
	row int
	// With a shortcut, hash is the key's, and slot the next one to look at.
	hash uint64
	slot int
}

// begin starts a search for a row that holds key, and returns the bytes that
// candidate will read.
func (c *keyColumn) begin(s *search, key []byte, hash uint64) []byte {
	const maxBytes = 512
	c.aim(s, key)
	if len(c.shortcut.slots) > 0 {
		s.hash = hash
		s.slot = c.shortcut.home(hash)
		return c.shortcut.slots[s.slot:][:1]
	}
	window := c.heads.Near(s.lo, s.hi)
	return window[:min(len(window), maxBytes)]
}

// candidate moves to a row that most likely holds the key, if there is one.
func (c *keyColumn) candidate(s *search) bool {
	if len(c.shortcut.slots) == 0 {
		return c.land(s)
	}
	for tries := len(c.shortcut.slots); tries > 0; tries-- {
		s.row = c.shortcut.next(&s.slot, s.hash)
		if s.row < 0 || s.lo <= s.row && s.row < s.hi {
			break
		}
	}
	return s.fits && s.row >= 0
}

// confirm moves from a candidate to the first row that holds key, if one does.
func (c *keyColumn) confirm(s *search, key []byte) bool {
	if len(c.shortcut.slots) == 0 {
		return c.settle(s, key)
	}
	// The tries are counted, as a damaged table may have no empty slot to end at.
	tries := len(c.shortcut.slots)
	for c.heads.Bits.At(s.row) != s.head || c.compareRest(s.row, key) != 0 {
		if tries == 0 {
			return false
		}
		landed := c.candidate(s)
		if !landed {
			return false
		}
		tries--
	}
	return true
}

// aim works out which rows a search for key must look at. It reads no column.
func (c *keyColumn) aim(s *search, key []byte) {
	var head uint64
	for _, piece := range c.pieces[:c.pieceCount] {
		head = head<<piece.bits | entry.Word(key, int(piece.at))>>((64-piece.bits)&63)
	}
	s.fits = true
	for i, word := range c.stem {
		have := entry.Word(key, 8*i) & word.mask
		if have == word.bits {
			continue
		}
		s.fits = false
		at := 8*i + bits.LeadingZeros64(have^word.bits)/8
		least, beyond := c.misfit(head, at, have > word.bits)
		if beyond {
			rows := c.heads.Bits.Len()
			s.lo, s.hi = rows, rows
			return
		}
		head = least
		break
	}
	if head < c.heads.Base {
		s.fits = false
		s.lo, s.hi = 0, 0
		return
	}
	s.head = head - c.heads.Base
	s.lo, s.hi = c.window(s.head)
}

// misfit returns the least head of the keys above one that leaves the template
// at position at, upwards or downwards. beyond says that there are none.
func (c *keyColumn) misfit(head uint64, at int, above bool) (least uint64, beyond bool) {
	var later uint8 // bits of the head that come after the position
	for _, piece := range c.pieces[:c.pieceCount] {
		if int(piece.at) > at {
			later += piece.bits
		}
	}
	rest := uint64(1)<<later - 1
	if !above {
		return head &^ rest, false
	}
	return (head | rest) + 1, head|rest == uint64(1)<<c.headBits-1
}

// window returns rows that bracket the first head at or above head.
func (c *keyColumn) window(head uint64) (lo, hi int) {
	fence := min(head>>c.fenceShift, math.MaxUint32)
	// Two rounds of independent comparisons take less time than five that wait
	// for one another. None branches, as half would be mispredicted.
	f := &c.fences
	below := func(k int) int { return int((uint64(f[k%fenceCount]) - fence) >> 63) }
	k := 4 * (below(3) + below(7) + below(11) + below(15) + below(19) + below(23) + below(27))
	k += below(k) + below(k+1) + below(k+2)
	end := k + 1
	for end < fenceCount && uint64(c.fences[end-1]) == fence {
		end++
	}
	return k * c.stride, min(end*c.stride, c.heads.Bits.Len())
}

// land moves to the first row whose head is not below the key's, and reports
// whether that row may hold the key.
func (c *keyColumn) land(s *search) bool {
	s.row = c.heads.Bits.LowerBound(s.lo, s.hi, s.head)
	return s.fits && s.row < s.hi && c.heads.Bits.At(s.row) == s.head
}

// settle moves from a row with the key's head to the first row at or after key,
// and reports whether that holds key.
func (c *keyColumn) settle(s *search, key []byte) (found bool) {
	const nearRows = 32
	if order := c.compareRest(s.row, key); order >= 0 {
		return order == 0
	}
	lo, hi := s.row+1, s.hi
	if s.head < math.MaxUint64 {
		hi = c.heads.Bits.LowerBound(lo, hi, s.head+1)
	}
	fetched := false
	for lo < hi {
		if !fetched && hi-lo <= nearRows { // one wait for the last five steps
			prefetch.Bytes(c.tails.nearRows(lo, hi))
			fetched = true
		}
		// The roundest row in the range, which front coding stores whole.
		middle := (hi - 1) &^ (1<<(bits.Len(uint((lo-1)^(hi-1)))-1) - 1)
		if order := c.compareRest(middle, key); order < 0 {
			lo = middle + 1
		} else {
			hi = middle
			found = order == 0
		}
	}
	s.row = lo
	return found
}

// compareRest compares a row with a key that has the same padded stem.
func (c *keyColumn) compareRest(row int, key []byte) int {
	inStem := c.stemBytes
	if c.lacking != nil {
		inStem -= int(c.lacking.At(row))
	}
	if inStem < c.stemBytes || len(key) < c.stemBytes {
		return inStem - min(len(key), c.stemBytes)
	}
	return c.tails.compare(row, key[c.stemBytes:])
}
