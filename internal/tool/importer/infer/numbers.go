package infer

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

const (
	// maxDigits is how many digits always fit an int64.
	maxDigits = 18
	// longDigits is where spreadsheets and float64s start to lose digits. Whole
	// numbers that are all this long are card numbers and the like, and a long
	// fraction of this precision was a float before it was written.
	longDigits = 16
	// Up to these scales, numbers and long numbers are likely meant to be exact.
	exactScale, exactLongScale = 9, 6
)

// numericProfile reads a column's numbers with each decimal mark.
type numericProfile struct {
	point, comma reading
	// twoWays counts those like 1,234 that both marks read, as different values.
	twoWays     tally
	twoWaysMark byte // the mark in the first of them
	number      spelling.Number
}

// reading sums up the numbers that one decimal mark can read.
type reading struct {
	count              int64
	traits             spelling.Traits
	wholeDigits, scale int
	wasFloat           bool
	anyShort           bool
	// unread counts what only the other mark reads.
	unread, doubtful, beyondInt, beyondFloat tally
}

func (p *numericProfile) with(mark byte) *reading {
	if mark == ',' {
		return &p.comma
	}
	return &p.point
}

// add reports whether text is a number with either mark.
func (p *numericProfile) add(text []byte, form rowtext.Form, line int64) bool {
	n := &p.number
	withPoint := n.Parse(text, '.')
	if withPoint {
		p.point.add(n, text, form, line)
		if n.Traits&(spelling.Fraction|spelling.Grouped) == 0 {
			p.comma.add(n, text, form, line)
			return true
		}
	}
	withComma := form != rowtext.Literal && n.Parse(text, ',')
	if withComma {
		p.comma.add(n, text, form, line)
	}
	switch {
	case withPoint && withComma:
		if p.twoWays.add(text, line); p.twoWays.count == 1 {
			p.twoWaysMark = text[bytes.IndexAny(text, ".,")]
		}
	case withPoint:
		p.comma.unread.add(text, line)
	case withComma:
		p.point.unread.add(text, line)
	}
	return withPoint || withComma
}

func (r *reading) add(n *spelling.Number, text []byte, form rowtext.Form, line int64) {
	whole := n.WholeDigits()
	r.count++
	r.traits |= n.Traits
	r.wholeDigits, r.scale = max(r.wholeDigits, whole), max(r.scale, n.Scale)
	r.anyShort = r.anyShort || whole < longDigits || n.Negative() || form == rowtext.Literal
	r.wasFloat = r.wasFloat || n.Scale > exactLongScale && n.Precision() >= longDigits
	if n.Traits&(spelling.Doubtful|spelling.Grouped) != 0 {
		r.doubtful.add(text, line)
	}
	if whole > maxDigits {
		if _, fits := n.Units(0); !fits {
			r.beyondInt.add(text, line)
		}
	}
	if !r.beyondFloat.seen() && !n.FitsFloat() {
		r.beyondFloat.add(text, line)
	}
}

// learnMark looks for columns of numbers whose fractions only one mark reads.
func (d *decider) learnMark(columns []Column) {
	anyComma := false
	for _, c := range columns {
		p := &c.Profile.numeric
		if c.Type == record.String || c.Profile.texts.seen() || p.point.unread.seen() == p.comma.unread.seen() {
			continue
		}
		d.anyPoint = d.anyPoint || p.comma.unread.seen() && p.point.traits&spelling.Fraction != 0
		anyComma = anyComma || p.point.unread.seen() && p.comma.traits&spelling.Fraction != 0
	}
	if d.anyPoint && !anyComma {
		d.mark = '.'
	} else if anyComma && !d.anyPoint {
		d.mark = ','
	}
}

func (d *decider) chooseMark(c *Column) error {
	p := &c.Profile.numeric
	switch {
	case d.opts.Mark != 0 && (d.delimiter != 0 || c.Profile.strings.seen()):
		c.Mark = d.opts.Mark
	case p.comma.count > p.point.count:
		c.Mark = ','
	case p.comma.count == p.point.count && p.twoWays.seen():
		return d.settleTwoWays(c)
	}
	return nil
}

