package importer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/internal/tool/importer/parquetin"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/table"
)

// parquetFile is a dataset whose columns have types. A value goes straight into
// a column of its type, and by way of its text into any other.
type parquetFile struct {
	file  *parquetin.File
	opts  *Options
	noted []string
}

func openParquet(in *Input, opts *Options) (dataset, error) {
	file, err := parquetin.Open(io.NewSectionReader(in.file, 0, in.sizeBytes))
	return &parquetFile{file: file, opts: opts}, err
}

func (f *parquetFile) names() []string {
	names := make([]string, len(f.file.Columns))
	for i, c := range f.file.Columns {
		names[i] = c.Name
	}
	return names
}

func (f *parquetFile) vacant(int) bool { return false }

func (f *parquetFile) notes() []string {
	notes := f.noted
	for _, c := range f.file.Columns {
		if c.Cut {
			notes = append(notes, fmt.Sprintf("column %q: its times were cut from nanoseconds to microseconds", c.Name))
		}
	}
	return notes
}

func (f *parquetFile) settle(ctx context.Context, columns []*column) error {
	profiles := map[*column]*infer.Profile{}
	for _, c := range columns {
		stored := f.file.Columns[c.source]
		if stored.Unsupported != "" {
			return fmt.Errorf("column %q is %s, which a table cannot hold; --omit leaves it out", c.Name, stored.Unsupported)
		}
		profiles[c] = &infer.Profile{}
		keep := c.Type == 0 || c.Type == stored.Type && c.Scale == infer.AnyScale
		if keep && stored.Wide {
			err := f.scan(ctx, "scan", []*column{c}, func(_ int64, batch [][]table.Value, i int) error {
				keep = keep && batch[0][i].Type() != table.String
				return nil
			})
			if err != nil {
				return err
			}
		}
		if keep {
			c.Type, c.Scale = stored.Type, stored.Scale
		} else if c.Type != table.String && (c.Type != stored.Type || c.Scale != stored.Scale) {
			if err := f.profile(ctx, c, profiles[c]); err != nil {
				return err
			}
		}
	}
	var err error
	f.noted, err = decide(columns, func(c *column) *infer.Profile { return profiles[c] }, 0, &f.opts.Values)
	return err
}

// profile is the first pass over a column that does not keep its type.
func (f *parquetFile) profile(ctx context.Context, c *column, p *infer.Profile) error {
	isDecimal := f.file.Columns[c.source].Type == table.Decimal
	return f.scan(ctx, "scan", []*column{c}, func(_ int64, batch [][]table.Value, i int) error {
		field := f.asField(c, batch[0][i])
		if isDecimal && bytes.IndexByte(field.Text, '.') >= 0 { // its last zeros may be what does not fit
			field.Text = bytes.TrimRight(field.Text, "0")
		}
		p.Add(field, 0, &f.opts.Values)
		return nil
	})
}

func (f *parquetFile) asField(c *column, value table.Value) rowtext.Field {
	switch stored := f.file.Columns[c.source].Type; {
	case value.IsNull():
		return rowtext.Field{}
	case value.Type() == table.Bytes:
		return rowtext.Field{Text: value.Bytes(), Form: rowtext.String}
	case stored == table.String:
		return rowtext.Field{Text: []byte(value.String()), Form: rowtext.String}
	}
	return rowtext.Field{Text: []byte(value.String()), Form: rowtext.Literal}
}

// scan calls use for each row, whose values are at place i of the batch's columns.
func (f *parquetFile) scan(ctx context.Context, pass string, columns []*column, use func(row int64, batch [][]table.Value, i int) error) error {
	sources := make([]int, len(columns))
	for i, c := range columns {
		sources[i] = c.source
	}
	cursor, progress := f.file.Read(sources), f.opts.progressOf(pass)
	defer cursor.Close()
	for row := int64(0); ctx.Err() == nil; progress(row, f.file.Rows) {
		count, err := cursor.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for i := range count {
			row++
			if err := use(row, cursor.Values, i); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func (f *parquetFile) each(ctx context.Context, columns []*column, row []table.Value, use func(place) error) error {
	// direct is the type whose values need no second look.
	direct := make([]table.Type, len(columns))
	for j, c := range columns {
		if c.Scale == f.file.Columns[c.source].Scale && (len(f.opts.Values.Nulls) == 0 || c.Type == table.Bytes) {
			direct[j] = c.Type
		}
	}
	return f.scan(ctx, "load", columns, func(number int64, batch [][]table.Value, i int) (err error) {
		for j, c := range columns {
			value := batch[j][i]
			if value.IsNull() && c.isKey || !value.IsNull() && value.Type() != direct[j] {
				if value, err = f.convert(c, value); err != nil {
					return fmt.Errorf("row %d, %w", number, err)
				}
			}
			row[c.target] = value
		}
		return use(place{row: number})
	})
}

func (f *parquetFile) convert(c *column, value table.Value) (table.Value, error) {
	field := f.asField(c, value)
	switch {
	case c.Type == table.Bytes && !value.IsNull():
		return table.BytesValue(field.Text), nil
	case !utf8.Valid(field.Text):
		return value, fmt.Errorf("column %q: %s is not UTF-8; --type %s=bytes keeps it", c.Name, rowtext.Excerpt(field.Text), c.Name)
	}
	return c.convert(field)
}
