package encoding

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// Narrow clears the bits of rows that cannot start with text, or cannot equal it if
// whole, as far as that shows without decoding them. A pattern hands each of its
// fields its part of the text, so that numbers are compared as packed integers.
func Narrow(column Strings, rows int, bitmap []uint64, text []byte, whole bool) {
	const maxScans = 64
	n := narrowing{rows: rows, scans: maxScans}
	n.narrow(column, bitmap, text, whole)
}

type narrowing struct {
	rows int
	// scans is how many more columns may be looked at. Some texts can be cut into
	// fields in very many ways.
	scans int
}

// narrower is a Strings that can take part in Narrow.
type narrower interface {
	narrow(n *narrowing, bitmap []uint64, text []byte, whole bool)
}

func (n *narrowing) narrow(column Strings, bitmap []uint64, text []byte, whole bool) {
	if n.scans--; n.scans < 0 || !whole && len(text) == 0 {
		return
	}
	if narrower, ok := column.(narrower); ok {
		narrower.narrow(n, bitmap, text, whole)
	} else if scanner, ok := column.(stringScanner); ok {
		span, matching := entry.Span{Start: text, End: entry.PrefixEnd(text)}, NewBitmap(n.rows)
		if whole {
			span.End = entry.Successor(text)
		}
		scanner.scan(matching, n.rows, span)
		Intersect(bitmap, matching)
	}
}

// between returns the rows of bitmap whose number is from lo to hi.
func (n *narrowing) between(column Ints, bitmap []uint64, lo, hi uint64) []uint64 {
	matching := NewBitmap(n.rows)
	Between(column, n.rows, matching, lo, hi)
	Intersect(matching, bitmap)
	return matching
}

func (c *pattern) narrow(n *narrowing, bitmap []uint64, text []byte, whole bool) {
	if rest, ok := bytes.CutPrefix(text, c.first); ok {
		n.fields(c.fields, bitmap, rest, whole)
	} else if whole || !bytes.HasPrefix(c.first, text) {
		clear(bitmap)
	}
}

// fields tries each place at which the first of fields may end in text.
func (n *narrowing) fields(fields []field, bitmap []uint64, text []byte, whole bool) {
	if len(fields) == 0 && len(text) > 0 {
		clear(bitmap)
	}
	if len(fields) == 0 || !whole && len(text) == 0 {
		return
	}
	f, possible := &fields[0], NewBitmap(n.rows)
	if !whole { // the text may end within the field
		copy(possible, bitmap)
		n.narrow(f.column, possible, text, false)
	}
	for end := 0; end <= len(text); end++ {
		rest, passes := bytes.CutPrefix(text[end:], f.after)
		if passes && len(fields) == 1 && len(rest) > 0 || !passes && (whole || !bytes.HasPrefix(f.after, rest)) {
			continue
		} else if n.scans <= 0 {
			return
		}
		some := slices.Clone(bitmap)
		if n.narrow(f.column, some, text[:end], true); passes && CountBits(some) > 0 {
			n.fields(fields[1:], some, rest, whole)
		}
		Unite(possible, some)
	}
	copy(bitmap, possible)
}

func (c *outliers) narrow(n *narrowing, bitmap []uint64, text []byte, whole bool) {
	rare := n.between(c.slots, bitmap, 1, uint64(c.count))
	n.narrow(c.main, bitmap, text, whole)
	Unite(bitmap, rare)
}

func (c *decimal) narrow(n *narrowing, bitmap []uint64, text []byte, whole bool) {
	number, ok := parseNumber(text)
	if whole {
		if !ok || number.fraction > c.scale || number.whole+c.scale > maxDigits {
			clear(bitmap)
			return
		}
		magnitude := number.digits * powersOfTen[c.scale-number.fraction]
		copy(bitmap, n.between(c.magnitudes, bitmap, magnitude, magnitude))
		return
	}
	// Among whole numbers that are padded to one width, leading digits are a range.
	shape, _ := c.shapes.(Constant)
	if width := int(shape >> 6); ok && c.scale == 0 && len(text) == number.whole && shape&63 == 0 && number.whole <= width && width <= maxDigits {
		step, wider := powersOfTen[width-number.whole], n.between(c.magnitudes, bitmap, powersOfTen[width], ^uint64(0))
		copy(bitmap, n.between(c.magnitudes, bitmap, number.digits*step, number.digits*step+step-1))
		Unite(bitmap, wider)
	}
}

func (c *hex) narrow(n *narrowing, bitmap []uint64, text []byte, whole bool) {
	if _, ok := hexShapeOf(text); c.digits == 0 {
		return
	} else if !ok || len(text) > c.digits || whole && len(text) < c.digits {
		clear(bitmap)
		return
	}
	var leading uint64
	known := min(len(text), wordDigits)
	for _, b := range text[:known] {
		leading = leading<<4 | uint64(hexValues[b]&15)
	}
	open := 4 * (min(c.digits, wordDigits) - known)
	copy(bitmap, n.between(c.words[0], bitmap, leading<<open, leading<<open|(1<<open-1)))
}
