// Package rowtext is what the readers of text formats have in common: the fields
// that they hand out, and the bounded window through which they see their input.
package rowtext

import (
	"strconv"
	"unicode/utf8"
)

// Form is how a field was written, which limits what it can mean.
type Form uint8

// The forms.
const (
	Absent  Form = iota // a JSON null, or a field that the row lacks
	Bare                // delimited, without quotes, and with any spaces around it
	Quoted              // delimited, in quotes
	String              // text, in a format that tells text from numbers
	Literal             // a number or a boolean, in such a format
	Nested              // a JSON array or object
)

// Field is one value of a row, as UTF-8 without its quotes and escapes.
type Field struct {
	Text []byte
	Form Form
}

// Reader reads the rows of a text file.
type Reader interface {
	// Next returns a row, which is good until the next call, or io.EOF. The row
	// has a field for each of the names that are known so far.
	Next() ([]Field, error)
	// Line returns the line, from 1, on which the last row starts.
	Line() int64
	// Names returns the column names as written. Later rows may add to them.
	Names() []string
	// Notes says, after the last row, what was left out or assumed.
	Notes() []string
}

// Excerpt quotes the start of a value for a message.
func Excerpt(text []byte) string {
	end := 48
	if len(text) <= end {
		return strconv.Quote(string(text))
	}
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return strconv.Quote(string(text[:end])) + "..."
}

// Trim returns text without the spaces and tabs around it.
func Trim(text []byte) []byte {
	for len(text) > 0 && (text[0] == ' ' || text[0] == '\t') {
		text = text[1:]
	}
	for n := len(text); n > 0 && (text[n-1] == ' ' || text[n-1] == '\t'); n-- {
		text = text[:n-1]
	}
	return text
}
