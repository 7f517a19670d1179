package delimited

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

const (
	sampleRows     = 200
	maxSampleBytes = 8 << 20
)

// sample is the first rows of a file, as one delimiter splits them.
type sample struct {
	delimiter byte
	rows      []sampleRow // those that are not blank
	// width is the commonest number of fields above 1, or 1 if few rows have it.
	width int
	// share is the part of the rows, other than comments, that have that width.
	share float64
}

type sampleRow struct {
	line        int64
	fields      []rowtext.Field
	beforeBlank bool
}

// takeSample reads ahead of s without moving it.
func takeSample(s scanner, delimiter byte) *sample {
	complete := s.in.EOF
	s.in = &rowtext.Window{Data: bytes.Clone(s.in.Data), EOF: true}
	s.delimiter, s.fields, s.doubled = delimiter, nil, nil
	found := &sample{delimiter: delimiter}
	var widths []int
	for len(widths) < sampleRows {
		fields, err := s.scan()
		if errors.Is(err, io.EOF) || err == nil && !complete && len(s.in.Data) == 0 {
			break
		}
		if err != nil {
			widths = append(widths, 0)
			break
		}
		if filled(fields) == 0 {
			if len(found.rows) > 0 {
				found.rows[len(found.rows)-1].beforeBlank = true
			}
			continue
		}
		found.rows = append(found.rows, sampleRow{line: s.line, fields: slices.Clone(fields)})
		if !startsWith(fields, "#") {
			widths = append(widths, len(fields))
		}
	}
	if len(widths) == 0 && len(found.rows) > 0 { // every row starts with #, so they are data
		widths = append(widths, len(found.rows[len(found.rows)-1].fields))
	}
	found.measure(widths)
	return found
}

func (s *sample) measure(widths []int) {
	counts := map[int]int{}
	for _, width := range widths {
		counts[width]++
	}
	best := 0
	for _, width := range widths {
		if width > 1 && counts[width] > best {
			s.width, best = width, counts[width]
		}
	}
	if best == 0 || widths[0] < 2 && (best < 2 || 2*best < len(widths)) {
		s.width = 1
		return
	}
	s.share = float64(best) / float64(len(widths))
}

// chooseDelimiter returns the sample whose rows agree best on a width, and any
// other that does as well. usual is the delimiter that the file's name suggests.
func chooseDelimiter(s *scanner, usual byte) (best, rival *sample) {
	var fallback *sample
	// Of those that fit equally, the one that is rarest in text comes first.
	for _, delimiter := range []byte("\t;,|") {
		found := takeSample(*s, delimiter)
		if delimiter == usual {
			fallback = found
		}
		switch {
		case found.width == 1 || usual == '\t' && delimiter != usual && found.share < 1:
		case best == nil || found.share > best.share:
			best, rival = found, nil
		case found.share == best.share && rival == nil:
			rival = found
		}
	}
	if best == nil {
		return fallback, nil
	}
	return best, rival
}

// firstRow returns the line on which the table starts, and the first of any
// titles above it. Comments above it are not titles.
func (s *sample) firstRow(hasHeader bool) (line int64, title *sampleRow) {
	rows := s.rows
	for len(rows) > 1 && s.isComment(rows[0], rows[1]) {
		rows = rows[1:]
	}
	if len(rows) == 0 {
		return 0, nil
	}
	most := 0
	for _, row := range rows {
		if len(row.fields) == s.width {
			most = max(most, filled(row.fields))
		}
	}
	for i, row := range rows {
		if s.width > 1 && s.isTitle(row, most) {
			continue
		}
		if i > 0 && hasHeader && firstValue(row.fields) == nil {
			return row.line, &rows[0]
		}
		break
	}
	return rows[0].line, nil
}

// isComment tells "# Exported on Monday" from a header such as "#,name" or "# x,y".
func (s *sample) isComment(row, next sampleRow) bool {
	if !startsWith(row.fields, "#") {
		return false
	}
	spaced := startsWith(row.fields, "# ") || startsWith(row.fields, "##")
	return len(row.fields) != s.width || spaced && (startsWith(next.fields, "#") || firstValue(next.fields) == nil)
}

// isTitle reports whether a row is too slight to be the header of rows that
// fill up to most fields.
func (s *sample) isTitle(row sampleRow, most int) bool {
	count := filled(row.fields)
	switch {
	case len(row.fields) != s.width && (row.beforeBlank || startsWith(row.fields, "#")):
		return true
	case count == 1 && filled(row.fields[:1]) == 1:
		return most > 1
	}
	return most > 2 && 2*count <= most
}

func filled(fields []rowtext.Field) (count int) {
	for _, field := range fields {
		if len(rowtext.Trim(field.Text)) > 0 {
			count++
		}
	}
	return count
}

func startsWith(fields []rowtext.Field, prefix string) bool {
	return fields[0].Form == rowtext.Bare && bytes.HasPrefix(fields[0].Text, []byte(prefix))
}

// firstValue returns the first field that is more likely a value than a name.
func firstValue(fields []rowtext.Field) []byte {
	for _, field := range fields {
		if text := rowtext.Trim(field.Text); isValue(text) {
			return text
		}
	}
	return nil
}

// isValue reports whether text is a date, or a number other than a year.
func isValue(text []byte) bool {
	var number spelling.Number
	if number.Parse(text, '.') || number.Parse(text, ',') {
		year, whole := number.Units(0)
		return len(text) != 4 || !whole || year < 1800 || year > 2100
	}
	_, ok := spelling.ParseMoment(text)
	return ok
}
