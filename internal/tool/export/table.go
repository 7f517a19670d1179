package export

import (
	"bufio"
	"bytes"
	"strconv"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/table"
)

const (
	// The first rows, up to these limits, set the widths of the columns.
	heldRows, heldBytes = 1000, 1 << 20
	// A cell wider than this pushes the rest of its row aside, and is never cut.
	widestColumn = 60
)

// tableEncoder lines up columns without holding all rows, as display.Table does.
type tableEncoder struct {
	out    *bufio.Writer
	right  []bool
	widths []int
	// held is the rows that wait for their widths, the header first; nil afterwards.
	held      [][]string
	sizeBytes int
	line      []byte
}

func newTable(out *bufio.Writer, columns []table.Column) encoder {
	e := &tableEncoder{out: out, widths: make([]int, len(columns))}
	var header []string
	for _, c := range columns {
		header = append(header, display.Quote(c.Name))
		e.right = append(e.right, c.Type == table.Int64 || c.Type == table.Decimal || c.Type == table.Float64)
	}
	e.hold(header)
	return e
}

// cell quotes the strings that would look like NULL or like nothing.
func cell(value table.Value) string {
	text := value.String()
	if value.Type() != table.String {
		return text
	}
	if text == "NULL" || strings.TrimSpace(text) == "" {
		return strconv.QuoteToGraphic(text)
	}
	return display.Quote(text)
}

// width returns how many columns of a terminal printable text takes.
func width(text string) int {
	for i := range len(text) {
		if text[i] > '~' {
			return uniseg.StringWidth(text)
		}
	}
	return len(text)
}

func (e *tableEncoder) hold(cells []string) {
	for i, text := range cells {
		e.widths[i] = max(e.widths[i], min(width(text), widestColumn))
		e.sizeBytes += len(text)
	}
	e.held = append(e.held, cells)
}

func (e *tableEncoder) Add(row []table.Value) error {
	cells := make([]string, len(row))
	for i, value := range row {
		cells[i] = cell(value)
	}
	if e.held == nil {
		return e.writeRow(cells)
	}
	if e.hold(cells); len(e.held) > heldRows || e.sizeBytes > heldBytes {
		return e.release()
	}
	return nil
}

func (e *tableEncoder) Close() error { return e.release() }

func (e *tableEncoder) release() error {
	held := e.held
	e.held = nil
	for _, cells := range held {
		if err := e.writeRow(cells); err != nil {
			return err
		}
	}
	return nil
}

func (e *tableEncoder) writeRow(cells []string) error {
	e.line = e.line[:0]
	for i, text := range cells {
		if i > 0 {
			e.line = append(e.line, "  "...)
		}
		padding := bytes.Repeat([]byte{' '}, max(0, e.widths[i]-width(text)))
		switch {
		case e.right[i]:
			e.line = append(append(e.line, padding...), text...)
		case i < len(cells)-1:
			e.line = append(append(e.line, text...), padding...)
		default:
			e.line = append(e.line, text...)
		}
	}
	e.line = append(e.line, '\n')
	_, err := e.out.Write(e.line)
	return err
}
