package importer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/colomdb/colom/internal/tool/importer/charset"
	"github.com/colomdb/colom/internal/tool/importer/delimited"
	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/internal/tool/importer/jsonrows"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/table"
)

var errChanged = errors.New("it changed while it was being read")

// textFile is a dataset of delimited text or JSON.
type textFile struct {
	in       *Input
	format   Format
	encoding string
	opts     *Options

	// What the first pass found.
	columnNames []string
	profiles    []infer.Profile
	rows        int64
	delimiter   byte
	quotesAll   bool
	noted       []string
}

func surveyText(ctx context.Context, in *Input, format Format, opts *Options) (dataset, error) {
	f := &textFile{in: in, format: format, encoding: opts.Encoding, opts: opts}
	err := f.survey(ctx)
	unknown, ok := errors.AsType[*charset.UnknownError](err)
	if !ok {
		return f, err
	}
	content, err := in.read(ctx, nil)
	if err != nil {
		return nil, err
	}
	if western, err := charset.LooksWestern(content); err != nil {
		return nil, err
	} else if !western {
		return nil, unknown
	}
	f = &textFile{in: in, format: format, encoding: charset.Western, opts: opts}
	f.noted = append(f.noted, fmt.Sprintf("the file is not UTF-8, and was read as %s, in which line %d has %s; if that is wrong, name its code page with --encoding",
		f.encoding, unknown.Line, rowtext.Excerpt(unknown.In(f.encoding))))
	return f, f.survey(ctx)
}

func (f *textFile) open(ctx context.Context, pass string) (rowtext.Reader, error) {
	content, err := f.in.read(ctx, f.opts.progressOf(pass))
	if err == nil {
		content, err = charset.NewReader(content, f.encoding)
	}
	if err != nil {
		return nil, err
	}
	if f.format == JSON {
		return jsonrows.NewReader(content, table.MaxColumns), nil
	}
	layout := f.opts.Layout
	if layout.Tabs = f.format == TSV; f.opts.Format == TSV && layout.Delimiter == 0 {
		layout.Delimiter = '\t'
	}
	return delimited.NewReader(content, layout)
}

func (f *textFile) survey(ctx context.Context) error {
	reader, err := f.open(ctx, "scan")
	if err != nil {
		return err
	}
	for {
		fields, err := reader.Next()
		f.profiles = append(f.profiles, make([]infer.Profile, len(reader.Names())-len(f.profiles))...)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		f.rows++
		for i, line := 0, reader.Line(); i < len(fields); i++ {
			f.profiles[i].Add(fields[i], line, &f.opts.Values)
		}
	}
	f.columnNames, f.noted = reader.Names(), append(f.noted, reader.Notes()...)
	if csv, ok := reader.(*delimited.Reader); ok {
		f.delimiter, f.quotesAll = csv.Delimiter(), csv.QuotesAll()
	}
	return nil
}

func (f *textFile) names() []string { return f.columnNames }

func (f *textFile) notes() []string { return f.noted }

func (f *textFile) vacant(source int) bool {
	return f.columnNames[source] == "" && f.profiles[source].Empty()
}

func (f *textFile) settle(_ context.Context, columns []*column) error {
	var empty []string
	for _, c := range columns {
		if c.emptyIsNull = f.quotesAll && !c.isKey; c.Type == 0 && f.profiles[c.source].Empty() {
			empty = append(empty, c.Name)
		}
	}
	notes, err := decide(columns, func(c *column) *infer.Profile { return &f.profiles[c.source] }, f.delimiter, &f.opts.Values)
	if f.noted = append(f.noted, notes...); len(empty) > 0 {
		f.noted = append(f.noted, "columns with no value to go by were made strings, which --type changes: "+list(empty))
	}
	return err
}

func (f *textFile) each(ctx context.Context, columns []*column, row []table.Value, use func(place) error) error {
	reader, err := f.open(ctx, "load")
	if err != nil {
		return err
	}
	for count := int64(0); ; count++ {
		fields, err := reader.Next()
		switch ended := errors.Is(err, io.EOF); {
		case ended && count == f.rows:
			return nil
		case ended || len(fields) > len(f.columnNames):
			return errChanged
		case err != nil:
			return err
		}
		at := place{row: count + 1, line: reader.Line()}
		for _, c := range columns {
			var field rowtext.Field
			if c.source < len(fields) {
				field = fields[c.source]
			}
			if row[c.target], err = c.convert(field); err != nil {
				return fmt.Errorf("%s, %w", at, err)
			}
		}
		if err := use(at); err != nil {
			return err
		}
	}
}
