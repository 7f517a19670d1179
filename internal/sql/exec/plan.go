package exec

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// Plan is a statement that is ready to run.
type Plan struct {
	// Columns describes the result.
	Columns []record.Column

	table   string
	schema  *record.Schema
	explain bool
	nodes   int

	// The WHERE clause is split into keyed, which spans hold exactly; pushed, which a
	// section tests on its encoded columns; and residual.
	spans                   []entry.Span
	keyed, pushed, residual []*node
	// grouping is nil if there are no groups.
	grouping *grouping
	having   []*node
	// outputs is the columns of the result, and after them what else order needs.
	outputs []*node
	// order is empty if the order of the keys will do.
	order []sortTerm
	limit int64
	// key is the column wholeKey.
	key *node
	// fields is how many of a row's fields must be read to have all that are used.
	fields int
	// firstRead is the fields that are read first for the rows that pass the pushed conditions.
	firstRead []int
}

type sortTerm struct {
	// output is the place of what is sorted by.
	output                 int
	descending, nullsFirst bool
}

// NewPlan binds a statement to a table's schema and to the values of its parameters.
func NewPlan(statement *syntax.Select, table string, schema *record.Schema, params []record.Value) (*Plan, error) {
	if len(params) != statement.Params {
		return nil, fmt.Errorf("colom: the query has %d question mark(s), and was given %d value(s)", statement.Params, len(params))
	}
	statement = expandStars(statement, schema)
	if len(statement.Items) > maxOutputs {
		return nil, syntax.TooManyItems(statement.Items[maxOutputs].Pos)
	}
	b := newBinder(statement, schema, params)
	p := &Plan{table: table, schema: schema, explain: statement.Explain, limit: math.MaxInt64}
	for _, step := range []func(*binder) error{p.bindWhere, p.bindGroups, p.bindResult, p.bindOrder, p.bindLimit} {
		if err := step(b); err != nil {
			return nil, err
		}
	}
	p.key = b.column(wholeKey, "key", record.Kind{Type: record.Bytes})
	p.nodes = len(b.known)
	forRows := slices.Concat(p.pushed, p.residual, p.decoded())
	if len(reachable(slices.Concat(forRows, p.having, p.outputs))) > maxEvaluated {
		return nil, errTooManyExpressions
	}
	for _, n := range columnsOf(forRows) {
		if place := schema.Places[n.column]; !place.InKey {
			p.fields = max(p.fields, place.Index+1)
		}
	}
	first := p.residual
	if len(first) == 0 {
		first = p.decoded()
	}
	for _, n := range columnsOf(first) {
		if place := schema.Places[n.column]; !place.InKey {
			p.firstRead = append(p.firstRead, place.Index)
		}
	}
	if p.explain {
		p.Columns = []record.Column{{Name: "plan", Kind: record.Kind{Type: record.String}}}
	}
	return p, nil
}

func expandStars(statement *syntax.Select, schema *record.Schema) *syntax.Select {
	expanded := *statement
	expanded.Items = nil
	for _, item := range statement.Items {
		if item.Expr != nil {
			expanded.Items = append(expanded.Items, item)
			continue
		}
		for _, c := range schema.Columns[:min(len(schema.Columns), max(maxOutputs+1-len(expanded.Items), 0))] {
			expanded.Items = append(expanded.Items, syntax.Item{Expr: &syntax.Expr{Op: syntax.Column, Pos: item.Pos, Name: syntax.Name{Text: c.Name}}, Pos: item.Pos})
		}
	}
	return &expanded
}

// decoded returns what is evaluated for the rows that pass the WHERE clause.
func (p *Plan) decoded() []*node {
	if p.grouping == nil {
		return p.outputs
	}
	nodes := slices.Clone(p.grouping.keys)
	for _, t := range p.grouping.tallies {
		nodes = append(nodes, t.arg)
	}
	return nodes
}

func (b *binder) conditions(e *syntax.Expr, in scope) ([]*node, error) {
	if e == nil {
		return nil, nil
	}
	n, err := in(e)
	if err == nil {
		n, err = b.asCondition(n, e.Pos)
	}
	if err != nil {
		return nil, err
	}
	return conjuncts(n), nil
}

