package querygen

import (
	"math"
	"strings"
	"time"

	"github.com/colomdb/colom/table"
)

// approximate returns a number as a float, and a date as days from 1970. Anything else is 0.
func approximate(v table.Value) float64 {
	switch v.Type() {
	case table.Int64, table.Decimal:
		units, scale := Units(v)
		return float64(units) / math.Pow10(scale)
	case table.Float64:
		return v.Float64()
	case table.Date:
		return float64(v.Time().Unix() / secondsPerDay)
	}
	return 0
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// magnitude is 0 for NaN and the infinities, which no order of addition changes.
func magnitude(v table.Value) float64 {
	if x := approximate(v); finite(x) {
		return math.Abs(x)
	}
	return 0
}

// hasLiteral says that SQL can write v with its type.
func hasLiteral(v table.Value) bool {
	switch v.Type() {
	case table.Int64, table.Decimal:
		units, scale := Units(v)
		return units != math.MinInt64 && (v.Type() == table.Int64 || scale > 0)
	case table.Float64:
		return finite(v.Float64())
	case table.String:
		return !strings.Contains(v.String(), "\x00")
	}
	return v.Type() != table.Bytes
}

// constant gives NULL for a value that needs a parameter where there can be none.
func (g *Generator) constant(v table.Value) *Expr {
	if g.literalsOnly && !hasLiteral(v) {
		v = table.Value{}
	}
	e := &Expr{Op: Constant, Value: v, Type: v.Type(), bound: magnitude(v)}
	if e.exact() {
		_, e.Scale = Units(v)
	}
	e.parameter = !hasLiteral(v) || !g.literalsOnly && chance(g.r, 25)
	return e
}

// draw returns a value of x's type that x is likely to have, and never NULL.
func (g *Generator) draw(x *Expr) table.Value {
	switch x.Op {
	case Column:
		row := g.anchor
		for tries := 0; tries < 30 && (row[x.Column].IsNull() || tries == 0 && chance(g.r, 40)); tries++ {
			row = g.randomRow()
		}
		if v := row[x.Column]; !v.IsNull() {
			return v
		}
	case Constant:
		return x.Value
	case Min, Max:
		return g.draw(x.Args[0])
	}
	switch x.Type {
	case table.String, table.Bytes:
		return fromText(x.Type, "a")
	case table.Bool, table.Timestamp:
		return fromUnits(x.Type, 0, g.r.Int64N(2))
	case table.Float64:
		return table.Float64Value(g.estimate(x))
	}
	return fromUnits(x.Type, x.Scale, int64(math.Round(max(-maxUnits, min(g.estimate(x)*math.Pow10(x.Scale), maxUnits)))))
}

// estimate returns a finite number that is near some value of x.
func (g *Generator) estimate(x *Expr) float64 {
	var args [2]float64
	for i, arg := range x.Args {
		args[i] = approximate(g.draw(arg))
	}
	a, b, result := args[0], args[1], 0.0
	switch groupSize := float64(pick(g.r, 1, 2, 5, 50, 500)); x.Op {
	case Negate:
		result = -a
	case Add:
		result = a + b
	case Subtract:
		result = a - b
	case Multiply:
		result = a * b
	case Divide:
		result = a / b
	case Remainder:
		result = math.Mod(a, b)
	case Count:
		result = groupSize
	case Sum:
		result = a * groupSize
	}
	if !finite(result) {
		return 0
	}
	return result
}

// partner returns something that x can be compared with, most often a constant near its values.
func (g *Generator) partner(x *Expr) *Expr {
	switch n := g.r.IntN(100); {
	case n < 2:
		return g.constant(table.Value{})
	case n < 12:
		// A list is compared in one type, so numbers that a float would round keep to themselves.
		other := g.leaf(func(y *Expr) bool {
			return y != x && (x.tame() && y.tame() || x.timed() && y.timed() ||
				x.exact() && y.exact() && !x.tame() || !x.numeric() && x.Type == y.Type)
		})
		if other != nil {
			return other
		}
	}
	v := g.draw(x)
	if chance(g.r, 35) {
		v = g.nearby(v, x.tame())
	}
	e := g.constant(v)
	e.asText = e.timed() && e.Type == x.Type && chance(g.r, 50)
	return e
}

// nearby returns a value next to v or equal to it, perhaps of another type.
func (g *Generator) nearby(v table.Value, tame bool) table.Value {
	step := g.r.Int64N(3) - 1
	switch v.Type() {
	case table.Int64, table.Decimal:
		units, scale := Units(v)
		if !tame {
			return pick(g.r, fromUnits(v.Type(), scale, units+step), table.Int64Value(pick(g.r, extremes...)),
				table.DecimalValue(units, g.r.IntN(table.MaxScale+1)))
		}
		return pick(g.r, fromUnits(v.Type(), scale, units+step), table.Int64Value(int64(approximate(v))),
			table.DecimalValue(10*units+5*step, min(scale+1, table.MaxScale)), table.Float64Value(approximate(v)))
	case table.Float64:
		x := v.Float64()
		if !(math.Abs(x) < 1e9) {
			return table.Float64Value(-x)
		}
		return pick(g.r, table.Float64Value(math.Nextafter(x, float64(step)*math.MaxFloat64)), table.Int64Value(int64(x)),
			table.DecimalValue(int64(math.Round(100*x)), 2))
	case table.Date, table.Timestamp:
		t := v.Time()
		if t.Year() == 1 || t.Year() == 9999 {
			step = 0
		}
		return pick(g.r, table.DateValue(t.AddDate(0, 0, int(step))), table.TimestampValue(t.Add(time.Duration(step)*time.Microsecond)))
	case table.String:
		text := []rune(v.String())
		return table.StringValue(string(text[:pick(g.r, len(text), g.r.IntN(len(text)+1))]) + pick(g.r, "", "0", "z", "é"))
	case table.Bytes:
		text := string(v.Bytes())
		return fromText(table.Bytes, text[:g.r.IntN(len(text)+1)]+pick(g.r, "", "\x00", "\xff"))
	}
	return v
}
