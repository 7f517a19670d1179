package querygen

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/colomdb/colom/table"
)

// Row has a value for each column.
type Row = []table.Value

// Compare orders two values of one type and scale as SQL sorts them: NaN above
// every other float, and NULL above everything.
func Compare(a, b table.Value) int {
	if a.IsNull() || b.IsNull() {
		return compareBools(a.IsNull(), b.IsNull())
	}
	switch a.Type() {
	case table.Bool:
		return compareBools(a.Bool(), b.Bool())
	case table.Int64, table.Decimal:
		x, _ := Units(a)
		y, _ := Units(b)
		return cmp.Compare(x, y)
	case table.Float64:
		x, y := a.Float64(), b.Float64()
		return cmp.Or(compareBools(math.IsNaN(x), math.IsNaN(y)), cmp.Compare(x, y))
	case table.Date, table.Timestamp:
		return a.Time().Compare(b.Time())
	case table.String:
		return strings.Compare(a.String(), b.String())
	}
	return bytes.Compare(a.Bytes(), b.Bytes())
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// Units returns an int64 or a decimal as a whole number and a scale.
func Units(v table.Value) (units int64, scale int) {
	if v.Type() == table.Int64 {
		return v.Int64(), 0
	}
	return v.Decimal()
}

// Collect reads and closes the result of table.Query.
func Collect(rows *table.Rows) (all []Row, err error) {
	for rows.Next() {
		all = append(all, slices.Clone(rows.Values()))
	}
	return all, cmp.Or(rows.Err(), rows.Close())
}

// Check returns an error that shows the first difference between two answers to q.
func (q *Query) Check(got, want []Row) error {
	slack := make([]float64, len(q.Items))
	for i, item := range q.Items {
		slack[i] = item.slack
	}
	if q.Grouped && len(q.OrderBy) == 0 {
		// The items then include the group's key, so the exact ones tell rows apart.
		order := func(a, b Row) int {
			for i := range min(len(a), len(b), len(slack)) {
				if c := Compare(a[i], b[i]); c != 0 && slack[i] == 0 {
					return c
				}
			}
			return 0
		}
		got, want = slices.SortedFunc(slices.Values(got), order), slices.SortedFunc(slices.Values(want), order)
	}
	return CheckRows(got, want, slack)
}

// CheckRows compares rows in order. The floats of column i may differ by slack[i].
func CheckRows(got, want []Row, slack []float64) error {
	for i := range min(len(got), len(want)) {
		if len(got[i]) != len(want[i]) {
			return fmt.Errorf("row %d has %d columns, not %d", i, len(got[i]), len(want[i]))
		}
		for c, w := range want[i] {
			if g := got[i][c]; !same(g, w, slack[c]) {
				return fmt.Errorf("row %d, column %d is the %v %q, not the %v %q (%d rows, of %d)\n got %q\nwant %q",
					i, c, g.Type(), g, w.Type(), w, len(got), len(want), got[i], want[i])
			}
		}
	}
	if len(got) != len(want) {
		return fmt.Errorf("there are %d rows, not %d", len(got), len(want))
	}
	return nil
}

func same(a, b table.Value, slack float64) bool {
	if a.Type() != table.Float64 || b.Type() != table.Float64 {
		return a == b
	}
	return Compare(a, b) == 0 || math.Abs(a.Float64()-b.Float64()) <= slack
}
