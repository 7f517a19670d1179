package table_test

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/table"
)

// The oracle answers a query from the rules of SQL alone, one row at a time and
// with no shortcuts. It shares no code with the engine or the parser.

// oracleScope is one row, or the rows of one group. Outside an aggregate, a column
// is that of the first row, since only what the whole group shares may be asked for.
type oracleScope []querygen.Row

func oracleAnswer(q *querygen.Query, rows []querygen.Row) []querygen.Row {
	var scopes []oracleScope
	for i := range rows {
		if s := oracleScope(rows[i : i+1]); s.passes(q.Where) {
			scopes = append(scopes, s)
		}
	}
	if q.Grouped {
		scopes = slices.DeleteFunc(oracleGroups(scopes, q.GroupBy), func(s oracleScope) bool { return !s.passes(q.Having) })
	}
	sorted := oracleSort(scopes, q.OrderBy)
	if q.Limit >= 0 {
		sorted = sorted[:min(q.Limit, len(sorted))]
	}
	answer := make([]querygen.Row, len(sorted))
	for i, s := range sorted {
		for _, e := range q.Items {
			answer[i] = append(answer[i], s.scope.eval(e))
		}
	}
	return answer
}

type oracleSorted struct {
	scope oracleScope
	terms querygen.Row
}

func oracleSort(scopes []oracleScope, order []querygen.Order) []oracleSorted {
	sorted := make([]oracleSorted, len(scopes))
	for i, s := range scopes {
		sorted[i].scope = s
		for _, o := range order {
			sorted[i].terms = append(sorted[i].terms, s.eval(o.Expr))
		}
	}
	if len(order) == 0 {
		return sorted
	}
	slices.SortFunc(sorted, func(a, b oracleSorted) int {
		for i, o := range order {
			x, y := a.terms[i], b.terms[i]
			c, reversed := querygen.Compare(x, y), o.Descending
			if x.IsNull() || y.IsNull() {
				reversed = o.NullsFirst
			}
			if c != 0 && reversed {
				return -c
			} else if c != 0 {
				return c
			}
		}
		return 0
	})
	return sorted
}

// oracleGroups sorts rows by the key and cuts them where it changes. With no key
// there is one group, even of no rows.
func oracleGroups(rows []oracleScope, key []*querygen.Expr) []oracleScope {
	if len(key) == 0 {
		return []oracleScope{slices.Concat(rows...)}
	}
	order := make([]querygen.Order, len(key))
	for i, e := range key {
		order[i].Expr = e
	}
	var groups []oracleScope
	sorted := oracleSort(rows, order)
	for i, s := range sorted {
		if i == 0 || slices.CompareFunc(s.terms, sorted[i-1].terms, querygen.Compare) != 0 {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], s.scope...)
	}
	return groups
}

func (s oracleScope) passes(condition *querygen.Expr) bool {
	return condition == nil || s.eval(condition) == table.BoolValue(true)
}

func (s oracleScope) eval(e *querygen.Expr) table.Value {
	switch e.Op {
	case querygen.Column:
		return s[0][e.Column]
	case querygen.Constant:
		return e.Value
	case querygen.Count, querygen.Sum, querygen.Min, querygen.Max, querygen.Avg:
		return s.aggregate(e)
	}
	args := make(querygen.Row, 0, 4)
	for _, arg := range e.Args {
		args = append(args, s.eval(arg))
	}
	switch e.Op {
	case querygen.IsNull:
		return table.BoolValue(args[0].IsNull())
	case querygen.And:
		return oracleConnect(false, args...)
	case querygen.Or:
		return oracleConnect(true, args...)
	case querygen.Between:
		return oracleConnect(false, oracleTest(querygen.GreaterOrEqual, args[0], args[1]), oracleTest(querygen.LessOrEqual, args[0], args[2]))
	case querygen.In:
		for i, choice := range args[1:] {
			args[i+1] = oracleTest(querygen.Equal, args[0], choice)
		}
		return oracleConnect(true, args[1:]...)
	}
	if slices.ContainsFunc(args, table.Value.IsNull) {
		return table.Value{}
	}
	switch e.Op {
	case querygen.Not:
		return table.BoolValue(!args[0].Bool())
	case querygen.Like:
		escape := rune(-1)
		if len(args) > 2 {
			escape = []rune(args[2].String())[0]
		}
		return table.BoolValue(oracleLike([]rune(args[0].String()), []rune(args[1].String()), escape))
	case querygen.Negate:
		return oracleArithmetic(querygen.Multiply, args[0], table.Int64Value(-1))
	case querygen.Add, querygen.Subtract, querygen.Multiply, querygen.Divide, querygen.Remainder:
		return oracleArithmetic(e.Op, args[0], args[1])
	}
	return oracleTest(e.Op, args[0], args[1])
}

// oracleConnect is OR if one true operand decides, and AND if one false operand does.
func oracleConnect(deciding bool, operands ...table.Value) table.Value {
	switch {
	case slices.Contains(operands, table.BoolValue(deciding)):
		return table.BoolValue(deciding)
	case slices.ContainsFunc(operands, table.Value.IsNull):
		return table.Value{}
	}
	return table.BoolValue(!deciding)
}

