// Package spelling reads numbers, dates and booleans as people write them.
//
// It never rounds without being asked, and it says how a value was written, so
// that its callers can tell what a whole column means.
package spelling

import (
	"bytes"
	"math"
	"strconv"
)

// Traits are the ways in which a number can depart from plain digits.
type Traits uint8

// The traits.
const (
	Fraction Traits = 1 << iota // a decimal mark
	Exponent                    // 1e3
	Grouped                     // thousands set off by a point or a comma
	Doubtful                    // 555 123, (12) or 12-, which are as often not numbers
	Code                        // 007 or +4930123456, which a number would not keep
)

// Number is a parsed number. It can be used again, and then does not allocate.
type Number struct {
	Traits Traits
	// Scale is how many digits follow the decimal mark once an exponent is applied.
	Scale int

	// The value is digits × 10^power. The digits have no leading zeros.
	negative bool
	digits   []byte
	power    int
	scratch  []byte
}

const (
	maxNumberBytes = 400 // room for any float64 written without an exponent
	phoneDigits    = 7
)

// Parse reads text, in which mark, a point or a comma, starts the fraction.
func (n *Number) Parse(text []byte, mark byte) bool {
	if len(text) == 0 || len(text) > maxNumberBytes {
		return false
	}
	n.Traits, n.negative, n.digits, n.power = 0, false, n.digits[:0], 0
	plus := text[0] == '+'
	text = n.readSign(text)
	rest, whole := n.readDigits(text)
	if whole > 1 && text[0] == '0' {
		n.Traits |= Code
	}
	if len(rest) > 3 && whole >= 1 && whole <= 3 && text[0] != '0' {
		rest = n.readGroups(rest, mark)
	}
	fraction := 0
	if len(rest) > 0 && rest[0] == mark {
		rest, fraction = n.readDigits(rest[1:])
		n.Traits |= Fraction
	}
	if whole+fraction == 0 || len(rest) > 0 && !n.readExponent(rest) {
		return false
	}
	if plus && n.Traits&(Fraction|Exponent) == 0 && len(n.digits) >= phoneDigits {
		n.Traits |= Code
	}
	n.power -= fraction
	n.Scale = max(0, -n.power)
	return true
}

func (n *Number) readSign(text []byte) []byte {
	const minusSign = "\u2212"
	switch first, last := text[0], len(text)-1; {
	case first == '-' || first == '+':
		n.negative = first == '-'
		return text[1:]
	case first == minusSign[0] && bytes.HasPrefix(text, []byte(minusSign)):
		n.negative = true
		return text[len(minusSign):]
	case first == '(' && text[last] == ')':
		n.negative, n.Traits = true, Doubtful
		return text[1:last]
	case text[last] == '-':
		n.negative, n.Traits = true, Doubtful
		return text[:last]
	}
	return text
}

func isDigit(b byte) bool { return b-'0' <= 9 }

func (n *Number) readDigits(text []byte) (rest []byte, count int) {
	for ; count < len(text) && isDigit(text[count]); count++ {
		if text[count] != '0' || len(n.digits) > 0 {
			n.digits = append(n.digits, text[count])
		}
	}
	return text[count:], count
}

var separators = [...]struct {
	text   string
	traits Traits
}{{",", Grouped}, {".", Grouped}, {" ", Doubtful}, {"'", 0}, {"\u2019", 0}, {"\u00a0", 0}, {"\u202f", 0}, {"\u2009", 0}}

// readGroups reads the thousands that follow the first digits. It returns text
// as it is if they are malformed, and the parse then fails on it.
func (n *Number) readGroups(text []byte, mark byte) []byte {
	for _, separator := range separators {
		if text[0] != separator.text[0] || text[0] == mark || !bytes.HasPrefix(text, []byte(separator.text)) {
			continue
		}
		rest, count := text, 3
		for bytes.HasPrefix(rest, []byte(separator.text)) {
			// India groups in twos before the last three: 12,34,567.
			if count != 3 && (count != 2 || text[0] != ',') {
				return text
			}
			rest, count = n.readDigits(rest[len(separator.text):])
		}
		if count != 3 {
			return text
		}
		n.Traits |= separator.traits
		return rest
	}
	return text
}

func (n *Number) readExponent(text []byte) bool {
	if len(text) < 2 || len(text) > 5 || text[0] != 'e' && text[0] != 'E' {
		return false
	}
	power, err := strconv.Atoi(string(text[1:]))
	n.power = power
	n.Traits |= Exponent
	return err == nil
}

// Negative reports whether the number has a minus sign.
func (n *Number) Negative() bool { return n.negative }

// WholeDigits returns how many digits the value has before its decimal mark.
func (n *Number) WholeDigits() int {
	if len(n.digits) == 0 {
		return 0
	}
	return max(0, len(n.digits)+n.power)
}

// Precision returns how many digits lie from the first to the last that is not zero.
func (n *Number) Precision() int { return len(n.significant()) }

func (n *Number) significant() []byte {
	end := len(n.digits)
	for end > 0 && n.digits[end-1] == '0' {
		end--
	}
	return n.digits[:end]
}

// Units returns the number times 10^scale, if that is whole and fits.
func (n *Number) Units(scale int) (int64, bool) {
	digits := n.significant()
	if len(digits) == 0 {
		return 0, true
	}
	zeros := len(n.digits) - len(digits) + n.power + scale
	if zeros < 0 || len(digits)+zeros > 19 {
		return 0, false
	}
	var units uint64
	for _, digit := range digits {
		units = units*10 + uint64(digit-'0')
	}
	for range zeros {
		units *= 10
	}
	if n.negative {
		return -int64(units), units <= 1<<63
	}
	return int64(units), units <= math.MaxInt64
}

// Float returns the nearest float64, unless the number is beyond its range.
func (n *Number) Float() (float64, bool) {
	n.scratch = append(append(append(n.scratch[:0], '0'), n.digits...), 'e')
	n.scratch = strconv.AppendInt(n.scratch, int64(n.power), 10)
	value, err := strconv.ParseFloat(string(n.scratch), 64)
	if n.negative {
		value = -value
	}
	return value, err == nil && (value != 0 || len(n.digits) == 0)
}

// FitsFloat reports whether a float64 keeps the number: whether some program
// could have written these digits for that float.
func (n *Number) FitsFloat() bool {
	digits := n.significant()
	if magnitude := len(n.digits) + n.power; len(digits) == 0 || len(digits) <= 15 && -300 < magnitude && magnitude < 300 {
		return true
	}
	value, ok := n.Float()
	return ok && (n.prints(value, -1, digits) || n.prints(value, len(digits)-1, digits))
}

// prints reports whether value, formatted with that precision, has those digits.
func (n *Number) prints(value float64, precision int, digits []byte) bool {
	n.scratch = strconv.AppendFloat(n.scratch[:0], math.Abs(value), 'e', precision, 64)
	mantissa, _, _ := bytes.Cut(n.scratch, []byte{'e'})
	_, fraction, _ := bytes.Cut(mantissa, []byte{'.'})
	return mantissa[0] == digits[0] && bytes.Equal(fraction, digits[1:])
}
