// Package delimited reads CSV and its relatives as people save them.
//
// It finds the delimiter and the header from the first rows. A field keeps every
// byte between its quotes, line ends included. Whatever it leaves out, other than
// blank rows and comments above the header, is in its notes.
package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

// Options settle what the reader would otherwise work out or refuse.
type Options struct {
	Delimiter  byte
	HeaderLine int64 // the line with the column names, from 1
	NoHeader   bool  // the first row is data
	NoQuotes   bool  // a quote is an ordinary character
	Pad        bool  // a short row lacks its last fields
	SkipLines  []int64
	// Tabs says that the file's name promises tabs.
	Tabs bool
}

// Reader is a rowtext.Reader for delimited text.
type Reader struct {
	scanner scanner
	opts    Options
	names   []string
	// needed is how many fields a row must have: unnamed last ones may be missing.
	needed     int
	headerLine int64
	held       []rowtext.Field // the first row of a file without a header
	quotesAll  bool

	notes                  []string
	comments, firstComment int64
	totalsLine             int64 // that of the last row, if it is labelled as totals
}

// NewReader reads the header of in, which is UTF-8.
func NewReader(in io.Reader, opts Options) (*Reader, error) {
	r := &Reader{opts: opts, scanner: scanner{
		in: rowtext.NewWindow(in, rowtext.WindowBytes), quotes: !opts.NoQuotes, from: opts.HeaderLine, skip: opts.SkipLines, nextLine: 1,
	}}
	if err := r.findTable(); err != nil {
		return nil, err
	}
	fields, err := r.scanner.scan()
	for err == nil && filled(fields) == 0 {
		fields, err = r.scanner.scan()
	}
	switch {
	case errors.Is(err, io.EOF) && opts.HeaderLine > 0:
		return nil, fmt.Errorf("--header is %d, but the file has nothing from that line on", opts.HeaderLine)
	case errors.Is(err, io.EOF):
		return nil, errors.New("it is empty")
	case err != nil:
		return nil, err
	}
	return r, r.readHeader(fields)
}

var separatorLine = regexp.MustCompile(`^(?i)"?sep=([^\r\n"[:^ascii:]])"?[,;\t]*[\r\n]`)

// findTable sets the scanner's delimiter and first line.
func (r *Reader) findTable() error {
	s := &r.scanner
	for !s.in.EOF && len(s.in.Data) < maxSampleBytes && rowtext.LineEnds(s.in.Data) < sampleRows+s.from {
		if err := s.in.Fill(); err != nil {
			return err
		}
	}
	delimiter := r.opts.Delimiter
	if match := separatorLine.FindSubmatch(s.in.Data); match != nil {
		delimiter, s.from = cmp.Or(delimiter, match[1][0]), max(s.from, 2)
	}
	var found, rival *sample
	switch {
	case delimiter != 0:
		found = takeSample(*s, delimiter)
	case r.opts.Tabs:
		found, rival = chooseDelimiter(s, '\t')
	default:
		found, rival = chooseDelimiter(s, ',')
	}
	if s.delimiter = found.delimiter; rival != nil {
		r.notef("fields were split at %q, though %q fits as well; --delimiter settles it", found.delimiter, rival.delimiter)
	}
	if r.opts.HeaderLine == 0 {
		line, title := found.firstRow(!r.opts.NoHeader)
		if s.from = max(s.from, line); title != nil {
			texts := make([][]byte, len(title.fields))
			for i, field := range title.fields {
				texts[i] = field.Text
			}
			r.notef("line %d was taken for the header, and what is above it (%s) for a title; --header LINE settles it",
				line, rowtext.Excerpt(bytes.TrimRight(bytes.Join(texts, []byte{s.delimiter}), string(s.delimiter))))
		}
	}
	return nil
}

