// Package keyindex searches a fixed, sorted set of keys by comparing integers.
//
// A node strips the prefix that its keys share and keeps the next seven bytes
// of each as a head. Keys that tie on a head get a node of their own, so long
// shared stretches in the middle of keys cost one step each, not one per probe.
package keyindex

import (
	"bytes"
	"math/bits"

	"github.com/colomdb/colom/internal/base/entry"
)

const (
	headBytes = 7
	// longer is the low byte of the head of a key that goes on after it.
	longer      = headBytes + 1
	minBucketed = 32
)

// Index finds a key's place among distinct, sorted keys. It is immutable.
type Index struct {
	root node
	keys [][]byte
}

type node struct {
	prefix []byte
	heads  []uint64
	// ends[i] is how many keys of the whole set have a head up to heads[i].
	ends []int32
	// below[i] splits the keys that tie on heads[i]. It is nil without ties.
	below []*node
	first int32
	// A large node cuts the range of its heads into equal buckets. buckets[b] is
	// the last head before bucket b, so a search starts among a few.
	shift   uint8
	buckets []int32
}

// New indexes keys, which it keeps.
func New(keys [][]byte) Index {
	x := Index{keys: keys}
	if len(keys) > 0 {
		x.root = x.build(0, len(keys), 0)
	}
	return x
}

// head orders keys exactly, unless they tie and its low byte is longer.
func head(key []byte, at int) uint64 {
	return entry.Word(key, at)&^0xff | uint64(min(len(key)-at, longer))
}

func (x *Index) build(lo, hi, at int) node {
	shared := entry.SharedPrefix(x.keys[lo][at:], x.keys[hi-1][at:])
	n := node{prefix: x.keys[lo][at : at+shared], first: int32(lo)}
	at += shared
	for i := lo; i < hi; {
		h, end := head(x.keys[i], at), i+1
		for end < hi && head(x.keys[end], at) == h {
			end++
		}
		if end-i > 1 {
			child := x.build(i, end, at+headBytes)
			n.below = append(n.below, make([]*node, len(n.heads)-len(n.below))...)
			n.below = append(n.below, &child)
		}
		n.heads, n.ends = append(n.heads, h), append(n.ends, int32(end))
		i = end
	}
	if len(n.heads) >= minBucketed {
		n.fillBuckets()
	}
	return n
}

func (n *node) fillBuckets() {
	span := n.heads[len(n.heads)-1] - n.heads[0]
	n.shift = uint8(max(bits.Len64(span)-bits.Len(uint(len(n.heads))), 0))
	n.buckets = make([]int32, span>>n.shift+2)
	for b, i := 1, 0; b < len(n.buckets); b++ {
		for i+1 < len(n.heads) && (n.heads[i+1]-n.heads[0])>>n.shift < uint64(b) {
			i++
		}
		n.buckets[b] = int32(i)
	}
}

// floor returns the last position whose head is at most h, or 0. It has no
// branch on the heads, as half of those would be mispredicted.
func (n *node) floor(h uint64) int {
	heads := n.heads
	at, count := 0, len(heads)
	if n.buckets != nil && h >= heads[0] {
		b := min((h-heads[0])>>(n.shift&63), uint64(len(n.buckets)-2))
		at = int(n.buckets[b])
		count = int(n.buckets[b+1]) - at + 1
	}
	for count > 1 {
		half := count >> 1
		_, above := bits.Sub64(h, heads[at+half], 0)
		at += half & int(above-1)
		count -= half
	}
	return at
}

// Keys returns the keys, which the caller may not change.
func (x *Index) Keys() [][]byte { return x.keys }

// Floor returns the position of the last key at or before key, or -1.
func (x *Index) Floor(key []byte) int {
	n, at := &x.root, 0
	if len(n.heads) == 0 {
		return -1
	}
	for {
		if len(n.prefix) > 0 {
			end := min(at+len(n.prefix), len(key))
			if order := bytes.Compare(key[at:end], n.prefix); order < 0 {
				return int(n.first) - 1
			} else if order > 0 {
				return int(n.ends[len(n.ends)-1]) - 1
			}
			at = end
		}
		h := head(key, at)
		i := n.floor(h)
		last := int(n.first) + i
		if n.below != nil {
			last = int(n.ends[i]) - 1
		}
		switch {
		case n.heads[i] > h:
			return int(n.first) - 1
		case n.heads[i] < h || h&0xff != longer:
			return last
		case i < len(n.below) && n.below[i] != nil:
			n, at = n.below[i], at+headBytes
		case bytes.Compare(key[at:], x.keys[last][at:]) < 0:
			return last - 1
		default:
			return last
		}
	}
}

// SizeBytes estimates the memory of the index and its keys.
func (x *Index) SizeBytes() int64 {
	const perKey = 24 + 8 + 4 + 8 + 8
	size := int64(len(x.keys)) * perKey
	for _, key := range x.keys {
		size += int64(len(key))
	}
	return size
}
