package querygen

import (
	"math"
	"slices"
	"strings"

	"github.com/colomdb/colom/table"
)

// Op is what an Expr does, as SQL spells it.
type Op string

// The operations. Their Args are in the order of the text.
const (
	Column   Op = "column"
	Constant Op = "constant"

	Negate    Op = "negate"
	Add       Op = "+"
	Subtract  Op = "-"
	Multiply  Op = "*"
	Divide    Op = "/"
	Remainder Op = "%"

	Equal          Op = "="
	NotEqual       Op = "<>"
	Less           Op = "<"
	LessOrEqual    Op = "<="
	Greater        Op = ">"
	GreaterOrEqual Op = ">="
	Between        Op = "BETWEEN"
	In             Op = "IN"
	Like           Op = "LIKE" // a third argument is the escape character
	IsNull         Op = "IS NULL"

	Not Op = "NOT"
	And Op = "AND"
	Or  Op = "OR"

	Count Op = "count" // of rows, if it has no argument
	Sum   Op = "sum"
	Min   Op = "min"
	Max   Op = "max"
	Avg   Op = "avg"
)

// Expr is a node of an expression. A node may be used in several places of a query.
type Expr struct {
	Op   Op
	Args []*Expr
	// Column is the index of a Column, and Value is a Constant.
	Column int
	Value  table.Value
	// Type and Scale are those of the result. The Type of a NULL is zero.
	Type  table.Type
	Scale int

	// bound is at least the magnitude of any finite value; for a date, in days from 1970.
	bound float64
	// slack is how far two right answers can be apart.
	slack float64
	// parameter passes a Constant as an argument, and asText a date or time as a string.
	parameter, asText bool
}

// maxUnits bounds the exact numbers in arithmetic. A float holds them all, so
// converting one rounds only once, however it is done.
const maxUnits = 1e15

func (e *Expr) exact() bool   { return e.Type == table.Int64 || e.Type == table.Decimal }
func (e *Expr) numeric() bool { return e.exact() || e.Type == table.Float64 }
func (e *Expr) timed() bool   { return e.Type == table.Date || e.Type == table.Timestamp }

func (e *Expr) units() float64 { return e.bound * math.Pow10(e.Scale) }

// tame says that e is a number that may meet a float, or take part in arithmetic.
func (e *Expr) tame() bool { return e.Type == table.Float64 || e.exact() && e.units() < maxUnits }

func boolean(op Op, args ...*Expr) *Expr { return &Expr{Op: op, Args: args, Type: table.Bool} }

// leaf returns one of the leaves that pass a test, or nil.
func (g *Generator) leaf(fits func(*Expr) bool) *Expr {
	fitting := slices.DeleteFunc(slices.Clone(g.leaves), func(e *Expr) bool { return !fits(e) })
	if len(fitting) == 0 {
		return nil
	}
	return pick(g.r, fitting...)
}

// scalar returns an expression of any type that is not a constant.
func (g *Generator) scalar(depth int) *Expr {
	x := pick(g.r, g.leaves...)
	if depth > 0 && chance(g.r, 35) {
		if number := g.leaf((*Expr).tame); number != nil {
			x = number
		}
	}
	return g.grow(x, depth)
}

// grow puts x under up to depth operators.
func (g *Generator) grow(x *Expr, depth int) *Expr {
	for range depth {
		var grown *Expr
		switch {
		case x.Type == table.Date && x.bound < 100_000:
			grown = g.dateArithmetic(x)
		case x.tame() && chance(g.r, 8):
			grown = &Expr{Op: Negate, Args: []*Expr{x}, Type: x.Type, Scale: x.Scale, bound: x.bound}
		case x.tame():
			grown = g.arithmetic(x, depth)
		case x.Type == table.Int64:
			grown = combine(Remainder, x, g.constant(table.Int64Value(pick[int64](g.r, 2, 7, -10, 1000))))
		}
		if grown != nil && chance(g.r, 80) {
			x = grown
		}
	}
	return x
}

// arithmetic returns nil if what it tried has no single right answer.
func (g *Generator) arithmetic(x *Expr, depth int) *Expr {
	y := g.grow(g.leaf((*Expr).tame), depth-1)
	if chance(g.r, 50) {
		y = g.constant(pick(g.r,
			table.Int64Value(g.r.Int64N(12)-2), table.Int64Value(1), table.Int64Value(100),
			table.DecimalValue(g.r.Int64N(400)-100, 1+g.r.IntN(2)), table.Float64Value(float64(g.r.IntN(40)-10)/8)))
	}
	if chance(g.r, 30) {
		x, y = y, x
	}
	op := pick(g.r, Add, Subtract, Multiply, Multiply, Divide)
	if x.Type == table.Int64 && y.Type == table.Int64 && chance(g.r, 35) {
		op = Remainder
	}
	// A group's zero may have either sign, which a division would bring out.
	if op == Divide && y.Type == table.Float64 && g.grouped || !x.tame() || !y.tame() {
		return nil
	}
	if e := combine(op, x, y); e.tame() && e.Scale <= table.MaxScale {
		return e
	}
	return nil
}

