// Package export writes the rows of a query as a table, CSV, JSON Lines or Parquet.
//
// Every format streams in bounded memory. Text stays text: it cannot drive a
// terminal, and in CSV a spreadsheet does not run it unless Raw is set.
package export

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/colomdb/colom/internal/tool/export/parquetout"
	"github.com/colomdb/colom/internal/tool/importer/naming"
	"github.com/colomdb/colom/table"
)

// Format is a way to write rows.
type Format uint8

// The formats.
const (
	Table Format = iota // aligned columns, for people
	CSV
	JSONL
	Parquet
)

// ErrTerminal is the refusal to write Parquet to a terminal.
var ErrTerminal = errors.New("a terminal cannot show Parquet; name a file with --output, or redirect the output")

// Options say how to write.
type Options struct {
	Format Format
	// Raw leaves CSV text as it is where a spreadsheet would run it.
	Raw bool
	// Terminal escapes what is not printable in CSV and JSON Lines too.
	Terminal bool
}

// Report is what was written.
type Report struct {
	Rows int64
	// Escaped counts the CSV fields that got an apostrophe before them.
	Escaped int64
}

// Rows is the part of table.Rows that writing needs.
type Rows interface {
	Columns() []table.Column
	Next() bool
	Values() []table.Value
	Err() error
}

// encoder writes one format. Close ends the output after the last row.
type encoder interface {
	Add(row []table.Value) error
	Close() error
}

// Write writes all the rows. It closes neither w nor rows.
func Write(w io.Writer, rows Rows, opts Options) (Report, error) {
	var report Report
	// A query that fails before its first row leaves no header behind.
	more := rows.Next()
	if err := rows.Err(); err != nil {
		return report, err
	}
	out := bufio.NewWriterSize(w, 64<<10)
	enc, err := newEncoder(out, rows.Columns(), opts, &report)
	if err != nil {
		return report, err
	}
	for ; more; more = rows.Next() {
		if err := enc.Add(rows.Values()); err != nil {
			return report, err
		}
		report.Rows++
	}
	if err = rows.Err(); err == nil {
		err = enc.Close()
	}
	// After an error this ends the output with a whole line.
	if flushErr := out.Flush(); err == nil {
		err = flushErr
	}
	return report, err
}

func newEncoder(out *bufio.Writer, columns []table.Column, opts Options, report *Report) (encoder, error) {
	switch opts.Format {
	case Table:
		return newTable(out, columns), nil
	case CSV:
		return newCSV(out, columns, opts, &report.Escaped)
	case JSONL:
		return newJSONL(out, distinct(columns), opts.Terminal), nil
	case Parquet:
		if opts.Terminal {
			return nil, ErrTerminal
		}
		return parquetout.NewWriter(out, distinct(columns))
	}
	return nil, fmt.Errorf("there is no output format %d", opts.Format)
}

// distinct renames repeated columns for the formats whose readers go by name.
func distinct(columns []table.Column) []table.Column {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	renamed := make([]table.Column, len(columns))
	for i, name := range naming.Distinct(names) {
		renamed[i] = columns[i]
		renamed[i].Name = name
	}
	return renamed
}
