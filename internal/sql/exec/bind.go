package exec

import (
	"cmp"
	"slices"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// binder turns the expressions of a statement into nodes.
type binder struct {
	graph
	statement *syntax.Select
	schema    *record.Schema
	params    []record.Value
	// columns and aliases are by their folded names.
	columns map[string]int
	aliases map[string][]*syntax.Item
	// expanding is the aliases that are being replaced, none of which may use itself.
	expanding []*syntax.Item
	// steps is the work so far, and paramBytes the size of params.
	steps      int
	paramBytes int64
	// grouping is set once the statement is known to have groups.
	grouping *grouping
}

func newBinder(statement *syntax.Select, schema *record.Schema, params []record.Value) *binder {
	b := &binder{graph: graph{known: make(map[string]*node)}, statement: statement, schema: schema, params: params}
	b.columns, b.aliases = make(map[string]int, len(schema.Columns)), make(map[string][]*syntax.Item)
	for i, c := range schema.Columns {
		b.columns[record.Fold(c.Name)] = i
	}
	for i := range statement.Items {
		if item := &statement.Items[i]; item.Alias.Text != "" {
			name := record.Fold(item.Alias.Text)
			b.aliases[name] = append(b.aliases[name], item)
		}
	}
	for _, param := range params {
		b.paramBytes += int64(len(param.Text))
	}
	return b
}

// scope binds an expression for the rows of the table, or for the groups.
type scope func(*syntax.Expr) (*node, error)

func isAggregate(e *syntax.Expr) bool { return e.Op >= syntax.Count }

func hasAggregate(e *syntax.Expr) bool {
	return e != nil && (isAggregate(e) || slices.ContainsFunc(e.Args, hasAggregate))
}

// forRows is the scope of WHERE, of GROUP BY and of an aggregate's argument.
func (b *binder) forRows(e *syntax.Expr) (*node, error) {
	if err := b.step(e.Pos); err != nil {
		return nil, err
	} else if isAggregate(e) {
		return nil, syntax.Errorf(e.Pos, "an aggregate cannot stand in WHERE, in GROUP BY or in another aggregate")
	} else if e.Op != syntax.Column {
		return b.build(e, b.forRows)
	}
	if named := cmp.Or(b.statement.Alias.Text, b.statement.Table.Text); e.Qualifier.Text != "" && record.Fold(e.Qualifier.Text) != record.Fold(named) {
		return nil, syntax.Errorf(e.Pos, "there is no table %.80q in the query; it reads %q", e.Qualifier.Text, named)
	} else if column, ok := b.columns[record.Fold(e.Name.Text)]; ok {
		return b.tableColumn(column), nil
	} else if item := b.alias(e); item != nil {
		return b.expand(item, b.forRows)
	}
	names := b.schema.Names()
	for _, item := range b.statement.Items {
		if item.Alias.Text != "" && record.Fold(item.Alias.Text) != record.Fold(e.Name.Text) {
			names = append(names, item.Alias.Text)
		}
	}
	return nil, syntax.Errorf(e.Pos, "there is no column %.80q%s", e.Name.Text, Suggest(e.Name.Text, names))
}

func (b *binder) tableColumn(column int) *node {
	return b.column(column, b.schema.Columns[column].Name, b.schema.Columns[column].Kind)
}

// alias returns the item of the result that a bare name stands for, or nil.
func (b *binder) alias(e *syntax.Expr) *syntax.Item {
	if e.Op != syntax.Column || e.Qualifier.Text != "" {
		return nil
	}
	for _, item := range b.aliases[record.Fold(e.Name.Text)] {
		if !slices.Contains(b.expanding, item) {
			return item
		}
	}
	return nil
}

func (b *binder) expand(item *syntax.Item, in scope) (*node, error) {
	if len(b.expanding) == maxAliasDepth {
		return nil, syntax.Errorf(item.Pos, "aliases refer to aliases more than %d deep", maxAliasDepth)
	}
	b.expanding = append(b.expanding, item)
	defer func() { b.expanding = b.expanding[:len(b.expanding)-1] }()
	return in(item.Expr)
}

// forGroups is the scope of the result, of HAVING and of ORDER BY, if there are groups.
func (b *binder) forGroups(e *syntax.Expr) (*node, error) {
	if err := b.step(e.Pos); err != nil {
		return nil, err
	} else if isAggregate(e) {
		return b.aggregate(e)
	}
	var (
		n   *node
		err error
	)
	if !hasAggregate(e) {
		if n, err = b.forRows(e); err == nil && n.op == opConstant {
			return n, nil
		} else if i, ok := b.grouping.places[n]; ok {
			return b.column(i, n.String(), n.kind), nil
		}
	}
	if e.Op != syntax.Column {
		return b.build(e, b.forGroups)
	} else if item := b.alias(e); item != nil {
		return b.expand(item, b.forGroups)
	}
	return nil, cmp.Or(err, syntax.Errorf(e.Pos, "%q must be in GROUP BY, or inside an aggregate such as min", e.Name.Text))
}

func (b *binder) literal(e *syntax.Expr) (v record.Value, err error) {
	switch e.Op {
	case syntax.Param:
		return b.params[e.Index], nil
	case syntax.True, syntax.False:
		return record.Value{Kind: boolKind, Word: boolWord(e.Op == syntax.True)}, nil
	case syntax.Number:
		return parseNumber(e.Text, e.Pos)
	case syntax.String:
		return record.Value{Kind: record.Kind{Type: record.String}, Text: e.Text}, nil
	case syntax.Date:
		return parseTimeAs(record.Date, e.Text, e.Pos)
	case syntax.Timestamp:
		return parseTimeAs(record.Timestamp, e.Text, e.Pos)
	}
	return v, nil
}

// build binds an expression that is no column and no aggregate, with its arguments in a scope.
func (b *binder) build(e *syntax.Expr, in scope) (*node, error) {
	if e.Op == syntax.Negate && e.Args[0].Op == syntax.Number { // the least int64 has no positive
		e = &syntax.Expr{Op: syntax.Number, Pos: e.Pos, Text: "-" + e.Args[0].Text}
	}
	if len(e.Args) == 0 {
		value, err := b.literal(e)
		return b.constant(value.Kind, value), err
	}
	args := make([]*node, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if args[i], err = in(arg); err != nil {
			return nil, err
		}
	}
	switch e.Op {
	case syntax.Negate:
		return b.arithmetic(opMultiply, e.Pos, args[0], b.constant(intKind, record.Value{Kind: intKind, Word: 1<<64 - 1}))
	case syntax.Add, syntax.Subtract, syntax.Multiply, syntax.Divide, syntax.Remainder:
		return b.arithmetic(opAdd+op(e.Op-syntax.Add), e.Pos, args[0], args[1])
	}
	return b.condition(e, args)
}

func (b *binder) arithmetic(op op, pos syntax.Position, x, y *node) (*node, error) {
	x, y = b.typed(x, intKind), b.typed(y, intKind)
	n, s, t := node{op: op, pos: pos, args: []*node{x, y}}, x.kind.Type, y.kind.Type
	var errX, errY error
	switch shifts := op == opAdd || op == opSubtract; {
	case shifts && s == record.Date && t == record.Int64 || op == opAdd && s == record.Int64 && t == record.Date:
		n.kind.Type = record.Date
	case op == opSubtract && s == record.Date && t == record.Date || op != opDivide && s == record.Int64 && t == record.Int64:
		n.kind = intKind
	case !isNumber(s) || !isNumber(t) || op == opRemainder:
		return nil, syntax.Errorf(pos, "%s does not work on %v and %v", symbols[op], s, t)
	case op == opDivide || s == record.Float64 || t == record.Float64:
		n.kind = floatKind
		n.args[0], errX = b.toFloat(x)
		n.args[1], errY = b.toFloat(y)
	case op == opMultiply:
		if n.kind = (record.Kind{Type: record.Decimal, Scale: x.kind.Scale + y.kind.Scale}); n.kind.Scale > record.MaxScale {
			return nil, syntax.Errorf(pos, "the product would have %d digits after the point, and the limit is %d", n.kind.Scale, record.MaxScale)
		}
	default:
		n.kind = record.Kind{Type: record.Decimal, Scale: max(x.kind.Scale, y.kind.Scale)}
		n.args[0], errX = b.rescale(x, n.kind.Scale, pos)
		n.args[1], errY = b.rescale(y, n.kind.Scale, pos)
	}
	if err := cmp.Or(errX, errY); err != nil {
		return nil, err
	}
	return b.intern(n)
}

// typed gives a kind to a NULL that has none.
func (b *binder) typed(n *node, kind record.Kind) *node {
	if n.kind.Type == 0 {
		return b.constant(kind, record.Value{})
	}
	return n
}

func (b *binder) toFloat(n *node) (*node, error) {
	if n.kind == floatKind {
		return n, nil
	}
	return b.intern(node{op: opToFloat, kind: floatKind, args: []*node{n}})
}

// rescale multiplies by a one that has so many more digits after its point.
func (b *binder) rescale(n *node, scale int, pos syntax.Position) (*node, error) {
	if n.kind.Scale == scale {
		return n, nil
	}
	one := record.Value{Kind: record.Kind{Type: record.Decimal, Scale: scale - n.kind.Scale}, Word: uint64(record.PowersOfTen[scale-n.kind.Scale])}
	return b.arithmetic(opMultiply, pos, n, b.constant(one.Kind, one))
}