func (p *Plan) bindWhere(b *binder) error {
	conditions, err := b.conditions(b.statement.Where, b.forRows)
	p.spans, p.keyed = keySpans(p.schema, conditions)
	for _, n := range conditions {
		switch {
		case slices.Contains(p.keyed, n):
		case n.op == opConstant:
			if n.value.Word == 0 {
				p.spans = nil
			}
		case p.pushable(n):
			p.pushed = append(p.pushed, n)
		default:
			p.residual = append(p.residual, n)
		}
	}
	// Tests of numbers are the cheapest, and may leave no text to look at.
	hasText := func(n *node) uint64 {
		return boolWord(slices.ContainsFunc(columnsOf([]*node{n}), func(c *node) bool { return c.kind.Type.IsText() }))
	}
	slices.SortStableFunc(p.pushed, func(a, b *node) int { return cmp.Compare(hasText(a), hasText(b)) })
	return err
}

// position returns the item that a bare number stands for, or nil.
func (b *binder) position(e *syntax.Expr) (*syntax.Item, error) {
	n, err := strconv.Atoi(e.Text)
	if e.Op != syntax.Number || err != nil {
		return nil, nil
	} else if n < 1 || n > len(b.statement.Items) {
		return nil, syntax.Errorf(e.Pos, "the result has no column %d; it has %d", n, len(b.statement.Items))
	}
	return &b.statement.Items[n-1], nil
}

func (p *Plan) bindGroups(b *binder) error {
	s := b.statement
	grouped := len(s.GroupBy) > 0 || s.Having != nil || slices.ContainsFunc(s.Items, func(i syntax.Item) bool { return hasAggregate(i.Expr) }) ||
		slices.ContainsFunc(s.OrderBy, func(o syntax.Order) bool { return hasAggregate(o.Expr) })
	if !grouped {
		return nil
	}
	g := &grouping{places: make(map[*node]int)}
	for _, e := range s.GroupBy {
		key, err := b.term(e, nil, b.forRows)
		if err != nil {
			return err
		}
		key = b.typed(key, intKind)
		if _, known := g.places[key]; !known {
			g.places[key] = len(g.keys)
			g.keys = append(g.keys, key)
		}
	}
	p.grouping, b.grouping = g, g
	var err error
	p.having, err = b.conditions(s.Having, b.forGroups)
	return err
}

// term binds a term of GROUP BY or ORDER BY, which may be a position, or else the given item.
func (b *binder) term(e *syntax.Expr, item *syntax.Item, in scope) (*node, error) {
	numbered, err := b.position(e)
	if item = cmp.Or(numbered, item); err != nil {
		return nil, err
	} else if item != nil {
		return b.expand(item, in)
	}
	return in(e)
}

func (b *binder) forResult() scope {
	if b.grouping != nil {
		return b.forGroups
	}
	return b.forRows
}

func (p *Plan) bindResult(b *binder) error {
	for i := range b.statement.Items {
		item := &b.statement.Items[i]
		n, err := b.expand(item, b.forResult())
		if err != nil {
			return err
		}
		n = b.typed(n, record.Kind{Type: record.String})
		name := item.Source
		if column, ok := b.columns[record.Fold(item.Expr.Name.Text)]; ok && item.Expr.Op == syntax.Column {
			name = b.schema.Columns[column].Name
		}
		p.outputs, p.Columns = append(p.outputs, n), append(p.Columns, record.Column{Name: cmp.Or(item.Alias.Text, name), Kind: n.kind})
	}
	return nil
}

func (p *Plan) bindOrder(b *binder) error {
	byKey := p.grouping == nil
	outputs, sorted := slices.Clone(p.outputs), make(map[*node]bool)
	for i, o := range b.statement.OrderBy {
		n, err := b.term(o.Expr, b.alias(o.Expr), b.forResult())
		if err != nil {
			return err
		}
		n = b.typed(n, intKind)
		byKey = byKey && (i >= len(p.schema.Key) || !o.Descending && n.op == opColumn && n.column == p.schema.Key[i])
		if sorted[n] || byKey && i >= len(p.schema.Key) { // it can break no tie
			continue
		}
		sorted[n] = true
		if len(sorted) > maxEvaluated {
			return errTooManyExpressions
		}
		if !slices.Contains(outputs, n) {
			outputs = append(outputs, n)
		}
		p.order = append(p.order, sortTerm{slices.Index(outputs, n), o.Descending, o.NullsFirst})
	}
	if byKey {
		p.order = nil
	} else {
		p.outputs = outputs
	}
	return nil
}

func (p *Plan) bindLimit(b *binder) error {
	e := b.statement.Limit
	if e == nil {
		return nil
	}
	value, err := b.literal(e)
	if p.limit = int64(value.Word); err == nil && (value.Kind != intKind || p.limit < 0) {
		return syntax.Errorf(e.Pos, "LIMIT is %s; it must be a whole number from zero", literal(value))
	}
	return err
}
