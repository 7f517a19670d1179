package importer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/table"
)

// load is the second pass.
type load struct {
	store Destination
	name  string
	opts  *Options
	data  dataset
	plan  *plan
	rows  int64
}

func (l *load) run(ctx context.Context) error {
	number, err := l.lastRowNumber(ctx)
	if err != nil {
		return err
	}
	var firstNumber []table.Value
	if l.plan.numbered >= 0 && number < math.MaxInt64 {
		firstNumber = []table.Value{table.Int64Value(number + 1)}
	}
	loader, err := l.store.NewLoader(ctx, l.name, l.plan.schema, l.opts.KeepLast, firstNumber)
	if err != nil {
		return err
	}
	row := make([]table.Value, len(l.plan.schema.Columns))
	err = l.data.each(ctx, l.plan.columns, row, func(at place) error {
		if l.plan.numbered >= 0 {
			if number == math.MaxInt64 {
				return fmt.Errorf("%s: there is no %s left after %d", at, RowNumber, number)
			}
			number++
			row[l.plan.numbered] = table.Int64Value(number)
		}
		if err := loader.Add(row); err != nil {
			return located{at.String(), err}
		}
		l.rows++
		return nil
	})
	if err == nil {
		err = loader.Commit(ctx)
	}
	if repeat, ok := errors.AsType[*table.RepeatedKeyError](err); ok {
		err = l.describe(ctx, repeat)
	}
	return errors.Join(err, loader.Close())
}

// lastRowNumber returns the number that the file's rows follow.
func (l *load) lastRowNumber(ctx context.Context) (int64, error) {
	if l.plan.numbered < 0 || !l.plan.existing {
		return 0, nil
	}
	rows, err := l.store.Query(ctx, fmt.Sprintf(`SELECT max("%s") FROM "%s"`, RowNumber, strings.ReplaceAll(l.name, `"`, `""`)))
	if err != nil {
		return 0, err
	}
	var last int64
	if rows.Next() && !rows.Values()[0].IsNull() {
		last = rows.Values()[0].Int64()
	}
	if err := rows.Err(); err != nil {
		_ = rows.Close() // it has nothing to add
		return 0, err
	}
	return last, rows.Close()
}

var errFound = errors.New("found both rows")

// describe reads the file once more to find the lines of two rows, which costs
// less than to remember the line of every row.
func (l *load) describe(ctx context.Context, repeat *table.RepeatedKeyError) error {
	var first, second place
	err := l.data.each(ctx, nil, nil, func(at place) error {
		switch at.row - 1 {
		case min(repeat.First, repeat.Second):
			first = at
		case max(repeat.First, repeat.Second):
			second = at
			return errFound
		}
		return nil
	})
	if !errors.Is(err, errFound) {
		return errors.Join(repeat, err)
	}
	if first.line == second.line {
		first.line, second.line = 0, 0
	}
	parts := make([]string, len(repeat.Key))
	for i, value := range repeat.Key {
		parts[i] = l.plan.schema.Key[i] + " = " + rowtext.Excerpt([]byte(value.String()))
	}
	return fmt.Errorf("%s and %s have the same key, %s; --keep-last keeps the later row, and --key chooses other columns",
		first, second, strings.Join(parts, ", "))
}
