package infer

import (
	"fmt"
	"regexp"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

// AnyScale asks for the scale that the values of a Decimal need.
const AnyScale = -1

// Column is a column to decide on. If Type is set, only the way to read its
// values is decided, and whether they all fit is left to whoever reads them.
type Column struct {
	Name    string
	Profile *Profile
	Type    record.Type
	Scale   int

	Mark  byte
	Order spelling.Order
}

// decider holds what a file as a whole shows.
type decider struct {
	opts      *Options
	delimiter byte
	mark      byte           // the one decimal mark that its columns prove
	anyPoint  bool           // some column proves a decimal point
	order     spelling.Order // the one order that its columns prove
	notes     []string
}

// Decide fills in the columns of one file, and returns what its user should
// check. The delimiter hints at the decimal mark; it is 0 if there is none.
func Decide(columns []Column, delimiter byte, opts *Options) (notes []string, err error) {
	d := &decider{opts: opts, delimiter: delimiter}
	d.learnMark(columns)
	d.learnOrder(columns)
	var padded *Column
	for i := range columns {
		c := &columns[i]
		c.Mark, c.Order = '.', spelling.DayFirst
		if err := d.decide(c); err != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, err)
		}
		if c.Type == record.String && c.Profile.padded.seen() && padded == nil && !opts.KeepSpaces {
			padded = c
		}
	}
	if padded != nil {
		d.notef(padded, "spaces were dropped around text without quotes, such as %s; --keep-spaces keeps them", padded.Profile.padded)
	}
	return d.notes, nil
}

func (d *decider) notef(c *Column, format string, args ...any) {
	d.notes = append(d.notes, fmt.Sprintf("column %q: ", c.Name)+fmt.Sprintf(format, args...))
}

func (d *decider) decide(c *Column) error {
	switch c.Type {
	case 0:
		return d.infer(c)
	case record.Int64, record.Decimal, record.Float64:
		err := d.chooseMark(c)
		if c.Scale == AnyScale {
			c.Scale = min(maxDigits, c.Profile.numeric.with(c.Mark).scale)
		}
		return err
	case record.Date, record.Timestamp:
		return d.chooseOrder(c)
	}
	return nil
}

// amount matches an excerpt, with its quotes, such as "$1,200.50" or "12 kg".
var amount = regexp.MustCompile(`^"(-?\p{Sc} ?-?\d[\d.,]*|-?\d[\d.,]*( |\\u00a0)?(\p{Sc}|%|[kmc]?[gm]|m?[sl]|°[CF]))"$`)

func (d *decider) infer(c *Column) (err error) {
	p := c.Profile
	c.Type, c.Scale = record.String, 0
	switch values := p.values(); {
	case values == 0:
	case p.nested.seen():
		d.notef(c, "arrays and objects, such as the one on line %d, are kept as JSON text", p.nested.line)
	case p.strings.seen() && (p.bools.count == values || p.numbers.count == values):
		if p.numeric.point.traits&spelling.Code == 0 {
			d.notef(c, "it is text, because %s is a string; --type reads it as another type", p.strings)
		}
	case p.bools.count == values:
		c.Type = record.Bool
	case p.numbers.count+p.nonFinite.count == values && !p.strings.seen() && (p.numbers.seen() || p.literalNonFinite):
		err = d.inferNumbers(c)
	case p.moments.count == values:
		err = d.inferMoments(c)
	case p.texts.count == values && amount.MatchString(p.texts.first):
		d.notef(c, "it is text, because %s has a currency sign or a unit; without those it would be numbers", p.texts)
	default:
		d.noteOddValue(c)
	}
	// NA is also Namibia, and None an answer.
	if c.Type == record.String && p.missing.seen() {
		d.notef(c, "it is text, so %s was kept as text; --null %s reads it as null", p.missing, p.missing.first)
	}
	return err
}

// noteOddValue points out what keeps a column from the type of most of its values.
func (d *decider) noteOddValue(c *Column) {
	p := c.Profile
	classes := []struct {
		name string
		*tally
	}{{"numbers", &p.numbers}, {"dates", &p.moments}, {"booleans", &p.bools}, {"", &p.texts}}
	for _, most := range classes[:3] {
		if 2*most.count < p.values() || p.numeric.point.traits&spelling.Code != 0 {
			continue
		}
		odd := &p.nonFinite
		for _, other := range classes {
			if other.tally != most.tally && other.seen() && (odd == &p.nonFinite || other.line < odd.line) {
				odd = other.tally
			}
		}
		if odd.seen() {
			d.notef(c, "it is text because of %s, though %d of its %d values are %s; see --null, --skip and --type",
				*odd, most.count, p.values(), most.name)
		}
		return
	}
}
