package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"
)

// builder turns the grammar's nodes into a Select. It visits them in the order of
// the text, which numbers the parameters, and keeps the first error.
type builder struct {
	text   string
	result Select
	err    error
}

func build(s *statement, text string) (*Select, error) {
	b := &builder{text: text, result: Select{Explain: s.Explain, Table: name(&s.Table), Alias: name(s.Alias)}}
	r := &b.result
	for _, item := range s.Items {
		r.Items = append(r.Items, b.item(item))
	}
	r.Where = b.root(s.Where)
	for _, e := range s.GroupBy {
		r.GroupBy = append(r.GroupBy, b.root(e))
	}
	r.Having = b.root(s.Having)
	for _, o := range s.OrderBy {
		r.OrderBy = append(r.OrderBy, Order{b.root(o.Value), o.Descending, o.NullsFirst})
	}
	if s.Limit != nil {
		r.Limit = b.literal([]lexer.Token{*s.Limit})
	}
	if b.err != nil {
		return nil, b.err
	}
	return r, nil
}

func (b *builder) fail(err error) { b.err = cmp.Or(b.err, err) }

func name(t *lexer.Token) Name {
	switch {
	case t == nil:
		return Name{}
	case t.Type == quotedToken:
		return Name{unquote(*t), true, position(*t)}
	}
	return Name{t.Value, false, position(*t)}
}

func node(op Op, at lexer.Token, args ...*Expr) *Expr {
	return &Expr{Op: op, Pos: position(at), Args: args}
}

func (b *builder) item(i *item) Item {
	if i.Star != nil {
		return Item{Source: "*", Pos: position(*i.Star)}
	}
	tokens := i.Value.Tokens
	first, last := tokens[0], tokens[len(tokens)-1]
	result := Item{Alias: name(i.Alias), Source: b.text[first.Pos.Offset : last.Pos.Offset+len(last.Value)], Pos: position(first)}
	if len(tokens) != 3 || last.Value != "*" {
		result.Expr = b.root(i.Value)
		return result
	}
	// An Item has no place for the qualifier of a star, so it is checked here.
	qualifier := name(&first).Text
	if !strings.EqualFold(qualifier, b.result.Table.Text) && !strings.EqualFold(qualifier, b.result.Alias.Text) {
		b.fail(Errorf(result.Pos, "the statement reads no table called %s", excerpt(qualifier)))
	} else if i.Alias != nil {
		b.fail(Errorf(result.Alias.Pos, "a star cannot have an alias"))
	}
	return result
}

// root builds the whole of an expression, which may be absent.
func (b *builder) root(e *expression) *Expr {
	if e == nil {
		return nil
	}
	result := b.expression(e)
	b.fail(checkDepth(result, maxDepth))
	return result
}

func (b *builder) expression(e *expression) *Expr {
	var or, and *Expr
	// extend adds an operand to a chain, which is nil until its first operator.
	extend := func(chain *Expr, op Op, at lexer.Token, operand *Expr) *Expr {
		if chain == nil {
			return node(op, at, operand)
		}
		chain.Args = append(chain.Args, operand)
		return chain
	}
	finish := func(chain, last *Expr) *Expr {
		if chain == nil {
			return last
		}
		chain.Args = append(chain.Args, last)
		return chain
	}
	last := b.condition(e.First)
	for _, next := range e.Rest {
		if next.Operator.Value == "AND" {
			and = extend(and, And, next.Operator, last)
		} else {
			or, and = extend(or, Or, next.Operator, finish(and, last)), nil
		}
		last = b.condition(next.Right)
	}
	return finish(or, finish(and, last))
}

func (b *builder) condition(c *condition) *Expr {
	e := b.match(c.Left)
	if c.Operator != nil {
		e = binary(*c.Operator, e, b.match(c.Right))
	}
	for _, test := range c.Tests {
		if e = node(IsNull, test.Is, e); test.Not {
			e = node(Not, test.Is, e)
		}
	}
	for _, not := range slices.Backward(c.Nots) {
		e = node(Not, not, e)
	}
	return e
}

