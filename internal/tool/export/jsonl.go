package export

import (
	"bufio"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/colomdb/colom/table"
)

type jsonlEncoder struct {
	out      *bufio.Writer
	terminal bool
	keys     [][]byte // each with its quotes and colon
	line     []byte
}

func newJSONL(out *bufio.Writer, columns []table.Column, terminal bool) encoder {
	e := &jsonlEncoder{out: out, terminal: terminal}
	for _, c := range columns {
		e.keys = append(e.keys, append(e.appendString(nil, c.Name), ':'))
	}
	return e
}

func (e *jsonlEncoder) Add(row []table.Value) error {
	e.line = append(e.line[:0], '{')
	for i, value := range row {
		if i > 0 {
			e.line = append(e.line, ',')
		}
		e.line = e.appendValue(append(e.line, e.keys[i]...), value)
	}
	e.line = append(e.line, "}\n"...)
	_, err := e.out.Write(e.line)
	return err
}

func (e *jsonlEncoder) Close() error { return nil }

func (e *jsonlEncoder) appendValue(dst []byte, value table.Value) []byte {
	switch value.Type() {
	case 0:
		return append(dst, "null"...)
	case table.Bool, table.Int64, table.Decimal:
		return append(dst, value.String()...)
	case table.Float64:
		// JSON has no such numbers; these strings are what most parsers of floats read.
		switch number := value.Float64(); {
		case math.IsNaN(number):
			return append(dst, `"NaN"`...)
		case math.IsInf(number, 1):
			return append(dst, `"Infinity"`...)
		case math.IsInf(number, -1):
			return append(dst, `"-Infinity"`...)
		}
		return append(dst, value.String()...)
	}
	return e.appendString(dst, value.String())
}

// appendString escapes what JSON must, what some readers take for a line end,
// and on a terminal all that package display would. The value stays the same.
func (e *jsonlEncoder) appendString(dst []byte, text string) []byte {
	const special, letters = "\"\\\n\r\t", `"\nrt`
	dst = append(dst, '"')
	for _, char := range text {
		if ' ' <= char && char <= '~' && char != '"' && char != '\\' {
			dst = append(dst, byte(char))
		} else if i := strings.IndexRune(special, char); i >= 0 {
			dst = append(dst, '\\', letters[i])
		} else if char < 0xa0 || char == '\u2028' || char == '\u2029' || e.terminal && !strconv.IsGraphic(char) {
			for _, unit := range utf16.AppendRune(nil, char) {
				dst = fmt.Appendf(dst, `\u%04x`, unit)
			}
		} else {
			dst = utf8.AppendRune(dst, char)
		}
	}
	return append(dst, '"')
}
