package encoding

import (
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/fault"
)

// runs is run-length encoding. A row is found by searching the ends:
//
//	run count | the last row of each run (Packed) | values (Ints)
type runs struct {
	lasts  Packed
	values Ints
}

func worthRuns(f *intFeatures) bool {
	changes := 1
	for i := 1; i < len(f.values); i++ {
		if f.values[i] != f.values[i-1] {
			changes++
		}
	}
	// Half the width allows for what the values' own encoding saves.
	return changes*(bits.Len(uint(len(f.values)))+f.width()/2) < len(f.values)*f.width() && 5*changes < 4*len(f.values)
}

func encodeRuns(o *Output, n nesting, f *intFeatures) bool {
	var lasts, values []uint64
	for row, v := range f.values {
		if row+1 == len(f.values) || f.values[row+1] != v {
			lasts, values = append(lasts, uint64(row)), append(values, v)
		}
	}
	o.count(len(lasts))
	o.rising(lasts)
	o.ints(n.inner(tagRuns), values)
	return true
}

func parseRuns(p *Parser, rows int) Ints {
	count := p.Int(rows)
	return &runs{p.Packed(count), p.Ints(count)}
}

// check leaves it to the read of the last row to find runs that end too early.
func (c *runs) check(rows int) {
	first := checkedRow(c.lasts.Base, max(rows, 1))
	previous := -1
	for run := range c.lasts.Bits.Len() {
		last := first + checkedRow(c.lasts.Bits.At(run), rows-first)
		if last <= previous {
			fault.Malformed(errors.New("a column's runs are out of order"))
		}
		previous = last
	}
}

func (c *runs) runOf(row int) int {
	return checkedRow(uint64(c.lasts.search(uint64(row))), c.lasts.Bits.Len())
}

func (c *runs) At(row int) uint64 { return c.values.At(c.runOf(row)) }

func (c *runs) Decode(dst []uint64, from int) {
	if len(dst) == 0 {
		return
	}
	for run := c.runOf(from); len(dst) > 0; run++ {
		n := int(min(c.lasts.At(run)+1-uint64(from), uint64(len(dst))))
		Constant(c.values.At(run)).Decode(dst[:n], 0)
		dst, from = dst[n:], from+n
	}
}

// scan compares each run once, and spreads the result over its rows.
func (c *runs) scan(bitmap []uint64, rows int, lo, hi uint64) {
	count := c.lasts.Bits.Len()
	matching := NewBitmap(count)
	Between(c.values, count, matching, lo, hi)
	clear(bitmap)
	for w, word := range matching {
		for ; word != 0; word &= word - 1 {
			run, start := 64*w+bits.TrailingZeros64(word), 0
			if run > 0 {
				start = checkedRow(c.lasts.At(run-1), rows) + 1
			}
			SetBits(bitmap, start, checkedRow(c.lasts.At(run), rows)+1)
		}
	}
}

func (c *runs) String() string { return "runs(" + c.values.String() + ")" }
