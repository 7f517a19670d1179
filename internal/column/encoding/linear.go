package encoding

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// linear is a straight line and each row's distance above it:
//
//	origin (varint) | step (signed varint) | fraction (varint) | residuals (Ints)
//
// The line at a row is origin + row*step + row*fraction/65536, with wrapping.
type linear struct {
	line
	residuals Ints
}

type line struct{ origin, step, fraction uint64 }

func (l line) at(row int) uint64 { return l.origin + uint64(row)*l.step + uint64(row)*l.fraction>>16 }

// lineThrough joins the first value and the last.
func lineThrough(values []uint64) line {
	gaps := int64(max(len(values)-1, 1))
	rise := int64(values[len(values)-1] - values[0])
	step, rest := rise/gaps, rise%gaps
	if rest < 0 {
		step, rest = step-1, rest+gaps
	}
	return line{values[0], uint64(step), uint64(rest << 16 / gaps)}
}

// spread returns the least and the greatest distance of every stride-th value from l.
func (l line) spread(values []uint64, stride int) (least, greatest int64) {
	least, greatest = math.MaxInt64, math.MinInt64
	for row := 0; row < len(values); row += stride {
		distance := int64(values[row] - l.at(row))
		least, greatest = min(least, distance), max(greatest, distance)
	}
	return least, greatest
}

func worthLinear(f *intFeatures) bool {
	least, greatest := lineThrough(f.values).spread(f.values, len(f.values)/sampleRows|1)
	return bits.Len64(uint64(greatest-least)) < f.width()
}

func encodeLinear(o *Output, n nesting, f *intFeatures) bool {
	l := lineThrough(f.values)
	least, _ := l.spread(f.values, 1)
	l.origin += uint64(least)
	residuals := make([]uint64, len(f.values))
	for row, v := range f.values {
		residuals[row] = v - l.at(row)
	}
	o.Structure = binary.AppendVarint(binary.AppendUvarint(o.Structure, l.origin), int64(l.step))
	o.Structure = binary.AppendUvarint(o.Structure, l.fraction)
	o.ints(n.inner(tagLinear, tagDelta), residuals)
	return true
}

func parseLinear(p *Parser, rows int) Ints {
	return &linear{line{p.Uint(), unzigzag(p.Uint()), p.Uint()}, p.Ints(rows)}
}

func unzigzag(v uint64) uint64 { return v>>1 ^ -(v & 1) }

func (c *linear) At(row int) uint64 { return c.at(row) + c.residuals.At(row) }

func (c *linear) Decode(dst []uint64, from int) {
	c.residuals.Decode(dst, from)
	for i := range dst {
		dst[i] += c.at(from + i)
	}
}

func (c *linear) Near(lo, hi int) []byte { return near(c.residuals, lo, hi) }

func (c *linear) String() string { return "linear(" + c.residuals.String() + ")" }
