package encoding

import (
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/fault"
)

// maxDigits is how many decimal digits always fit 64 bits.
const maxDigits = 19

var powersOfTen = func() (powers [maxDigits + 1]uint64) {
	powers[0] = 1
	for i := 1; i <= maxDigits; i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// decimal is text such as 42, 007 and -3.140, as integers:
//
//	scale (byte) | magnitudes times ten to the scale (Ints) | shapes (Ints)
//
// A shape is the digits after the point, times 2, plus 1 if there is a minus sign,
// plus 64 times the width to which zeros pad the digits before the point.
type decimal struct {
	magnitudes, shapes Ints
	scale              int
}

type number struct {
	digits          uint64
	whole, fraction int
	negative        bool
	padded          bool
}

// parseNumber accepts -?[0-9]+(\.[0-9]+)? of up to maxDigits digits.
func parseNumber(text []byte) (n number, ok bool) {
	if n.negative = len(text) > 0 && text[0] == '-'; n.negative {
		text = text[1:]
	}
	if len(text) > maxDigits+1 {
		return n, false
	}
	n.whole = len(text)
	for i, b := range text {
		if b-'0' <= 9 {
			n.digits = 10*n.digits + uint64(b-'0')
		} else if b == '.' && n.whole == len(text) && i+1 < len(text) {
			n.whole, n.fraction = i, len(text)-i-1
		} else {
			return n, false
		}
	}
	n.padded = n.whole > 1 && text[0] == '0'
	return n, n.whole > 0 && n.whole+n.fraction <= maxDigits
}

func worthDecimal(f *stringFeatures) bool { return 5*f.decimals > f.sampled }

// chooseScale returns a scale that leaves out a few rows with long fractions,
// rather than widen all rows for them.
func chooseScale(numbers []number) int {
	var counts [maxDigits]int
	for _, n := range numbers {
		counts[n.fraction]++
	}
	scale := maxDigits - 1
	for left := 0; scale > 0 && 32*(left+counts[scale]) <= len(numbers); scale-- {
		left += counts[scale]
	}
	return scale
}

func encodeDecimal(e *Encoder, o *Output, n nesting, rows *List) bool {
	numbers, narrowest, padded := make([]number, rows.Len()), maxDigits, false
	for row := range numbers {
		if parsed, ok := parseNumber(rows.At(row)); ok {
			numbers[row], narrowest, padded = parsed, min(narrowest, parsed.whole), padded || parsed.padded
		}
	}
	var (
		odd              misfits
		magnitude, shape uint64
	)
	scale, leading := chooseScale(numbers), 0
	magnitudes, shapes := make([]uint64, len(numbers)), make([]uint64, len(numbers))
	for row, parsed := range numbers {
		if parsed.whole == 0 || parsed.fraction > scale || parsed.whole+scale > maxDigits {
			if !odd.add(rows, row) {
				return false
			}
			if leading == row {
				leading++
			}
		} else {
			magnitude, shape = parsed.digits*powersOfTen[scale-parsed.fraction], uint64(2*parsed.fraction)
			if parsed.negative {
				shape++
			}
			// Padding a row to a width that it has anyway keeps the shapes alike.
			if parsed.padded {
				shape += uint64(64 * parsed.whole)
			} else if padded {
				shape += uint64(64 * narrowest)
			}
		}
		magnitudes[row], shapes[row] = magnitude, shape
	}
	for row := range leading {
		magnitudes[row], shapes[row] = magnitudes[leading], shapes[leading]
	}
	odd.wrap(e, o, n, tagDecimal)
	o.Structure = append(o.Structure, tagDecimal, byte(scale))
	o.ints(n.ints(), magnitudes)
	o.ints(n.ints(), shapes)
	return true
}

func parseDecimal(p *Parser, rows int) Strings {
	scale := p.Int(maxDigits - 1)
	return &decimal{p.Ints(rows), p.Ints(rows), scale}
}

const digitPairs = "00010203040506070809101112131415161718192021222324252627282930313233343536373839" +
	"40414243444546474849505152535455565758596061626364656667686970717273747576777879" +
	"8081828384858687888990919293949596979899"

func digitCount(v uint64) int {
	n := bits.Len64(v) * 1233 >> 12 // times the logarithm of 2
	if v >= powersOfTen[n] {
		n++
	}
	return n
}

func (c *decimal) Append(dst []byte, row int) []byte {
	magnitude, shape := c.magnitudes.At(row), c.shapes.At(row)
	fraction := int(shape >> 1 & 31)
	if fraction > c.scale || shape>>6 > maxDigits {
		fault.Malformed(errors.New("a decimal has a shape that cannot be"))
	}
	count := max(digitCount(magnitude), max(int(shape>>6), 1)+c.scale)
	var text [2*maxDigits + 2]byte
	for at := len(text); at > len(text)-count; at -= 2 {
		pair := magnitude % 100 * 2
		text[at-2], text[at-1], magnitude = digitPairs[pair], digitPairs[pair+1], magnitude/100
	}
	if shape&1 != 0 {
		dst = append(dst, '-')
	}
	point := len(text) - c.scale
	if dst = append(dst, text[len(text)-count:point]...); fraction > 0 {
		dst = append(append(dst, '.'), text[point:point+fraction]...)
	}
	return dst
}

func (c *decimal) String() string { return "decimal(" + c.magnitudes.String() + ")" }
