package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/base/display"
)

const notMeasured = "not measured"

// table is rows of equal length, of which the first has the headings.
type table [][]string

// markdown pads the cells, so that the table also reads well on a terminal. The
// first textColumns are aligned to the left. A table of only headings is empty.
func (t table) markdown(textColumns int) string {
	if len(t) < 2 {
		return ""
	}
	lines := make([]string, len(t)+1)
	for column := range t[0] {
		width := 3
		for _, row := range t {
			width = max(width, utf8.RuneCountInString(row[column]))
		}
		rule, format := strings.Repeat("-", width-1)+":", "| %*s "
		if column < textColumns {
			rule, format = strings.Repeat("-", width), "| %-*s "
		}
		lines[0] += fmt.Sprintf(format, width, t[0][column])
		lines[1] += fmt.Sprintf(format, width, rule)
		for i, row := range t[1:] {
			lines[i+2] += fmt.Sprintf(format, width, row[column])
		}
	}
	return strings.Join(lines, "|\n") + "|\n"
}

// paragraphs sets a blank line between those parts that are not empty.
func paragraphs(parts ...string) string {
	parts = slices.DeleteFunc(slices.Clone(parts), func(p string) bool { return p == "" })
	for i, p := range parts {
		parts[i] = strings.TrimRight(p, "\n") + "\n"
	}
	return strings.Join(parts, "\n")
}

func formatNumber(x float64) string {
	switch size := math.Abs(x); {
	case size < 10:
		return fmt.Sprintf("%.2f", x)
	case size < 100:
		return fmt.Sprintf("%.1f", x)
	}
	return display.Count(int64(math.Round(x)))
}

// formatSamples writes the median and, if there are several samples, their spread.
func formatSamples(s samples) string {
	switch len(s) {
	case 0:
		return "-"
	case 1:
		return formatNumber(s[0])
	}
	return fmt.Sprintf("%s ±%.0f%%", formatNumber(s.median()), 100*s.spread())
}

// formatRatio rounds down, so that a narrow loss never shows as 1.00x.
func formatRatio(ratio float64) string { return fmt.Sprintf("%.2fx", math.Floor(ratio*100+1e-9)/100) }
