package encoding

import (
	"encoding/binary"

	"github.com/colomdb/colom/internal/column/lanes"
)

// scaled takes out a factor that all rows share, as hours in seconds do:
//
//	base (varint) | factor (varint) | (row - base) / factor (Ints)
type scaled struct {
	base, factor uint64
	steps        Ints
}

func commonFactor(f *intFeatures) (factor uint64) {
	for _, v := range f.values {
		for v -= f.lowest; v != 0; {
			factor, v = v, factor%v
		}
		if factor == 1 {
			break
		}
	}
	return factor
}

func worthScaled(f *intFeatures) bool { return commonFactor(f) > 1 }

func encodeScaled(o *Output, n nesting, f *intFeatures) bool {
	factor := commonFactor(f)
	if factor <= 1 {
		return false
	}
	steps := make([]uint64, len(f.values))
	for row, v := range f.values {
		steps[row] = (v - f.lowest) / factor
	}
	o.Structure = binary.AppendUvarint(binary.AppendUvarint(o.Structure, f.lowest), factor)
	o.ints(n.inner(tagScaled), steps)
	return true
}

func parseScaled(p *Parser, rows int) Ints { return &scaled{p.Uint(), max(p.Uint(), 1), p.Ints(rows)} }

func (c *scaled) At(row int) uint64 { return c.base + c.factor*c.steps.At(row) }

func (c *scaled) Decode(dst []uint64, from int) {
	c.steps.Decode(dst, from)
	lanes.Scale(dst, c.factor, c.base)
}

func (c *scaled) scan(bitmap []uint64, rows int, lo, hi uint64) {
	if hi < c.base {
		clear(bitmap)
		return
	}
	var first uint64
	if lo > c.base {
		first = (lo-c.base-1)/c.factor + 1
	}
	Between(c.steps, rows, bitmap, first, (hi-c.base)/c.factor)
}

func (c *scaled) Near(lo, hi int) []byte { return near(c.steps, lo, hi) }

func (c *scaled) String() string { return "scaled(" + c.steps.String() + ")" }
