package memtable

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
)

// lookAhead is how many records ahead of its place a walk prefetches.
const lookAhead = 8

// sort orders items whose keys agree before offset at, and leaves each with its
// head from there. It sorts on heads alone, then does the same eight bytes on
// for those that tie, so a key is read once for each step and not per comparison.
func (a arena) sort(items []item, at, depth int) {
	const maxDepth = 32
	longest := 0
	for i := range items {
		if i+lookAhead < len(items) {
			a.prefetch(items[i+lookAhead].first, recordBytes+min(at, 128)+8)
		}
		key := a.key(items[i].first)
		items[i].head = entry.Word(key, at)
		longest = max(longest, len(key))
	}
	sortHeads(items)
	for len(items) > 1 {
		head, n := items[0].head, 1
		for n < len(items) && items[n].head == head {
			n++
		}
		switch ties := items[:n]; {
		case n == 1:
		case n == 2 || longest <= at+8 || depth == maxDepth:
			slices.SortFunc(ties, func(x, y item) int { return bytes.Compare(a.key(x.first), a.key(y.first)) })
		default:
			a.sort(ties, at+8, depth+1)
			for i := range ties {
				ties[i].head = head
			}
		}
		items = items[n:]
	}
}

func (a arena) prefetch(at ref, sizeBytes int) {
	rest := a[at.offset():]
	prefetch.Bytes(rest[:min(sizeBytes, len(rest))])
}

// sortHeads is an in-place radix sort that starts at the highest bit that differs.
func sortHeads(items []item) {
	const digits = 256
	if len(items) <= 32 {
		insertionSort(items)
		return
	}
	var differing uint64
	for _, it := range items {
		differing |= it.head ^ items[0].head
	}
	if differing == 0 {
		return
	}
	shift := uint(max(bits.Len64(differing)-8, 0)) & 63
	var next, end [digits]int32
	for _, it := range items {
		end[byte(it.head>>shift)]++
	}
	for d := 1; d < digits; d++ {
		next[d] = end[d-1]
		end[d] += end[d-1]
	}
	// Each swap puts one item in its place for good. Unlike following a cycle,
	// the swaps of a pass do not wait for one another.
	for unplaced := true; unplaced; {
		unplaced = false
		for d := range digits {
			for i := next[d]; i < end[d]; i++ {
				to := &next[byte(items[i].head>>shift)]
				items[i], items[*to] = items[*to], items[i]
				*to++
			}
			unplaced = unplaced || next[d] < end[d]
		}
	}
	start := int32(0)
	for _, stop := range end {
		if stop-start > 1 && shift > 0 {
			sortHeads(items[start:stop])
		}
		start = stop
	}
}

func insertionSort(items []item) {
	for i := 1; i < len(items); i++ {
		it, j := items[i], i
		for ; j > 0 && items[j-1].head > it.head; j-- {
			items[j] = items[j-1]
		}
		items[j] = it
	}
}
