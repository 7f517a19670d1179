// Package jsonrows reads JSON objects as rows: one after another, as in JSON
// Lines, or inside an array.
//
// A key is a column. Numbers keep their digits, and a nested value is handed on
// as compact JSON. Beyond the standard it takes NaN and Infinity, which Python
// writes, a comma after the last item, and // comments between rows.
package jsonrows

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// errCutOff is a row that runs past the window.
var errCutOff = errors.New("the file ends in the middle of a row")

// Reader is a rowtext.Reader for JSON.
type Reader struct {
	in *rowtext.Window
	// line is where the last row starts, and nextLine where the window does.
	line, nextLine int64
	inArray        bool
	needsComma     bool

	parser  parser
	columns columns
	// halfLine is the first line on which half a surrogate pair was replaced.
	halfLine int64
}

// NewReader reads in, which is UTF-8 and may have up to maxColumns keys.
func NewReader(in io.Reader, maxColumns int) *Reader {
	return &Reader{in: rowtext.NewWindow(in, rowtext.WindowBytes), nextLine: 1, columns: newColumns(maxColumns)}
}

// Next implements rowtext.Reader.
func (r *Reader) Next() ([]rowtext.Field, error) {
	for {
		done, err := r.step()
		switch {
		case errors.Is(err, errCutOff) && !r.in.EOF:
			if err = r.in.Fill(); errors.Is(err, rowtext.ErrTooLong) {
				return nil, fmt.Errorf("line %d: %w", r.nextLine, err)
			} else if err != nil {
				return nil, err
			}
		case errors.Is(err, io.EOF):
			return nil, err
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", r.nextLine, err)
		case done:
			return r.row()
		}
	}
}

func (r *Reader) consume(size int) {
	r.nextLine += rowtext.LineEnds(r.in.Data[:size])
	r.in.Data = r.in.Data[size:]
}

// step consumes a row, or one thing that stands between rows.
func (r *Reader) step() (isRow bool, err error) {
	data := r.in.Data
	switch {
	case len(data) < 2 && !r.in.EOF: // CRLF and // take two bytes to recognise
		return false, errCutOff
	case len(data) == 0 && r.inArray:
		return false, errors.New("the file ends before the ] that closes its array")
	case len(data) == 0:
		return false, io.EOF
	case bytes.HasPrefix(data, []byte("\r\n")):
		r.consume(2)
	case isSpace(data[0]):
		r.consume(1)
	case bytes.HasPrefix(data, []byte("//")):
		return false, r.skipComment()
	case data[0] == '[' && !r.inArray, data[0] == ']' && r.inArray:
		r.inArray, r.needsComma = !r.inArray, false
		r.consume(1)
	case data[0] == ',' && r.needsComma:
		r.needsComma = false
		r.consume(1)
	case r.inArray && r.needsComma:
		return false, fmt.Errorf("found %s where a comma or ] belongs", restOfLine(data))
	case data[0] != '{':
		return false, fmt.Errorf("found %s where a row belongs, which is a JSON object; if this is not JSON, name its --format", restOfLine(data))
	default:
		return true, r.readObject()
	}
	return false, nil
}

func (r *Reader) skipComment() error {
	end := bytes.IndexAny(r.in.Data, "\r\n")
	if end < 0 && !r.in.EOF {
		return errCutOff
	}
	if end < 0 {
		end = len(r.in.Data)
	}
	r.consume(end)
	return nil
}

func (r *Reader) readObject() error {
	r.line = r.nextLine
	err := r.parser.object(r.in.Data)
	if errors.Is(err, errCutOff) {
		return err
	}
	r.consume(r.parser.at)
	if err != nil && r.nextLine > r.line {
		return fmt.Errorf("%w, in the row that starts on line %d", err, r.line)
	}
	r.needsComma = true
	return err
}

func (r *Reader) row() ([]rowtext.Field, error) {
	if r.parser.replacedHalf && r.halfLine == 0 {
		r.halfLine = r.line
	}
	fields, err := r.columns.arrange(r.parser.members)
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line, err)
	}
	return fields, nil
}

// Line implements rowtext.Reader.
func (r *Reader) Line() int64 { return r.line }

// Names implements rowtext.Reader. Keys are in the order of their first use.
func (r *Reader) Names() []string { return r.columns.names }

// Notes implements rowtext.Reader.
func (r *Reader) Notes() []string {
	var notes []string
	if r.columns.merged != "" {
		notes = append(notes, r.columns.merged)
	}
	if r.halfLine > 0 {
		notes = append(notes, fmt.Sprintf(`line %d has a \u escape that is half of a character; each such half became U+FFFD`, r.halfLine))
	}
	return notes
}