// settleTwoWays chooses for a column in which every mark has three digits after it.
func (d *decider) settleTwoWays(c *Column) error {
	p := &c.Profile.numeric
	written := p.twoWaysMark
	switch {
	case d.mark == written, d.mark == 0 && written == '.' && d.delimiter != ';':
		c.Mark = written
		return nil
	case d.mark == '.', d.mark == 0 && d.delimiter == ',':
		c.Mark = '.'
	case d.mark == ',' && d.delimiter != ',', written == ',' && d.delimiter == ';':
		c.Mark = ','
	default:
		return fmt.Errorf("%s may have a decimal mark or a thousands separator; settle it with --decimal point or --decimal comma", p.twoWays)
	}
	meaning := "a thousands separator"
	if c.Mark == written {
		meaning = "a decimal mark"
	}
	d.notef(c, "%s was read as having %s; --decimal point or --decimal comma settles it", p.twoWays, meaning)
	return nil
}

// A spreadsheet counts the days from 1982 to 2064 as 30000 to 59999.
var (
	serialDate = regexp.MustCompile(`^"[345]\d{4}[".,]`)
	dateName   = regexp.MustCompile(`(?i)(^|[ _])(date|datum|day|at|on)$|^date|[a-z](?-i:Date)|timestamp`)
)

func (d *decider) inferNumbers(c *Column) error {
	p := &c.Profile.numeric
	if (p.point.traits|p.comma.traits)&spelling.Code != 0 {
		return nil
	}
	if err := d.chooseMark(c); err != nil {
		return err
	}
	r := p.with(c.Mark)
	// 1,2 in quotes is as likely a list, and 10.100.100.200 an address.
	commaUnusual := c.Mark == ',' && d.opts.Mark == 0 && d.delimiter != ';'
	hasFraction := r.traits&spelling.Fraction != 0
	switch {
	case r.unread.seen():
		d.notef(c, "it is text, because %s does not have the decimal mark %q; see --decimal", r.unread, c.Mark)
	case commaUnusual && d.delimiter == ',' && d.anyPoint:
		d.notef(c, "it is text, because %s has a comma where other columns have a point; --type reads it as numbers", p.point.unread)
	case !hasFraction && (r.traits&spelling.Doubtful != 0 || commaUnusual && d.mark != ','):
		d.notef(c, "it is text, because %s may not be a number; --type reads it as one", r.doubtful)
	default:
		d.chooseNumberKind(c, r)
		if r.wholeDigits == 5 && dateName.MatchString(c.Name) && serialDate.MatchString(c.Profile.numbers.first) {
			d.notef(c, "%s was read as a number; if it is a spreadsheet's count of days, format the cells as dates and save again", c.Profile.numbers)
		}
		if c.Type != record.String && commaUnusual && d.delimiter == ',' && p.point.unread.seen() {
			d.notef(c, "%s was read with a decimal comma; --type keeps it as a string", p.point.unread)
		}
	}
	return nil
}

func (d *decider) chooseNumberKind(c *Column, r *reading) {
	finite := !c.Profile.nonFinite.seen()
	whole := finite && r.traits&(spelling.Fraction|spelling.Exponent) == 0
	fitsDecimal := finite && r.wholeDigits+r.scale <= maxDigits
	meantExact := r.traits&spelling.Exponent == 0 && r.scale <= exactScale && !r.wasFloat
	switch {
	case whole && r.beyondInt.seen():
		d.notef(c, "it is text, because %s is too long for an int64; --type can make it a float64, which rounds", r.beyondInt)
	case whole && !r.anyShort:
		d.notef(c, "it is text, because its values are all long strings of digits, such as %s; --type can make it an int64", c.Profile.numbers)
	case whole:
		c.Type = record.Int64
	case fitsDecimal && (meantExact || r.beyondFloat.seen()):
		c.Type, c.Scale = record.Decimal, r.scale
	case r.beyondFloat.seen():
		d.notef(c, "it is text, because no type of number holds %s with the rest; --type can make it a float64, which rounds", r.beyondFloat)
	default:
		c.Type = record.Float64
	}
}
