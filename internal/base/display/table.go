package display

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Table lines up rows under headings.
type Table struct {
	right []bool
	rows  [][]string
}

// NewTable starts a table. A heading that begins with ">" is shown without it,
// and its column is aligned to the right.
func NewTable(headings ...string) *Table {
	t := &Table{rows: [][]string{nil}}
	for _, heading := range headings {
		heading, right := strings.CutPrefix(heading, ">")
		t.rows[0], t.right = append(t.rows[0], heading), append(t.right, right)
	}
	return t
}

// Add appends a row with at most one cell per heading. It quotes the cells.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Quote(cell)
	}
	t.rows = append(t.rows, row)
}

// String returns the table's lines, each with its newline.
func (t *Table) String() string {
	widths := make([]int, len(t.right))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var out strings.Builder
	for _, row := range t.rows {
		line := ""
		for i, cell := range row {
			width := -widths[i]
			if t.right[i] {
				width = widths[i]
			}
			line += fmt.Sprintf("%*s  ", width, cell)
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return out.String()
}
