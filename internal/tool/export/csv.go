package export

import (
	"bufio"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/table"
)

// csvEncoder writes NULL as an empty field and the empty string as "", which
// encoding/csv cannot tell apart.
type csvEncoder struct {
	out     *bufio.Writer
	opts    Options
	escaped *int64
	line    []byte
}

func newCSV(out *bufio.Writer, columns []table.Column, opts Options, escaped *int64) (encoder, error) {
	header := make([]table.Value, len(columns))
	for i, c := range columns {
		header[i] = table.StringValue(c.Name)
	}
	e := &csvEncoder{out: out, opts: opts, escaped: escaped}
	return e, e.Add(header)
}

func (e *csvEncoder) Add(row []table.Value) error {
	e.line = e.line[:0]
	for i, value := range row {
		if i > 0 {
			e.line = append(e.line, ',')
		}
		if value.Type() == table.String {
			e.appendText(value.String())
		} else if !value.IsNull() {
			e.line = append(e.line, value.String()...)
		}
	}
	e.line = append(e.line, '\n')
	_, err := e.out.Write(e.line)
	return err
}

func (e *csvEncoder) Close() error { return nil }

func (e *csvEncoder) appendText(text string) {
	if !e.opts.Raw && isFormula(text) {
		text = "'" + text
		*e.escaped++
	}
	if e.opts.Terminal {
		text = display.Quote(text)
	}
	// Readers trim spaces, skip comments, and in some locales split at semicolons.
	if text != "" && text[0] != ' ' && text[0] != '#' && text[len(text)-1] != ' ' && !strings.ContainsAny(text, "\",;\t\r\n") {
		e.line = append(e.line, text...)
		return
	}
	e.line = append(append(append(e.line, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

// isFormula reports whether a spreadsheet could run text. A sign with only
// digits after it is a number at worst.
func isFormula(text string) bool {
	if strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r") {
		return true
	}
	text = strings.TrimLeftFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	switch first, size := utf8.DecodeRuneInString(text); first {
	case '=', '@', '＝', '＠':
		return true
	case '+', '-', '＋', '－':
		return strings.Trim(text[size:], "0123456789.") != ""
	}
	return false
}