func (b *builder) match(m *match) *Expr {
	e, test := b.arithmetic(m.Left), m.Test
	switch {
	case test == nil:
		return e
	case test.Between != nil:
		e = node(Between, *test.Between, e)
	case test.In != nil:
		e = node(In, *test.In, e)
	default:
		e = node(Like, *test.Like, e)
	}
	for _, a := range slices.Concat(test.Bounds, test.Pattern) {
		e.Args = append(e.Args, b.arithmetic(a))
	}
	for _, c := range test.Choices {
		if c.Plain != nil {
			e.Args = append(e.Args, b.operand((*operand)(c.Plain)))
		} else {
			e.Args = append(e.Args, b.expression(c.Other))
		}
	}
	if test.Not != nil {
		return node(Not, *test.Not, e)
	}
	return e
}

func (b *builder) arithmetic(a *arithmetic) *Expr {
	result := b.operand(a.First)
	// term is the place of the last term of the sum, to which a factor belongs.
	term := &result
	for _, next := range a.Rest {
		right := b.operand(next.Right)
		if next.Operator.Value == "+" || next.Operator.Value == "-" {
			result = binary(next.Operator, result, right)
			term = &result.Args[1]
		} else {
			*term = binary(next.Operator, *term, right)
		}
	}
	return result
}

var binaryOperators = []struct {
	symbol string
	op     Op
}{
	{"+", Add}, {"-", Subtract}, {"*", Multiply}, {"/", Divide}, {"%", Remainder},
	{"=", Equal}, {"<>", NotEqual}, {"!=", NotEqual}, {"<", Less}, {"<=", LessOrEqual}, {">", Greater}, {">=", GreaterOrEqual},
}

// binaryOp returns 0 for a symbol that is not an operator of the grammar.
func binaryOp(symbol string) Op {
	for _, o := range binaryOperators {
		if o.symbol == symbol {
			return o.op
		}
	}
	return 0
}

func binary(operator lexer.Token, left, right *Expr) *Expr {
	return node(binaryOp(operator.Value), operator, left, right)
}

func (b *builder) operand(o *operand) (e *Expr) {
	switch {
	case o.Literal != nil:
		e = b.literal(o.Literal)
	case o.Column != nil:
		e = b.column(o.Column)
	case o.Call != nil:
		e = b.call(o.Call)
	default:
		e = b.expression(o.Inner)
	}
	for _, sign := range slices.Backward(o.Signs) {
		if sign.Value == "-" {
			e = node(Negate, sign, e)
		}
	}
	return e
}

func (b *builder) literal(tokens []lexer.Token) *Expr {
	t := tokens[0]
	e := node(Null, t)
	switch {
	case t.Type == numberToken:
		e.Op, e.Text = Number, t.Value
	case t.Type == stringToken:
		e.Op, e.Text = String, unquote(t)
	case t.Value == "DATE":
		e.Op, e.Text = Date, unquote(tokens[1])
	case t.Value == "TIMESTAMP":
		e.Op, e.Text = Timestamp, unquote(tokens[1])
	case t.Value == "TRUE":
		e.Op = True
	case t.Value == "FALSE":
		e.Op = False
	case t.Value == "?":
		e.Op, e.Index = Param, b.result.Params
		b.result.Params++
	}
	return e
}

func (b *builder) column(tokens []lexer.Token) *Expr {
	e, last := node(Column, tokens[0]), &tokens[len(tokens)-1]
	if e.Name = name(last); len(tokens) > 1 {
		e.Qualifier = name(&tokens[0])
	}
	if last.Value == "*" {
		b.fail(Errorf(position(*last), "a star cannot be part of an expression"))
	}
	return e
}

func (b *builder) call(c *call) *Expr {
	e := node(Count+Op(slices.Index(aggregates, c.Function.Value)), c.Function)
	if c.Star == nil {
		e.Args = []*Expr{b.expression(c.Argument)}
	} else if e.Op != Count {
		b.fail(Errorf(position(*c.Star), "only count takes a star; %s needs an expression", strings.ToLower(c.Function.Value)))
	}
	return e
}
