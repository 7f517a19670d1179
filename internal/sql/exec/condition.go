package exec

import (
	"cmp"
	"slices"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

var ordersOf = map[syntax.Op]uint8{
	syntax.Equal: equal, syntax.NotEqual: less | greater, syntax.Less: less, syntax.LessOrEqual: less | equal,
	syntax.Greater: greater, syntax.GreaterOrEqual: greater | equal,
}

// condition binds an expression whose result is a bool.
func (b *binder) condition(e *syntax.Expr, args []*node) (*node, error) {
	switch e.Op {
	case syntax.IsNull:
		return b.intern(node{op: opIsNull, kind: boolKind, args: args})
	case syntax.Like:
		return b.like(e.Pos, args)
	case syntax.Between:
		low, errLow := b.compare(greater|equal, e.Pos, args[0], args[1])
		high, errHigh := b.compare(less|equal, e.Pos, args[0], args[2])
		if err := cmp.Or(errLow, errHigh); err != nil {
			return nil, err
		}
		return b.connect(opAnd, []*node{low, high})
	case syntax.In:
		for i, choice := range args[1:] {
			var err error
			if args[i+1], err = b.compare(equal, e.Args[i+1].Pos, args[0], choice); err != nil {
				return nil, err
			}
		}
		return b.connect(opOr, args[1:])
	case syntax.Not, syntax.And, syntax.Or:
		return b.logic(e, args)
	}
	return b.compare(ordersOf[e.Op], e.Pos, args[0], args[1])
}

func (b *binder) logic(e *syntax.Expr, args []*node) (_ *node, err error) {
	for i, arg := range args {
		if args[i], err = b.asCondition(arg, e.Args[i].Pos); err != nil {
			return nil, err
		}
	}
	switch e.Op {
	case syntax.Not:
		return b.negate(args[0], e.Pos)
	case syntax.And:
		return b.connect(opAnd, args)
	}
	return b.connect(opOr, args)
}

func (b *binder) asCondition(n *node, pos syntax.Position) (*node, error) {
	if n = b.typed(n, boolKind); n.kind != boolKind {
		return nil, syntax.Errorf(pos, "%v is of type %v, where a condition is needed", n, n.kind.Type)
	} else if n.op == opColumn {
		return b.member(n, compareTest(boolKind, equal, record.Value{Kind: boolKind, Word: 1}))
	}
	return n, nil
}

func (b *binder) member(n *node, t *test) (*node, error) {
	return b.intern(node{op: opMember, kind: boolKind, args: []*node{n}, test: t})
}

// mirrored returns the orders that hold with the operands swapped.
func mirrored(orders uint8) uint8 { return orders&equal | (orders&less)*greater | orders/greater }

func (b *binder) compare(orders uint8, pos syntax.Position, x, y *node) (*node, error) {
	x, errX := b.readAsTime(x, y, pos)
	y, errY := b.readAsTime(y, x, pos)
	switch s, t := x.kind.Type, y.kind.Type; {
	case errX != nil || errY != nil:
		return nil, cmp.Or(errX, errY)
	case s != 0 && t != 0 && !canCompare(s, t):
		return nil, syntax.Errorf(pos, "the %v %v cannot be compared with the %v %v", s, x, t, y)
	case x.isNull() || y.isNull():
		return b.constant(boolKind, record.Value{}), nil
	case y.op == opConstant:
		return b.member(x, compareTest(x.kind, orders, y.value))
	case x.op == opConstant:
		return b.member(y, compareTest(y.kind, mirrored(orders), x.value))
	case s == record.Float64 || t == record.Float64:
		x, _ = b.toFloat(x) // neither is constant, so nothing is folded
		y, _ = b.toFloat(y)
	}
	return b.intern(node{op: opCompare, kind: boolKind, args: []*node{x, y}, orders: orders})
}

// readAsTime reads a constant string that is compared with a date or a timestamp.
func (b *binder) readAsTime(n, other *node, pos syntax.Position) (*node, error) {
	if n.op != opConstant || n.value.Type != record.String || !isTime(other.kind.Type) {
		return n, nil
	}
	value, err := parseTime(n.value.Text, pos)
	return b.constant(value.Kind, value), err
}

func (b *binder) like(pos syntax.Position, args []*node) (*node, error) {
	for i, arg := range args {
		if args[i] = b.typed(arg, record.Kind{Type: record.String}); args[i].kind.Type != record.String {
			return nil, syntax.Errorf(pos, "LIKE takes strings, and %v is of type %v", arg, arg.kind.Type)
		}
	}
	if slices.ContainsFunc(args[1:], func(n *node) bool { return n.op != opConstant || n.isNull() }) {
		return b.intern(node{op: opLike, kind: boolKind, pos: pos, args: args})
	}
	escape := ""
	if len(args) == 3 {
		escape = args[2].value.Text
	}
	p, err := parsePattern(args[1].value.Text, escape)
	if err != nil {
		return nil, syntax.Errorf(pos, "%v", err)
	}
	return b.member(args[0], likeTest(p))
}

// negate moves a NOT down to the tests. That holds under SQL's rules for nulls too.
func (b *binder) negate(n *node, pos syntax.Position) (*node, error) {
	if err := b.step(pos); err != nil {
		return nil, err
	}
	switch n.op {
	case opNot:
		return n.args[0], nil
	case opMember:
		return b.member(n.args[0], n.test.negated())
	case opCompare:
		return b.intern(node{op: opCompare, kind: boolKind, args: n.args, orders: n.orders ^ (less | equal | greater)})
	case opAnd, opOr:
		args := make([]*node, len(n.args))
		for i, arg := range n.args {
			var err error
			if args[i], err = b.negate(arg, pos); err != nil {
				return nil, err
			}
		}
		return b.connect(opAnd+opOr-n.op, args)
	}
	return b.intern(node{op: opNot, kind: boolKind, args: []*node{n}})
}

// connect returns an AND or an OR, in which the tests of one expression are one test.
func (b *binder) connect(op op, args []*node) (*node, error) {
	var flat, kept []*node
	for _, arg := range args {
		if arg.op == op {
			flat = append(flat, arg.args...)
		} else {
			flat = append(flat, arg)
		}
	}
	tests, seen := make(map[*node][]*test), make(map[*node]bool)
	joinable := func(n *node) bool { return n.op == opMember && n.test.like == nil }
	for _, arg := range flat {
		first := !seen[arg]
		if seen[arg] = true; joinable(arg) {
			first = tests[arg.args[0]] == nil
			tests[arg.args[0]] = append(tests[arg.args[0]], arg.test)
		}
		if first {
			kept = append(kept, arg)
		}
	}
	for i, arg := range kept {
		if joinable(arg) {
			kept[i], _ = b.member(arg.args[0], combineTests(tests[arg.args[0]], op == opAnd)) // it is not constant
		}
	}
	if len(kept) == 1 {
		return kept[0], nil
	}
	return b.intern(node{op: op, kind: boolKind, args: kept})
}

// conjuncts returns the conditions that must all be true for n to be.
func conjuncts(n *node) []*node {
	if n.op == opAnd {
		return n.args
	}
	return []*node{n}
}
