package encoding

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/colomdb/colom/simd"
)

// delta is each row's difference from the one before:
//
//	first (varint) | least difference (signed varint) | differences less that (Ints, one fewer)
//
// A row depends on all before it, so parsing sums them up, with the vector kernel.
type delta struct {
	values      []uint64
	differences Ints
}

func worthDelta(f *intFeatures) bool {
	totalBits := 0
	pairs := f.neighbours(func(previous, next uint64) { totalBits += bits.Len64(min(next-previous, previous-next)) })
	// Unrelated neighbours differ by about two bits less than the width.
	return 2*totalBits < pairs*(2*f.width()-5) || f.width() <= 3
}

func encodeDelta(o *Output, n nesting, f *intFeatures) bool {
	if len(f.values) < 2 {
		return false
	}
	differences, least := make([]uint64, len(f.values)-1), int64(math.MaxInt64)
	for i := range differences {
		differences[i] = f.values[i+1] - f.values[i]
		least = min(least, int64(differences[i]))
	}
	for i := range differences {
		differences[i] -= uint64(least)
	}
	o.Structure = binary.AppendVarint(binary.AppendUvarint(o.Structure, f.values[0]), least)
	o.ints(n.inner(tagDelta, tagLinear), differences)
	return true
}

func parseDelta(p *Parser, rows int) Ints {
	first, least := p.Uint(), unzigzag(p.Uint())
	c := &delta{differences: p.Ints(max(rows-1, 0))}
	if rows == 0 || !p.charge(8*rows) {
		return c
	}
	c.values = make([]uint64, rows)
	rest := c.values[1:]
	c.differences.Decode(rest, 0)
	for i := range rest {
		rest[i] += least
	}
	simd.PrefixSum(c.values, first)
	return c
}

func (c *delta) At(row int) uint64 { return c.values[row] }

func (c *delta) Decode(dst []uint64, from int) { copy(dst, c.values[from:from+len(dst)]) }

func (c *delta) String() string { return "delta(" + c.differences.String() + ")" }
