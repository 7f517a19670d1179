// Package importer loads a file of rows into a table, all or nothing.
//
// A first pass finds the columns and their types, and a second loads the rows,
// so memory does not grow with the file. The packages below this one read the
// formats and judge the values; this one matches them to a table. Errors and
// notes name the flags of colom import, which the Options stand for.
package importer

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/tool/importer/delimited"
	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/table"
)

// RowNumber is the key column of a table that was imported without a key.
const RowNumber = "_row"

// Options say what a file does not show. Column names match in any letter case.
type Options struct {
	// Key is the key columns of a new table. Without any, it is RowNumber.
	Key []string
	// KeepLast lets a later row replace an earlier one with its key.
	KeepLast bool
	// Types gives columns their types. A Decimal's Scale may be infer.AnyScale.
	Types []table.Column
	// AllText makes a String of every column of a new table that is not in Types.
	AllText bool
	// Omit is columns to leave out.
	Omit []string

	Format Format
	// Encoding is a result of charset.Lookup, or empty.
	Encoding string
	Layout   delimited.Options
	Values   infer.Options

	// Progress, if set, is called as each pass advances.
	Progress func(pass string, done, total int64)
}

func (o *Options) progressOf(pass string) func(done, total int64) {
	return func(done, total int64) {
		if o.Progress != nil {
			o.Progress(pass, done, total)
		}
	}
}

// Report is what an import did.
type Report struct {
	Table   string
	Schema  table.Schema
	Created bool
	// Rows counts the rows of the file, with any that KeepLast let others replace.
	Rows int64
	// Notes are the assumptions that the user should check.
	Notes []string
}

// dataset is a file whose first pass is done.
type dataset interface {
	// names returns the columns as the file spells them.
	names() []string
	// vacant reports whether a column has neither a name nor a value.
	vacant(source int) bool
	// settle gives a type to each column that has none, and a reading to all.
	settle(ctx context.Context, columns []*column) error
	// each fills the columns' places in row, and calls use, for every row.
	each(ctx context.Context, columns []*column, row []table.Value, use func(at place) error) error
	notes() []string
}

// place is where a row is. Files that are not text have no lines.
type place struct{ row, line int64 }

func (p place) String() string {
	if p.line == 0 {
		return fmt.Sprintf("row %d", p.row)
	}
	return fmt.Sprintf("line %d", p.line)
}

// located puts a place before an error, which may be the store's and start with its name.
type located struct {
	where string
	cause error
}

func (e located) Error() string {
	return e.where + ": " + strings.TrimPrefix(e.cause.Error(), "colom: ")
}

func (e located) Unwrap() error { return e.cause }

// Import loads source into a table, which it creates if there is none. Rows
// replace those that have their keys. If it fails, the store is as it was.
func Import(ctx context.Context, store *db.DB, tableName string, source Source, opts Options) (Report, error) {
	in, err := Open(ctx, source)
	if err != nil {
		return Report{}, err
	}
	report, err := in.Import(ctx, Local(store), tableName, opts)
	return report, errors.Join(err, in.Close())
}

// Import is the function Import for a source that is open already.
func (in *Input) Import(ctx context.Context, store Destination, tableName string, opts Options) (Report, error) {
	existing, err := store.OpenTable(ctx, tableName)
	if err == nil {
		tableName = existing.Name()
	} else if existing = nil; !errors.Is(err, table.ErrNoTable) {
		return Report{}, err
	}
	l := load{store: store, name: tableName, opts: &opts}
	if l.data, err = in.survey(ctx, &opts); err == nil {
		l.plan, err = newPlan(ctx, l.data, existing, &opts)
	}
	if err == nil {
		err = l.run(ctx)
	}
	if err != nil {
		return Report{}, located{in.name, err}
	}
	return Report{
		Table: tableName, Schema: l.plan.schema, Created: existing == nil, Rows: l.rows,
		Notes: append(l.data.notes(), l.plan.notes...),
	}, nil
}

func (in *Input) survey(ctx context.Context, opts *Options) (dataset, error) {
	format := opts.Format
	if format == 0 {
		var err error
		if format, err = in.format(ctx); err != nil {
			return nil, err
		}
	}
	if format == Parquet {
		return openParquet(in, opts)
	}
	return surveyText(ctx, in, format, opts)
}
