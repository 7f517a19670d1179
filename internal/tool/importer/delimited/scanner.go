package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// maxFields leaves room for the 16,384 columns of a spreadsheet, most of them empty.
const maxFields = 1 << 15

// errCutOff is a row that runs past the window.
var errCutOff = errors.New("the row is cut off")

// scanner splits text into rows as RFC 4180 does. It also takes LF and CR for
// line ends, spaces around quotes, and quotes inside a field that has none around it.
type scanner struct {
	in        *rowtext.Window
	delimiter byte
	quotes    bool
	// Lines before from, and those in skip, are passed over with their quotes unread.
	from int64
	skip []int64
	// line is where the last row starts, and nextLine where the window does.
	line, nextLine int64

	fields  []rowtext.Field
	doubled []int // the fields in which "" still stands for "
	breaks  int64 // line ends inside the row's quotes
}

// scan returns the next row, which may be blank, or io.EOF.
func (s *scanner) scan() ([]rowtext.Field, error) {
	for len(s.in.Data) > 0 || !s.in.EOF {
		s.line = s.nextLine
		skipped := s.line < s.from || slices.Contains(s.skip, s.line)
		size, err := s.split(s.in.Data, s.quotes && !skipped)
		if err == nil {
			s.in.Data, s.nextLine = s.in.Data[size:], s.line+s.breaks+1
			if !skipped {
				return s.unescaped(), nil
			}
		} else if err = s.refill(err); err != nil {
			return nil, err
		}
	}
	return nil, io.EOF
}

// refill reads on if that is what split needs, and otherwise places its error.
func (s *scanner) refill(err error) error {
	if !errors.Is(err, errCutOff) {
		return fmt.Errorf("line %d, field %d: %w", s.line+s.breaks, len(s.fields)+1, err)
	}
	if err = s.in.Fill(); errors.Is(err, rowtext.ErrTooLong) {
		return fmt.Errorf("line %d: %w; if it opens a quote by mistake, --no-quotes reads quotes as text", s.line, err)
	}
	return err
}

// split finds the fields of the row at the start of data, and returns its size.
func (s *scanner) split(data []byte, quotes bool) (int, error) {
	s.fields, s.doubled, s.breaks = s.fields[:0], s.doubled[:0], 0
	delimiter := s.delimiter
	for at := 0; len(s.fields) < maxFields; at++ {
		start := at
		if at = s.skipSpaces(data, at); quotes && at < len(data) && data[at] == '"' {
			var err error
			if at, err = s.quoted(data, at); err != nil {
				return 0, err
			}
		} else {
			for at < len(data) && data[at] != delimiter && data[at] != '\n' && data[at] != '\r' {
				at++
			}
			s.fields = append(s.fields, rowtext.Field{Text: data[start:at], Form: rowtext.Bare})
		}
		switch {
		case at < len(data) && data[at] == delimiter:
		case at+1 >= len(data) && !s.in.EOF:
			return 0, errCutOff
		case bytes.HasPrefix(data[at:], []byte("\r\n")):
			return at + 2, nil
		default:
			return min(at+1, len(data)), nil
		}
	}
	return 0, errors.New("the row has too many fields")
}

func (s *scanner) skipSpaces(data []byte, at int) int {
	for at < len(data) && (data[at] == ' ' || data[at] == '\t') && data[at] != s.delimiter {
		at++
	}
	return at
}

// quoted reads the field whose quote is at open, and returns where it ends.
func (s *scanner) quoted(data []byte, open int) (int, error) {
	const advice = `write "" for a quote inside quotes, or read all quotes as text with --no-quotes`
	at, doubled := open+1, false
	for {
		next := bytes.IndexByte(data[at:], '"')
		if next < 0 && !s.in.EOF {
			return 0, errCutOff
		}
		if next < 0 {
			return 0, fmt.Errorf("the quote that opens %s is never closed; %s", rowtext.Excerpt(data[open+1:]), advice)
		}
		if at += next + 1; at == len(data) || data[at] != '"' {
			break
		}
		at, doubled = at+1, true
	}
	text, end := data[open+1:at-1], s.skipSpaces(data, at)
	if end < len(data) && data[end] != s.delimiter && data[end] != '\n' && data[end] != '\r' {
		return 0, fmt.Errorf("text follows the quote that closes %s; %s", rowtext.Excerpt(text), advice)
	}
	if doubled {
		s.doubled = append(s.doubled, len(s.fields))
	}
	s.breaks += rowtext.LineEnds(text)
	s.fields = append(s.fields, rowtext.Field{Text: text, Form: rowtext.Quoted})
	return end, nil
}

// unescaped halves the doubled quotes in place, which has to wait until the row
// is whole and will not be split again.
func (s *scanner) unescaped() []rowtext.Field {
	for _, i := range s.doubled {
		text, size := s.fields[i].Text, 0
		for at := 0; at < len(text); at++ {
			text[size] = text[at]
			if size++; text[at] == '"' {
				at++
			}
		}
		s.fields[i].Text = text[:size]
	}
	return s.fields
}
