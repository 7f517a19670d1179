package encoding

import (
	"encoding/binary"
	"slices"
)

const maxBitVectors = 32

// bitVector is a bitmap of rows for each distinct value but the first, which has
// the rows that are left. A scan only combines bitmaps.
//
//	bitmap count | values (varints, one more) | bitmaps (a bit a row)
type bitVector struct {
	values  []uint64
	bitmaps [][]byte
}

// With more than three values, dictionary codes take fewer bits.
func worthBitVector(f *intFeatures) bool {
	distinct, _ := f.distinctInSample()
	return distinct <= 3 && f.width() >= distinct
}

func encodeBitVector(o *Output, _ nesting, f *intFeatures) bool {
	values := distinctInts(f.values)
	if len(values) > maxBitVectors {
		return false
	}
	o.count(len(values) - 1)
	for _, v := range values {
		o.Structure = binary.AppendUvarint(o.Structure, v)
	}
	start, stride := len(o.Structure), (len(f.values)+7)/8
	o.Structure = append(o.Structure, make([]byte, stride*(len(values)-1))...)
	for row, v := range f.values {
		if i, _ := slices.BinarySearch(values, v); i > 0 {
			o.Structure[start+(i-1)*stride+row/8] |= 1 << (row % 8)
		}
	}
	return true
}

func parseBitVector(p *Parser, rows int) Ints {
	count := p.Int(maxBitVectors)
	c := &bitVector{make([]uint64, count+1), make([][]byte, count)}
	p.charge(32 * count)
	for i := range c.values {
		c.values[i] = p.Uint()
	}
	for i := range c.bitmaps {
		c.bitmaps[i] = p.Take((rows + 7) / 8)
	}
	return c
}

func (c *bitVector) At(row int) uint64 {
	for i, bitmap := range c.bitmaps {
		if bitmap[row/8]>>(row%8)&1 != 0 {
			return c.values[i+1]
		}
	}
	return c.values[0]
}

func (c *bitVector) Decode(dst []uint64, from int) {
	for i := range dst {
		dst[i] = c.At(from + i)
	}
}

func (c *bitVector) scan(bitmap []uint64, rows int, lo, hi uint64) {
	matches := func(v uint64) bool { return lo <= v && v <= hi }
	Constant(c.values[0]).scan(bitmap, rows, lo, hi)
	// The bitmaps are disjoint, so each whose answer is not the first value's flips its rows.
	for i, own := range c.bitmaps {
		if matches(c.values[i+1]) != matches(c.values[0]) {
			for at, b := range own {
				bitmap[at/8] ^= uint64(b) << (at % 8 * 8)
			}
		}
	}
}

func (*bitVector) String() string { return "bitvector" }
