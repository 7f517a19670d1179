package querygen

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/table"
)

// Query is a statement as text and as a tree. The text is made from the tree, so
// an evaluator of the tree owes nothing to the parser.
type Query struct {
	// SQL and Args are for table.Query.
	SQL  string
	Args []any
	// DuckDB asks the same of DuckDB, without parameters.
	DuckDB string

	// Items has a star written out as its columns.
	Items []*Expr
	Where *Expr
	// Grouped says that the query aggregates, with or without GroupBy.
	Grouped bool
	GroupBy []*Expr
	Having  *Expr
	OrderBy []Order
	// Limit is negative if there is none.
	Limit int

	star bool
}

// Order is a term of ORDER BY.
type Order struct {
	Expr                   *Expr
	Descending, NullsFirst bool
}

// Generator makes queries on one table.
type Generator struct {
	r       *rand.Rand
	table   *Table
	columns []*Expr
	// leaves is what expressions are made of: columns, or the values of a group.
	leaves  []*Expr
	grouped bool
	// literalsOnly is set within a group's key. Written twice with parameters,
	// it would be two different expressions.
	literalsOnly bool
	// anchor is a row that lends most of a query's constants, so that conditions
	// on several columns are often true together.
	anchor Row
}

// NewGenerator returns a Generator whose queries depend only on t and the seed.
func NewGenerator(t *Table, seed uint64) *Generator {
	g := &Generator{r: rand.New(rand.NewPCG(seed, 1)), table: t}
	for i, column := range t.Schema.Columns {
		e := &Expr{Op: Column, Column: i, Type: column.Type, Scale: column.Scale}
		for _, row := range t.Rows {
			e.bound = max(e.bound, magnitude(row[i]))
		}
		g.columns = append(g.columns, e)
	}
	return g
}

// Next returns a new query.
func (g *Generator) Next() *Query {
	q := &Query{Limit: -1}
	g.leaves, g.grouped, g.anchor = g.columns, false, g.randomRow()
	if chance(g.r, 85) {
		q.Where = g.where()
	}
	if q.Grouped = chance(g.r, 60); q.Grouped {
		g.groups(q)
	} else {
		g.rows(q)
	}
	q.SQL, q.Args = g.write(q, false)
	q.DuckDB, _ = g.write(q, true)
	return q
}

func (g *Generator) randomRow() Row {
	if len(g.table.Rows) == 0 {
		return make(Row, len(g.columns))
	}
	return pick(g.r, g.table.Rows...)
}

func (g *Generator) where() *Expr {
	var terms []*Expr
	if chance(g.r, 30) {
		// Equality on the first columns of the key and a test of the next make a range of keys.
		key := g.table.Key[:1+g.r.IntN(len(g.table.Key))]
		for _, column := range key[:len(key)-1] {
			terms = append(terms, boolean(Equal, g.columns[column], g.partner(g.columns[column])))
		}
		terms = append(terms, g.test(g.columns[key[len(key)-1]]))
	}
	for len(terms) == 0 || len(terms) < 4 && chance(g.r, 35) {
		terms = append(terms, g.predicate(g.r.IntN(3)))
	}
	if len(terms) == 1 {
		return terms[0]
	}
	return boolean(And, terms...)
}

// rows finishes a query without aggregates. Its rows come in key order unless it sorts them.
func (g *Generator) rows(q *Query) {
	if q.star = chance(g.r, 15); q.star {
		q.Items = g.columns
	} else {
		for range 1 + g.r.IntN(4) {
			q.Items = append(q.Items, g.item())
		}
	}
	if chance(g.r, 55) {
		var key []*Expr
		for _, column := range g.table.Key {
			key = append(key, g.columns[column])
		}
		g.order(q, key)
	}
	if chance(g.r, 60) {
		q.Limit = g.limit()
	}
}

func (g *Generator) limit() int { return pick(g.r, 0, 1, 1, 3, 10, 10, 10, 100, 100, 1500, 100_000) }

func (g *Generator) item() *Expr {
	switch n := g.r.IntN(100); {
	case n < 15:
		return g.predicate(1)
	case n < 20:
		return g.constant(g.draw(pick(g.r, g.leaves...)))
	}
	return g.scalar(2)
}

