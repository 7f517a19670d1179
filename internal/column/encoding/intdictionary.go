package encoding

import (
	"slices"
	"sort"
)

// intDictionary is the distinct values in order, and each row's place among them.
// Codes order as values do, so a range of values is a range of codes.
//
//	value count | values (Ints) | codes (Ints)
type intDictionary struct {
	count         int
	values, codes Ints
}

func worthIntDictionary(f *intFeatures) bool {
	distinct, sampled := f.distinctInSample()
	// A sample that is a small part of the column shows few of its repeats.
	repeats := sampled - distinct
	return f.width() > 1 && 4*repeats*len(f.values) > sampled*sampled && uint64(distinct) <= (f.highest-f.lowest)/2+1
}

func encodeIntDictionary(o *Output, n nesting, f *intFeatures) bool {
	values, codes := distinctInts(f.values), make([]uint64, len(f.values))
	for row, v := range f.values {
		code, _ := slices.BinarySearch(values, v)
		codes[row] = uint64(code)
	}
	o.count(len(values))
	o.ints(n.inner(tagIntDictionary, tagBitVector, tagRuns), values)
	o.ints(n.inner(tagIntDictionary, tagBitVector, tagScaled), codes)
	return true
}

func parseIntDictionary(p *Parser, rows int) Ints {
	count := p.Int(rows)
	return &intDictionary{count, p.Ints(count), p.Ints(rows)}
}

func (c *intDictionary) At(row int) uint64 { return c.values.At(checkedRow(c.codes.At(row), c.count)) }

func (c *intDictionary) Decode(dst []uint64, from int) {
	c.codes.Decode(dst, from)
	var unfolded [256]uint64
	if c.count > min(len(unfolded), 4*len(dst)) {
		for i, code := range dst {
			dst[i] = c.values.At(checkedRow(code, c.count))
		}
		return
	}
	c.values.Decode(unfolded[:c.count], 0)
	for i, code := range dst {
		dst[i] = unfolded[checkedRow(code, c.count)]
	}
}

func (c *intDictionary) scan(bitmap []uint64, rows int, lo, hi uint64) {
	scanCodes(c.codes, rows, bitmap,
		sort.Search(c.count, func(i int) bool { return c.values.At(i) >= lo }),
		sort.Search(c.count, func(i int) bool { return c.values.At(i) > hi }))
}

// scanCodes marks the rows whose code is from first up to, but without, end.
func scanCodes(codes Ints, rows int, bitmap []uint64, first, end int) {
	if first >= end {
		clear(bitmap)
		return
	}
	Between(codes, rows, bitmap, uint64(first), uint64(end-1))
}

func (c *intDictionary) Near(lo, hi int) []byte { return near(c.codes, lo, hi) }

func (c *intDictionary) String() string { return "dictionary(" + c.codes.String() + ")" }