func (r *Reader) notef(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *Reader) readHeader(fields []rowtext.Field) error {
	r.headerLine, r.names, r.quotesAll = r.scanner.line, make([]string, len(fields)), allQuoted(fields)
	if r.opts.NoHeader {
		r.held, r.needed = fields, len(fields)
		return nil
	}
	values := 0
	for i, field := range fields {
		text := rowtext.Trim(field.Text)
		if r.names[i] = string(text); len(text) > 0 {
			r.needed = i + 1
		}
		if isValue(text) {
			values++
		}
	}
	if values == 0 || r.opts.HeaderLine > 0 {
		return nil
	}
	advice := fmt.Sprintf("--no-header reads it as a row, and --header %d as names", r.headerLine)
	// A data frame's header has no name for its index, and may number the rest.
	if values == filled(fields) && r.names[0] != "" {
		return fmt.Errorf("line %d has values such as %s where column names belong; %s", r.headerLine, rowtext.Excerpt(firstValue(fields)), advice)
	}
	r.notef("line %d was taken for the header, though it holds %s; %s", r.headerLine, rowtext.Excerpt(firstValue(fields)), advice)
	return nil
}

func allQuoted(fields []rowtext.Field) bool {
	return !slices.ContainsFunc(fields, func(field rowtext.Field) bool { return field.Form != rowtext.Quoted })
}

// Next implements rowtext.Reader.
func (r *Reader) Next() ([]rowtext.Field, error) {
	if fields := r.held; fields != nil {
		r.held = nil
		return fields, nil
	}
	for {
		fields, err := r.scanner.scan()
		if err != nil {
			return nil, err
		}
		if r.isBlank(fields) {
			continue
		}
		if len(fields) < r.needed && startsWith(fields, "#") && (len(fields) == 1 || startsWith(fields, "# ")) {
			r.comments, r.firstComment = r.comments+1, cmp.Or(r.firstComment, r.Line())
			continue
		}
		r.quotesAll = r.quotesAll && allQuoted(fields)
		r.totalsLine = 0
		if spelling.Among(rowtext.Trim(fields[0].Text), "total", "totals", "total:", "grand total", "sum", "summe", "gesamt") {
			r.totalsLine = r.Line()
		}
		return r.fit(fields)
	}
}

// isBlank takes "" for a value, unless the file puts quotes around everything.
func (r *Reader) isBlank(fields []rowtext.Field) bool {
	for _, field := range fields {
		if len(rowtext.Trim(field.Text)) > 0 || field.Form == rowtext.Quoted && (!r.quotesAll || len(field.Text) > 0) {
			return false
		}
	}
	return true
}

// fit gives a row as many fields as the header has, without losing any.
func (r *Reader) fit(fields []rowtext.Field) ([]rowtext.Field, error) {
	width := len(r.names)
	if len(fields) > width && filled(fields[width:]) > 0 {
		extra := fields[width:]
		for filled(extra[:1]) == 0 {
			extra = extra[1:]
		}
		return nil, fmt.Errorf("line %d has %d fields, but line %d has %d, so %s is in no column; put quotes around a value that holds %q, "+
			"or see --delimiter, --header and --skip", r.Line(), len(fields), r.headerLine, width, rowtext.Excerpt(extra[0].Text), r.Delimiter())
	}
	if len(fields) < r.needed && !r.opts.Pad {
		return nil, fmt.Errorf("line %d ends after %d of %d fields, with %s; --pad fills short rows with nulls, and --skip %[1]d leaves this one out",
			r.Line(), len(fields), r.needed, rowtext.Excerpt(fields[len(fields)-1].Text))
	}
	for len(fields) < width {
		fields = append(fields, rowtext.Field{})
	}
	return fields[:width], nil
}

// Line implements rowtext.Reader.
func (r *Reader) Line() int64 { return r.scanner.line }

// Names implements rowtext.Reader. Without a header, the names are empty.
func (r *Reader) Names() []string { return r.names }

// Delimiter returns the byte between fields.
func (r *Reader) Delimiter() byte { return r.scanner.delimiter }

// QuotesAll reports whether every field so far, the header's too, was in quotes.
func (r *Reader) QuotesAll() bool { return r.quotesAll }

// Notes implements rowtext.Reader.
func (r *Reader) Notes() []string {
	notes := slices.Clone(r.notes)
	if r.comments > 0 {
		notes = append(notes, fmt.Sprintf("short lines that start with # were left out as comments: %d, from line %d on", r.comments, r.firstComment))
	}
	if r.totalsLine > 0 && len(r.names) > 1 {
		notes = append(notes, fmt.Sprintf("line %d looks like a row of totals, and was imported; --skip %[1]d leaves it out", r.totalsLine))
	}
	return notes
}
