package encoding

import "math/bits"

// patched keeps a few outliers apart, so that they do not widen every row. In the
// main column an outlier repeats its neighbour.
//
//	outlier count | their rows (Packed) | their values (Ints) | main (Ints)
type patched struct {
	rows           Packed
	outliers, main Ints
}

// usualRange returns the range of the values that are best left in the main
// column, and the bits a row that the whole is then likely to take.
func usualRange(f *intFeatures) (lo, hi uint64, rowBits float64) {
	sample := f.sortedSample()
	n, outlierBits := len(sample), f.width()+bits.Len(uint(len(f.values)))
	lo, hi, rowBits = f.lowest, f.highest, float64(f.width())
	for left := 0; left <= n/3; left += 1 + left/3 { // rows of the sample that are left out
		for below := 0; below <= left; below += 1 + left/4 {
			from, to := sample[below], sample[n-1-left+below]
			width := bits.Len64(to - from)
			if total := float64(width) + (float64(left)+0.5)*float64(outlierBits)/float64(n); total < rowBits {
				// The width may hold more than the sample shows.
				spare := uint64(1)<<width - 1 - (to - from)
				lo = from - min(from-f.lowest, spare/2)
				hi, rowBits = to+min(f.highest-to, spare-(from-lo)), total
			}
		}
	}
	return lo, hi, rowBits
}

func worthPatched(f *intFeatures) bool {
	_, _, rowBits := usualRange(f)
	return rowBits < float64(f.width())
}

func encodePatched(o *Output, n nesting, f *intFeatures) bool {
	lo, hi, _ := usualRange(f)
	var rows, outliers []uint64
	main, usual := make([]uint64, len(f.values)), lo
	for row, v := range f.values {
		if lo <= v && v <= hi {
			usual = v
		} else {
			rows, outliers = append(rows, uint64(row)), append(outliers, v)
		}
		main[row] = usual
	}
	if len(rows) == 0 {
		return false
	}
	o.count(len(rows))
	o.rising(rows)
	rare := n.inner(tagPatched)
	rare.reads = len(rows)
	o.ints(rare, outliers)
	o.ints(n.inner(tagPatched), main)
	return true
}

func parsePatched(p *Parser, rows int) Ints {
	count := p.Int(rows)
	return &patched{p.Packed(count), p.Ints(count), p.Ints(rows)}
}

func (c *patched) At(row int) uint64 {
	if i := c.rows.search(uint64(row)); i < c.rows.Bits.Len() && c.rows.At(i) == uint64(row) {
		return c.outliers.At(i)
	}
	return c.main.At(row)
}

func (c *patched) Decode(dst []uint64, from int) {
	c.main.Decode(dst, from)
	for i := c.rows.search(uint64(from)); i < c.rows.Bits.Len(); i++ {
		at := c.rows.At(i) - uint64(from)
		if at >= uint64(len(dst)) {
			break
		}
		dst[at] = c.outliers.At(i)
	}
}

func (c *patched) scan(bitmap []uint64, rows int, lo, hi uint64) {
	Between(c.main, rows, bitmap, lo, hi)
	for i := range c.rows.Bits.Len() {
		v := c.outliers.At(i)
		setBit(bitmap, checkedRow(c.rows.At(i), rows), lo <= v && v <= hi)
	}
}

func (c *patched) String() string { return "patched(" + c.main.String() + ")" }
