package encoding

import (
	"encoding/binary"
	"math/bits"

	"github.com/colomdb/colom/simd"
)

// Packed is frame of reference with bit-packing:
//
//	base (varint) | width (byte) | each row minus base, in width bits
type Packed struct {
	Bits simd.Packed
	Base uint64
	data []byte
}

func encodePacked(o *Output, _ nesting, f *intFeatures) bool {
	o.Packed(f.values, f.lowest, f.highest)
	return true
}

// Packed appends values as a Packed with no tag, for a holder that needs this
// encoding and no other.
func (o *Output) Packed(values []uint64, lowest, highest uint64) {
	width := bits.Len64(highest - lowest)
	o.Structure = append(binary.AppendUvarint(o.Structure, lowest), byte(width))
	o.Structure = simd.Pack(o.Structure, values, lowest, width)
}

// rising appends a Packed of at least one value that never falls, for searching.
func (o *Output) rising(values []uint64) { o.Packed(values, values[0], values[len(values)-1]) }

// Packed consumes what Output.Packed wrote.
func (p *Parser) Packed(rows int) Packed {
	base, width := p.Uint(), int(p.Byte())
	// The kernels get the bytes after the column too, as room for whole vectors.
	packed, err := simd.NewPacked(p.Rest(), rows, width)
	if err != nil {
		p.Fail(err)
	}
	return Packed{Bits: packed, Base: base, data: p.Take(simd.PackedSize(rows, width))}
}

func parsePacked(p *Parser, rows int) Ints {
	column := p.Packed(rows)
	return &column
}

// At implements Ints.
func (c *Packed) At(row int) uint64 { return c.Base + c.Bits.At(row) }

// Decode implements Ints.
func (c *Packed) Decode(dst []uint64, from int) { c.Bits.Unpack(dst, from, c.Base) }

// search returns the first row of a rising column that is at least x.
func (c *Packed) search(x uint64) int {
	return c.Bits.LowerBound(0, c.Bits.Len(), max(x, c.Base)-c.Base)
}

func (c *Packed) scan(bitmap []uint64, _ int, lo, hi uint64) {
	if hi < c.Base {
		clear(bitmap)
		return
	}
	c.Bits.Between(bitmap, max(lo, c.Base)-c.Base, hi-c.Base)
}

// Near implements Locator.
func (c *Packed) Near(lo, hi int) []byte {
	return c.data[lo*c.Bits.Width()/8 : (hi*c.Bits.Width()+7)/8]
}

func (*Packed) String() string { return "packed" }
