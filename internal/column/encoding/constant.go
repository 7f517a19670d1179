package encoding

import "encoding/binary"

// Constant is a column whose rows are all the same. It is stored as a varint.
type Constant uint64

func isConstant(f *intFeatures) bool { return f.lowest == f.highest }

func encodeConstant(o *Output, _ nesting, f *intFeatures) bool {
	o.Structure = binary.AppendUvarint(o.Structure, f.lowest)
	return isConstant(f)
}

func parseConstant(p *Parser, _ int) Ints { return Constant(p.Uint()) }

// At implements Ints.
func (c Constant) At(int) uint64 { return uint64(c) }

// Decode implements Ints.
func (c Constant) Decode(dst []uint64, _ int) {
	for i := range dst {
		dst[i] = uint64(c)
	}
}

func (c Constant) scan(bitmap []uint64, rows int, lo, hi uint64) {
	if clear(bitmap); lo <= uint64(c) && uint64(c) <= hi {
		SetBits(bitmap, 0, rows)
	}
}

func (Constant) String() string { return "constant" }
