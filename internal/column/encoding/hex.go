package encoding

import "encoding/binary"

const (
	maxHexDigits = 128
	wordDigits   = 16
)

// hex is hexadecimal text of one width and one letter case, as integers:
//
//	digit count | upper case (byte) | for each 16 digits, the last of them fewer: values (Ints)
type hex struct {
	hexShape
	words []Ints
}

type hexShape struct {
	digits int
	// lower and upper say which letters occur.
	lower, upper bool
}

// hexValues is a digit's value, plus 16 for a small letter and 32 for a capital.
// It is 64 for anything else.
var hexValues = func() (values [256]byte) {
	for b := range values {
		values[b] = 64
	}
	for i := range byte(16) {
		values["0123456789ABCDEF"[i]] = i | i/10*32
		values["0123456789abcdef"[i]] = i | i/10*16
	}
	return values
}()

func hexShapeOf(text []byte) (shape hexShape, ok bool) {
	if len(text) == 0 || len(text) > maxHexDigits {
		return shape, false
	}
	var seen byte
	for _, b := range text {
		if seen |= hexValues[b]; seen >= 64 {
			break
		}
	}
	return hexShape{len(text), seen&16 != 0, seen&32 != 0}, seen < 48
}

func worthHex(f *stringFeatures) bool {
	return 2*f.hexes > f.sampled && (f.hexes > f.decimals || f.meanBytes > 8 || f.compact)
}

// commonHexShape returns the width that most rows have, and the case that most have.
func commonHexShape(rows *List) (common hexShape) {
	var widths [maxHexDigits + 1]int
	upperLead := 0
	for row := 0; row < rows.Len(); row += rows.Len()/sampleRows | 1 {
		if shape, ok := hexShapeOf(rows.At(row)); ok {
			if widths[shape.digits]++; widths[shape.digits] > widths[common.digits] {
				common.digits = shape.digits
			}
			if shape.upper {
				upperLead++
			} else if shape.lower {
				upperLead--
			}
		}
	}
	common.upper, common.lower = upperLead > 0, upperLead <= 0
	return common
}

func encodeHex(e *Encoder, o *Output, n nesting, rows *List) bool {
	common, count := commonHexShape(rows), rows.Len()
	if common.digits == 0 {
		return false
	}
	var odd misfits
	words := (common.digits + wordDigits - 1) / wordDigits
	values := make([]uint64, words*count)
	for row := range count {
		text := rows.At(row)
		if shape, ok := hexShapeOf(text); ok && shape.digits == common.digits && (common.lower || !shape.lower) && (common.upper || !shape.upper) {
			for i, b := range text {
				at := &values[i/wordDigits*count+row]
				*at = *at<<4 | uint64(hexValues[b]&15)
			}
		} else if !odd.add(rows, row) {
			return false
		} else if row > 0 {
			for word := range words {
				values[word*count+row] = values[word*count+row-1]
			}
		}
	}
	odd.wrap(e, o, n, tagHex)
	o.tag(tagHex)
	o.count(common.digits)
	if o.tag(0); common.upper {
		o.Structure[len(o.Structure)-1] = 1
	}
	for word := range words {
		o.ints(n.ints(), values[word*count:][:count])
	}
	return true
}

func parseHex(p *Parser, rows int) Strings {
	c := &hex{hexShape: hexShape{digits: p.Int(maxHexDigits), upper: p.Byte() != 0}}
	for range (c.digits + wordDigits - 1) / wordDigits {
		c.words = append(c.words, p.Ints(rows))
	}
	return c
}

// hexText returns the eight digits of v, the first in the highest byte. letters
// is how far the first letter lies beyond the digits.
func hexText(v uint32, letters uint64) uint64 {
	x := uint64(v)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f0f0f0f0f
	return x + 0x3030303030303030 + (x+0x0606060606060606)>>4&0x0101010101010101*letters
}

func (c *hex) Append(dst []byte, row int) []byte {
	letters := uint64('a' - '9' - 1)
	if c.upper {
		letters = 'A' - '9' - 1
	}
	var text [wordDigits]byte
	for i, word := range c.words {
		v := word.At(row)
		binary.BigEndian.PutUint64(text[:], hexText(uint32(v>>32), letters))
		binary.BigEndian.PutUint64(text[8:], hexText(uint32(v), letters))
		dst = append(dst, text[wordDigits-min(c.digits-i*wordDigits, wordDigits):]...)
	}
	return dst
}

func (*hex) String() string { return "hex" }
