package table

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/exec"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// Query runs a SELECT over one table, as the table is at the call. docs/tables.md has
// the language and its limits. Each ? in the statement takes an argument, which is a
// Value, nil, or of a type that [SchemaOf] allows for a field.
//
// The query uses all cores, and makes rows as they are asked for. It keeps at most
// the store's MemoryLimit for groups and for sorting, and beyond that fails with
// db.ErrTooLarge. The caller must close the result, or read it to its end.
func Query(ctx context.Context, store *db.DB, statement string, args ...any) (*Rows, error) {
	parsed, err := syntax.Parse(statement)
	if err != nil {
		return nil, err
	}
	params := make([]record.Value, len(args))
	for i, arg := range args {
		if params[i], err = paramOf(arg); err != nil {
			return nil, fmt.Errorf("colom: argument %d of the query: %w", i+1, err)
		}
	}
	t, err := Open(store, parsed.Table.Text)
	if err != nil {
		return nil, err
	}
	plan, err := exec.NewPlan(parsed, t.Name(), t.schema(), params)
	if err != nil {
		return nil, err
	} else if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	view, err := t.inEngine().Columns()
	if err != nil {
		return nil, err
	}
	return &Rows{result: plan.Run(ctx, view), columns: plan.Columns}, nil
}

func paramOf(arg any) (record.Value, error) {
	value, isValue := arg.(Value)
	if v := reflect.Indirect(reflect.ValueOf(arg)); !isValue && v.IsValid() {
		t := typeOf(v.Type())
		if t == 0 {
			return record.Value{}, fmt.Errorf("no column holds a %v", v.Type())
		}
		if t == Bytes && v.IsNil() {
			return record.Value{}, nil
		}
		var err error
		if value, err = valueOf(v, t, 0); err != nil {
			return record.Value{}, err
		}
	}
	return value.v, value.v.Check()
}

// Rows is the result of a query. It belongs to one goroutine at a time.
type Rows struct {
	result  *exec.Result
	columns []record.Column
	values  []Value
}

// Columns describes the result. A column has its alias, or else its text in the statement.
func (r *Rows) Columns() []Column { return columnsOf(r.columns) }

// Next moves to the next row. After a false result, the Rows are closed; check Err.
func (r *Rows) Next() bool {
	if r.values = r.values[:0]; !r.result.Next() {
		return false
	}
	for i := range r.columns {
		r.values = append(r.values, Value{r.result.Value(i)})
	}
	return true
}

// Values returns the current row. The next call of Next overwrites the slice, but the
// values stay good.
func (r *Rows) Values() []Value { return r.values }

// Err returns the error that ended the rows, if any.
func (r *Rows) Err() error {
	if err := r.result.Err(); errors.Is(err, exec.ErrMemory) {
		return fmt.Errorf("%w: %w", db.ErrTooLarge, err)
	}
	return r.result.Err()
}

// Close stops the query and returns Err. Further calls do nothing more.
func (r *Rows) Close() error {
	r.result.Close()
	return r.Err()
}
