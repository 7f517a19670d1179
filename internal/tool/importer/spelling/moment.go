package spelling

import "time"

// Order says whether 01/02/2024 starts with its day or with its month.
type Order uint8

// The orders. The zero Order is "not known".
const (
	DayFirst Order = iota + 1
	MonthFirst
)

// Moment is a parsed date, with or without a time of day.
type Moment struct {
	// Dotted is 31.01.2024, which by custom starts with its day.
	Dotted bool
	// ShortYear is a year of two digits, which is taken to be from 1969 to 2068.
	ShortYear bool
	HasClock  bool
	// TooFine says that digits beyond the microsecond were dropped.
	TooFine bool

	// If open, day and month are as DayFirst reads them, and may be the reverse.
	open             bool
	year, month, day int
	sinceMidnight    time.Duration // in UTC, so it may fall on another day
}

// ParseMoment reads a date that exists in at least one order.
func ParseMoment(text []byte) (Moment, bool) {
	const shortest, longest = len("1/1/24"), 48
	var m Moment
	if len(text) < shortest || len(text) > longest {
		return m, false
	}
	c := cursor{text: text}
	ok := m.readDate(&c) && (c.done() || m.readClock(&c) && c.done())
	return m, ok && (m.Exists(DayFirst) || m.Exists(MonthFirst))
}

func (m *Moment) monthAndDay(order Order) (month, day int) {
	if m.open && order == MonthFirst {
		return m.day, m.month
	}
	return m.month, m.day
}

// DependsOnOrder reports whether the two orders read the date differently.
func (m *Moment) DependsOnOrder() bool { return m.open && m.day != m.month }

// Exists reports whether the calendar has the date, read in that order.
func (m *Moment) Exists(order Order) bool {
	month, day := m.monthAndDay(order)
	if m.year < 1 || month < 1 || month > 12 || day < 1 {
		return false
	}
	return day <= 28 || day <= time.Date(m.year, time.Month(month+1), 0, 0, 0, 0, 0, time.UTC).Day()
}

// Time returns the instant of a date that Exists. Without a zone it is in UTC.
func (m *Moment) Time(order Order) time.Time {
	month, day := m.monthAndDay(order)
	return time.Date(m.year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Add(m.sinceMidnight)
}

func (m *Moment) readDate(c *cursor) bool {
	first, digits := c.number()
	if digits == 0 { // Jan 31, 2024
		if m.month = c.monthName(); m.month == 0 || c.oneOf(" -") == 0 {
			return false
		}
		m.day, digits = c.number()
		c.oneOf(",")
		return digits <= 2 && c.oneOf(" -") != 0 && m.readYear(c)
	}
	separator := c.oneOf("-/. ")
	if separator == 0 || digits == 3 || digits > 4 {
		return false
	}
	named := true
	if m.month = c.monthName(); m.month == 0 {
		var monthDigits int
		if m.month, monthDigits = c.number(); monthDigits > 2 || separator == ' ' {
			return false
		}
		named = false
	}
	if c.oneOf("-/. ") != separator {
		return false
	}
	if digits == 4 {
		m.year = first
		m.day, digits = c.number()
		return digits <= 2
	}
	m.day, m.open, m.Dotted = first, !named, separator == '.'
	return m.readYear(c)
}

func (m *Moment) readYear(c *cursor) bool {
	var digits int
	m.year, digits = c.number()
	if m.ShortYear = digits == 2; m.ShortYear {
		m.year = 1969 + (m.year+31)%100
	}
	return digits == 2 || digits == 4
}

func (m *Moment) readClock(c *cursor) bool {
	c.oneOf(",")
	if c.oneOf("Tt ") == 0 {
		return false
	}
	c.skipSpaces()
	hour, digits := c.number()
	minute, ok := c.sixtieths()
	if digits < 1 || digits > 2 || !ok {
		return false
	}
	second, hasSeconds := c.sixtieths()
	if hasSeconds && c.oneOf(".,") != 0 && !m.readFraction(c) {
		return false
	}
	c.skipSpaces()
	if pm := c.word("pm"); pm || c.word("am") {
		if hour < 1 || hour > 12 {
			return false
		}
		if hour %= 12; pm {
			hour += 12
		}
		c.skipSpaces()
	}
	offset, ok := c.zone()
	m.HasClock = true
	m.sinceMidnight += time.Duration(hour*3600+minute*60+second)*time.Second - offset
	return ok && hour < 24
}

func (m *Moment) readFraction(c *cursor) bool {
	start := c.at
	for unit := time.Second / 10; !c.done() && isDigit(c.text[c.at]); unit /= 10 {
		if digit := time.Duration(c.text[c.at] - '0'); unit >= time.Microsecond {
			m.sinceMidnight += digit * unit
		} else if digit != 0 {
			m.TooFine = true
		}
		c.at++
	}
	return c.at > start
}