func (g *Generator) groups(q *Query) {
	g.literalsOnly = true
	for range pick(g.r, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3) {
		q.GroupBy = append(q.GroupBy, g.groupKey())
	}
	g.literalsOnly = false

	q.Items = slices.Clone(q.GroupBy)
	values := append(slices.Clone(q.GroupBy), g.countRows())
	for i := range 1 + g.r.IntN(4) {
		a := g.aggregate()
		if a.slack == 0 {
			values = append(values, a)
		}
		// The others are at most in HAVING, ORDER BY or an expression.
		if i == 0 && (len(q.GroupBy) == 0 || chance(g.r, 90)) || i > 0 && chance(g.r, 80) {
			q.Items = append(q.Items, a)
		}
	}
	g.leaves, g.grouped = values, true
	if chance(g.r, 25) {
		q.Items = append(q.Items, g.item())
	}
	if chance(g.r, 25) {
		q.Having = g.predicate(g.r.IntN(2))
	}
	if len(q.GroupBy) > 0 && chance(g.r, 60) {
		if len(q.Items) > 1 && chance(g.r, 20) {
			q.Items = q.Items[1:]
		}
		if g.order(q, q.GroupBy); chance(g.r, 50) {
			q.Limit = g.limit()
		}
	}
	g.r.Shuffle(len(q.Items), func(i, j int) { q.Items[i], q.Items[j] = q.Items[j], q.Items[i] })
}

func (g *Generator) groupKey() *Expr {
	switch n := g.r.IntN(100); {
	case n < 12:
		return g.predicate(0)
	case n < 30:
		return g.scalar(1)
	case n < 45:
		return pick(g.r, g.columns...)
	}
	// A column in which two random rows agree is likely to have few values.
	for range 50 {
		column := pick(g.r, g.columns...)
		if v := g.randomRow()[column.Column]; !v.IsNull() && v == g.randomRow()[column.Column] {
			return column
		}
	}
	return pick(g.r, g.columns...)
}

// order sorts by a few random terms and then by unique, which no two rows share.
func (g *Generator) order(q *Query, unique []*Expr) {
	var terms []*Expr
	for range g.r.IntN(3) {
		e := pick(g.r, q.Items...)
		if e.slack > 0 || e.Op == Constant || chance(g.r, 40) {
			e = g.scalar(1)
		}
		terms = append(terms, e)
	}
	for _, e := range append(terms, unique...) {
		q.OrderBy = append(q.OrderBy, Order{e, chance(g.r, 40), chance(g.r, 30)})
	}
}

func (g *Generator) countRows() *Expr {
	return &Expr{Op: Count, Type: table.Int64, bound: float64(len(g.table.Rows))}
}

func (g *Generator) aggregate() *Expr {
	// Adding n floats in any order errs by less than n*n*2^-53 of the largest.
	rows := float64(len(g.table.Rows) + 1)
	const epsilon = 1.0 / (1 << 52)
	for op := pick(g.r, Count, Count, Sum, Sum, Sum, Min, Max, Avg); ; {
		x := g.scalar(pick(g.r, 0, 0, 1, 2))
		e := &Expr{Op: op, Args: []*Expr{x}, Type: x.Type, Scale: x.Scale, bound: x.bound}
		switch {
		case op == Count:
			e = g.countRows()
			if chance(g.r, 50) {
				e.Args = []*Expr{x}
			}
			return e
		case op == Min || op == Max:
			return e
		case op == Sum && x.exact() && x.units()*rows < 1e18:
			e.bound *= rows
			return e
		case op == Sum && x.Type == table.Float64 && x.bound < maxUnits:
			e.slack = x.bound*rows*rows*epsilon + math.SmallestNonzeroFloat64
			return e
		case op == Avg && (x.exact() || x.Type == table.Float64 && x.bound < maxUnits):
			e.Type, e.Scale, e.slack = table.Float64, 0, x.bound*rows*epsilon+math.SmallestNonzeroFloat64
			return e
		case chance(g.r, 5):
			op = Count // the table may have nothing that can be added up
		}
	}
}
