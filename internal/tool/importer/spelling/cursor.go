package spelling

import (
	"strings"
	"time"
)

// cursor steps through the parts of a date. A step that finds nothing stays put.
type cursor struct {
	text []byte
	at   int
}

func (c *cursor) done() bool { return c.at == len(c.text) }

// number reads up to five digits, which is one more than any part has.
func (c *cursor) number() (value, digits int) {
	for ; digits < 5 && !c.done() && isDigit(c.text[c.at]); digits++ {
		value = value*10 + int(c.text[c.at]-'0')
		c.at++
	}
	return value, digits
}

// oneOf reads and returns a byte of set, or 0.
func (c *cursor) oneOf(set string) byte {
	if c.done() || strings.IndexByte(set, c.text[c.at]) < 0 {
		return 0
	}
	c.at++
	return c.text[c.at-1]
}

func (c *cursor) word(word string) bool {
	end := c.at + len(word)
	if end > len(c.text) || !Among(c.text[c.at:end], word) {
		return false
	}
	c.at = end
	return true
}

// skipSpaces also skips the narrow space that newer locales put before AM and PM.
func (c *cursor) skipSpaces() {
	for more := true; more; {
		more = c.word(" ") || c.word("\u202f")
	}
}

// monthName reads an English month, whole or shortened, and returns 1 to 12, or 0.
func (c *cursor) monthName() int {
	end := c.at
	for end < len(c.text) && (c.text[end]|0x20)-'a' < 26 {
		end++
	}
	word := c.text[c.at:end]
	for month := time.January; month <= time.December && len(word) >= 3; month++ {
		if name := month.String(); Among(word, name, name[:3]) || month == time.September && Among(word, "Sept") {
			c.at = end
			return int(month)
		}
	}
	return 0
}

// sixtieths reads a colon and the minutes or seconds after it.
func (c *cursor) sixtieths() (int, bool) {
	start := c.at
	if c.oneOf(":") != 0 {
		if value, digits := c.number(); digits == 2 && value < 60 {
			return value, true
		}
	}
	c.at = start
	return 0, false
}

// zone reads Z, UTC, +01, +0100, +01:00 or nothing, as the time ahead of UTC.
func (c *cursor) zone() (time.Duration, bool) {
	if c.word("Z") {
		return 0, true
	}
	_ = c.word("UTC") || c.word("GMT")
	sign := c.oneOf("+-")
	if sign == 0 {
		return 0, true
	}
	hours, digits := c.number()
	var minutes int
	if digits == 4 {
		hours, minutes = hours/100, hours%100
	} else {
		minutes, _ = c.sixtieths()
	}
	offset := time.Duration(hours*60+minutes) * time.Minute
	if sign == '-' {
		offset = -offset
	}
	return offset, (digits == 2 || digits == 4) && hours < 24 && minutes < 60
}