// combine works out the type and the bound of an operator on two numbers.
func combine(op Op, x, y *Expr) *Expr {
	e := &Expr{Op: op, Args: []*Expr{x, y}, Type: table.Int64, Scale: max(x.Scale, y.Scale), bound: x.bound + y.bound}
	switch op {
	case Multiply:
		// The floors keep each factor's bound within the product's, and zero from meeting infinity.
		e.Scale, e.bound = x.Scale+y.Scale, max(x.bound, 1)*max(y.bound, 1)
	case Remainder:
		e.bound = y.bound
	case Divide:
		if e.bound = x.bound * math.Pow10(y.Scale); y.Type == table.Float64 {
			e.bound = math.Inf(1)
		}
	}
	switch {
	case op == Divide || x.Type == table.Float64 || y.Type == table.Float64:
		e.Type, e.Scale = table.Float64, 0
	case x.Type == table.Decimal || y.Type == table.Decimal:
		e.Type = table.Decimal
	}
	return e
}

func (g *Generator) dateArithmetic(x *Expr) *Expr {
	if chance(g.r, 35) {
		y := g.leaf(func(e *Expr) bool { return e.Type == table.Date })
		if y == nil || y == x {
			y = g.constant(g.draw(x))
		}
		return &Expr{Op: Subtract, Args: []*Expr{x, y}, Type: table.Int64, bound: x.bound + y.bound}
	}
	days := g.leaf(func(e *Expr) bool { return e.Type == table.Int64 && e.bound < 50_000 })
	if days == nil || chance(g.r, 60) {
		days = g.constant(table.Int64Value(g.r.Int64N(400) - 100))
	}
	return &Expr{Op: pick(g.r, Add, Subtract), Args: []*Expr{x, days}, Type: table.Date, bound: x.bound + days.bound}
}

// predicate returns a condition with up to depth levels of AND, OR and NOT.
func (g *Generator) predicate(depth int) *Expr {
	if depth == 0 {
		return g.test(g.scalar(pick(g.r, 0, 0, 0, 0, 1, 2)))
	}
	op := pick(g.r, And, Or, Or, Not)
	e := boolean(op, g.predicate(depth-1))
	for op != Not && (len(e.Args) < 2 || chance(g.r, 20)) {
		e.Args = append(e.Args, g.predicate(g.r.IntN(depth)))
	}
	return e
}

// test returns a condition on x.
func (g *Generator) test(x *Expr) (e *Expr) {
	switch n := g.r.IntN(100); {
	case x.Type == table.Bool && chance(g.r, 50):
		e = x
	case x.Type == table.String && chance(g.r, 40):
		e = g.like(x)
	case n < 10:
		e = boolean(IsNull, x)
	case n < 25:
		low, high := g.partner(x), g.partner(x)
		if low.Type == high.Type && low.Scale == high.Scale && Compare(low.Value, high.Value) > 0 && chance(g.r, 90) {
			low, high = high, low
		}
		e = boolean(Between, x, low, high)
	case n < 40:
		e = boolean(In, x)
		for range pick(g.r, 1, 2, 3, 3, 6, 40) {
			e.Args = append(e.Args, g.partner(x))
		}
	default:
		e = boolean(pick(g.r, Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual), x, g.partner(x))
		if chance(g.r, 20) {
			slices.Reverse(e.Args)
		}
		return e
	}
	if chance(g.r, 30) {
		return boolean(Not, e)
	}
	return e
}

// like makes a pattern from one of x's values, by turning parts of it into wildcards.
func (g *Generator) like(x *Expr) *Expr {
	text := []rune(strings.ReplaceAll(g.draw(x).String(), "\x00", "_"))
	text = text[:min(len(text), 30)]
	escape := pick(g.r, "", "", "", "!", `\`)
	from, to := g.r.IntN(len(text)+1), g.r.IntN(len(text)+1)
	from, to = pick(g.r, 0, min(from, to)), pick(g.r, len(text), max(from, to), max(from, to))
	wildPercent := pick(g.r, 0, 0, 25)
	var pattern strings.Builder
	if from > 0 || chance(g.r, 10) {
		pattern.WriteByte('%')
	}
	for _, c := range text[from:to] {
		switch {
		case chance(g.r, wildPercent):
			pattern.WriteString(pick(g.r, "_", "_", "%"))
		case strings.ContainsRune("%_"+escape, c):
			pattern.WriteString(escape + string(c))
		default:
			pattern.WriteRune(c)
		}
	}
	if to < len(text) || chance(g.r, 10) {
		pattern.WriteByte('%')
	}
	e := boolean(Like, x, g.constant(table.StringValue(pattern.String())))
	if escape != "" {
		e.Args = append(e.Args, &Expr{Op: Constant, Value: table.StringValue(escape), Type: table.String})
	}
	return e
}
