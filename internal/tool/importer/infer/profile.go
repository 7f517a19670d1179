// Package infer works out the types of columns from all of their values.
//
// A column gets a type only if every value reads back the same from it, and
// stays text otherwise. A Profile has a fixed size, however many values it sees.
// Where two readings give different values and the file does not choose, the
// result is an error or a note that names the flag that does.
package infer

import (
	"fmt"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

// Options are what the user has said about the values.
type Options struct {
	Mark       byte // the decimal mark, a point or a comma; 0 if not known
	Order      spelling.Order
	Nulls      []string // texts that are null in every column
	KeepSpaces bool     // in text without quotes
}

// IsNull reports whether text is one of Nulls.
func (o *Options) IsNull(text []byte) bool {
	for _, null := range o.Nulls {
		if null == string(text) {
			return true
		}
	}
	return false
}

// tally counts some kind of value and remembers the first.
type tally struct {
	count int64
	line  int64
	first string
}

func (t *tally) add(text []byte, line int64) {
	if t.count++; t.count == 1 {
		t.line, t.first = line, rowtext.Excerpt(text)
	}
}

func (t *tally) seen() bool { return t.count > 0 }

func (t tally) String() string {
	if t.line == 0 {
		return t.first
	}
	return fmt.Sprintf("%s on line %d", t.first, t.line)
}

// Profile sums up the values of a column. The zero Profile has seen none.
type Profile struct {
	// Each value that is not empty is in one of these.
	missing, bools, nonFinite, numbers, moments, texts tally

	padded, nested tally
	// strings counts the numbers and booleans that a typed format holds as text.
	strings tally
	// literalNonFinite says that some NaN or infinity was certainly not a word.
	literalNonFinite bool

	numeric  numericProfile
	calendar calendarProfile
}

// Empty reports whether the column has nothing but empty fields.
func (p *Profile) Empty() bool { return p.values()+p.missing.count == 0 }

func (p *Profile) values() int64 {
	return p.bools.count + p.nonFinite.count + p.numbers.count + p.moments.count + p.texts.count
}

// Add takes account of a field on some line, which is 0 in a file without lines.
func (p *Profile) Add(field rowtext.Field, line int64, opts *Options) {
	text := rowtext.Trim(field.Text)
	if len(text) == 0 || opts.IsNull(text) {
		return
	}
	if field.Form == rowtext.Bare && len(text) < len(field.Text) {
		p.padded.add(field.Text, line)
	}
	var class *tally
	if p.numeric.add(text, field.Form, line) {
		class = &p.numbers
	} else if p.calendar.add(text, line) {
		class = &p.moments
	} else {
		class = p.classOfWord(text, field.Form)
	}
	class.add(text, line)
	if field.Form == rowtext.Nested {
		p.nested.add(text, line)
	} else if field.Form == rowtext.String && (class == &p.numbers || class == &p.bools) {
		p.strings.add(text, line)
	}
}

func (p *Profile) classOfWord(text []byte, form rowtext.Form) *tally {
	if len(text) > len("-infinity") {
		return &p.texts
	}
	if spelling.Missing(text) {
		return &p.missing
	}
	if _, ok := spelling.Bool(text); ok {
		return &p.bools
	}
	if _, ok := spelling.NonFinite(text); ok {
		p.literalNonFinite = p.literalNonFinite || form == rowtext.Literal
		return &p.nonFinite
	}
	return &p.texts
}
