// Package filter is a Bloom filter that keeps all the bits of a key in one
// cache line, so that a probe costs at most one miss.
package filter

import "math/bits"

// LineBytes is the size of a line. A filter is a whole number of lines.
const LineBytes = 64

// MaxProbes is how many 9-bit positions one 64-bit hash yields.
const MaxProbes = 7

// Shape is all that is needed, besides its bits, to probe a filter.
type Shape struct{ Lines, Probes int }

// ShapeOf returns the shape of a filter of so many keys. Zero bits give the empty Shape.
func ShapeOf(keys, bitsPerKey int) Shape {
	if keys == 0 || bitsPerKey == 0 {
		return Shape{}
	}
	return Shape{
		Lines:  (keys*bitsPerKey + 8*LineBytes - 1) / (8 * LineBytes),
		Probes: min(max(bitsPerKey*2/3, 1), MaxProbes),
	}
}

// mix makes the bit positions independent of the line, which the hash's high bits pick.
func mix(hash uint64) uint64 { return hash * 0x9e3779b97f4a7c15 }

// Offset returns where the line for hash starts.
func (s Shape) Offset(hash uint64) int {
	line, _ := bits.Mul64(hash, uint64(s.Lines))
	return int(line) * LineBytes
}

// MayContain probes the line at Offset(hash). False means the key is absent.
func (s Shape) MayContain(line *[LineBytes]byte, hash uint64) bool {
	// No early exit: it would be a branch that cannot be predicted.
	positions, all := mix(hash), byte(1)
	for range s.Probes {
		all &= line[positions>>58] >> (positions >> 55 & 7)
		positions <<= 9
	}
	return all != 0
}