func oracleTest(op querygen.Op, a, b table.Value) table.Value {
	if a.IsNull() || b.IsNull() {
		return table.Value{}
	}
	switch c := oracleCompare(a, b); op {
	case querygen.Equal:
		return table.BoolValue(c == 0)
	case querygen.NotEqual:
		return table.BoolValue(c != 0)
	case querygen.Less:
		return table.BoolValue(c < 0)
	case querygen.LessOrEqual:
		return table.BoolValue(c <= 0)
	case querygen.Greater:
		return table.BoolValue(c > 0)
	case querygen.GreaterOrEqual:
		return table.BoolValue(c >= 0)
	}
	panic(fmt.Sprint("the oracle does not know ", op))
}

func oracleCompare(a, b table.Value) int {
	switch {
	case a.Type() == table.Float64 || b.Type() == table.Float64:
		return querygen.Compare(table.Float64Value(oracleFloat(a)), table.Float64Value(oracleFloat(b)))
	case a.Type() == table.Int64 || a.Type() == table.Decimal:
		x, xScale := querygen.Units(a)
		y, yScale := querygen.Units(b)
		if xScale == yScale {
			return cmp.Compare(x, y)
		}
		return oracleShift(x, yScale).Cmp(oracleShift(y, xScale))
	}
	return querygen.Compare(a, b)
}

func oracleShift(units int64, digits int) *big.Int {
	n := big.NewInt(units)
	return n.Mul(n, big.NewInt(int64(math.Pow10(digits))))
}

func oracleFloat(v table.Value) float64 {
	if v.Type() == table.Float64 {
		return v.Float64()
	}
	units, scale := querygen.Units(v)
	return float64(units) / math.Pow10(scale)
}

func oracleArithmetic(op querygen.Op, a, b table.Value) table.Value {
	switch {
	case a.Type() == table.Date && b.Type() == table.Date:
		return table.Int64Value((a.Time().Unix() - b.Time().Unix()) / (24 * 60 * 60))
	case a.Type() == table.Date:
		return table.DateValue(a.Time().AddDate(0, 0, int(oracleApply(op, 0, b.Int64()))))
	case op == querygen.Divide || a.Type() == table.Float64 || b.Type() == table.Float64:
		return table.Float64Value(oracleApply(op, oracleFloat(a), oracleFloat(b)))
	case op == querygen.Remainder && b.Int64() == 0:
		return table.Value{}
	case op == querygen.Remainder:
		return table.Int64Value(a.Int64() % b.Int64())
	case a.Type() == table.Int64 && b.Type() == table.Int64:
		return table.Int64Value(oracleApply(op, a.Int64(), b.Int64()))
	}
	x, xScale := querygen.Units(a)
	y, yScale := querygen.Units(b)
	if op == querygen.Multiply {
		return table.DecimalValue(x*y, xScale+yScale)
	}
	scale := max(xScale, yScale)
	return table.DecimalValue(oracleApply(op, x*int64(math.Pow10(scale-xScale)), y*int64(math.Pow10(scale-yScale))), scale)
}

func oracleApply[T int64 | float64](op querygen.Op, x, y T) T {
	switch op {
	case querygen.Add:
		return x + y
	case querygen.Subtract:
		return x - y
	case querygen.Multiply:
		return x * y
	}
	return x / y
}

// oracleLike keeps, for each length, whether the pattern so far matches that much of the text.
func oracleLike(text, pattern []rune, escape rune) bool {
	matches := make([]bool, len(text)+1)
	matches[0] = true
	for i := 0; i < len(pattern); i++ {
		escaped := pattern[i] == escape
		if escaped {
			i++
		}
		if pattern[i] == '%' && !escaped {
			for n := range text {
				matches[n+1] = matches[n+1] || matches[n]
			}
			continue
		}
		for n, c := range slices.Backward(text) {
			matches[n+1] = matches[n] && (c == pattern[i] || pattern[i] == '_' && !escaped)
		}
		matches[0] = false
	}
	return matches[len(text)]
}

func (s oracleScope) aggregate(e *querygen.Expr) table.Value {
	if len(e.Args) == 0 {
		return table.Int64Value(int64(len(s)))
	}
	var values []table.Value
	for i := range s {
		if v := s[i : i+1].eval(e.Args[0]); !v.IsNull() {
			values = append(values, v)
		}
	}
	switch {
	case e.Op == querygen.Count:
		return table.Int64Value(int64(len(values)))
	case len(values) == 0:
		return table.Value{}
	case e.Op == querygen.Min:
		return slices.MinFunc(values, querygen.Compare)
	case e.Op == querygen.Max:
		return slices.MaxFunc(values, querygen.Compare)
	case e.Op == querygen.Avg || values[0].Type() == table.Float64:
		total := 0.0
		for _, v := range values {
			total += oracleFloat(v)
		}
		if e.Op == querygen.Avg {
			total /= float64(len(values))
		}
		return table.Float64Value(total)
	}
	total := values[0]
	for _, v := range values[1:] {
		total = oracleArithmetic(querygen.Add, total, v)
	}
	return total
}
