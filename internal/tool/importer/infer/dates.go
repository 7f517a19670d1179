package infer

import (
	"fmt"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

// calendarProfile sums up a column's dates.
type calendarProfile struct {
	// Dates that exist only in one order, and those that are another day in each.
	dayFirst, monthFirst, twoWays tally

	shortYear, tooFine tally
	hasClock           bool
}

// add reports whether text is a date.
func (p *calendarProfile) add(text []byte, line int64) bool {
	m, ok := spelling.ParseMoment(text)
	if !ok {
		return false
	}
	switch {
	case !m.DependsOnOrder():
	case !m.Exists(spelling.MonthFirst):
		p.dayFirst.add(text, line)
	case !m.Exists(spelling.DayFirst):
		p.monthFirst.add(text, line)
	case !m.Dotted:
		p.twoWays.add(text, line)
	}
	if m.ShortYear {
		p.shortYear.add(text, line)
	}
	if m.TooFine {
		p.tooFine.add(text, line)
	}
	p.hasClock = p.hasClock || m.HasClock
	return true
}

// learnOrder looks for columns of dates that exist in only one order.
func (d *decider) learnOrder(columns []Column) {
	var dayFirst, monthFirst bool
	for _, c := range columns {
		if p := c.Profile; c.Type != record.String && p.moments.count == p.values() && !p.calendar.shortYear.seen() {
			dayFirst, monthFirst = dayFirst || p.calendar.dayFirst.seen(), monthFirst || p.calendar.monthFirst.seen()
		}
	}
	if dayFirst && !monthFirst {
		d.order = spelling.DayFirst
	} else if monthFirst && !dayFirst {
		d.order = spelling.MonthFirst
	}
}

func (d *decider) chooseOrder(c *Column) error {
	p := &c.Profile.calendar
	switch {
	case d.opts.Order != 0:
		c.Order = d.opts.Order
	case p.monthFirst.count > p.dayFirst.count:
		c.Order = spelling.MonthFirst
	case p.dayFirst.seen() || !p.twoWays.seen():
	case d.order != 0:
		c.Order = d.order
	default:
		return fmt.Errorf("%s may start with its day or with its month; settle it with --dates dmy or --dates mdy", p.twoWays)
	}
	if p.shortYear.seen() {
		d.notef(c, "years of two digits, as in %s, were read as 1969 to 2068", p.shortYear)
	}
	if p.tooFine.seen() {
		d.notef(c, "times such as %s were cut to the microsecond", p.tooFine)
	}
	return nil
}

func (d *decider) inferMoments(c *Column) error {
	p := &c.Profile.calendar
	switch {
	case p.tooFine.seen():
		d.notef(c, "it is text, because %s is finer than a microsecond; --type can make it a timestamp, which cuts it", p.tooFine)
	case d.opts.Order == 0 && p.shortYear.seen():
		d.notef(c, "it is text, because %s has no year of four digits; --dates dmy or --dates mdy reads it as a date", p.shortYear)
	case d.opts.Order == 0 && p.dayFirst.seen() && p.monthFirst.seen():
		d.notef(c, "it is text, because %s starts with its day and %s with its month", p.dayFirst, p.monthFirst)
	default:
		if c.Type = record.Date; p.hasClock {
			c.Type = record.Timestamp
		}
		return d.chooseOrder(c)
	}
	return nil
}
