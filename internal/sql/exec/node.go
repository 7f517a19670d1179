// Package exec plans and runs queries.
//
// A statement is bound to a schema as a graph of nodes, in which every comparison
// with a constant is a test for membership in a set. What the WHERE clause says of the
// key becomes ranges of keys. What it says of single fields is tried on each section's
// statistics and then on its encoded columns, giving a bitmap. Only the rows left are
// decoded, a batch at a time and only in the columns that are needed, for the other
// conditions, the aggregates and the result. Each core takes pieces of the key range.
package exec

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

type op uint8

const (
	opColumn op = iota
	opConstant
	opToFloat
	opAdd
	opSubtract
	opMultiply
	opDivide
	opRemainder
	opCompare
	opMember
	opLike // with a pattern that is not constant
	opIsNull
	opNot
	opAnd
	opOr
)

// node is an expression. Equal ones are one node, which is evaluated once for a batch.
type node struct {
	op   op
	kind record.Kind
	args []*node
	// id is the node's slot in an evaluator.
	id  int
	pos syntax.Position

	// column is that of opColumn, and name what EXPLAIN calls it.
	column int
	name   string
	value  record.Value
	test   *test
	// orders has bit 0, 1 or 2 set if opCompare is true for less, equal or greater.
	orders uint8
}

// wholeKey is the column that holds the bytes of a record's key.
const wholeKey = -1

const (
	less = 1 << iota
	equal
	greater
)

var (
	boolKind  = record.Kind{Type: record.Bool}
	intKind   = record.Kind{Type: record.Int64}
	floatKind = record.Kind{Type: record.Float64}
)

// graph is the nodes of one statement.
type graph struct {
	known map[string]*node
	// identity is memory for a key of known. boundBytes adds up all that it has held.
	identity   []byte
	boundBytes int64
}

// intern returns the one node that equals n. A constant one is replaced by its value.
func (g *graph) intern(n node) (*node, error) {
	g.identity = n.appendIdentity(g.identity[:0])
	g.boundBytes += int64(len(g.identity))
	if len(n.args) > 0 && !slices.ContainsFunc(n.args, func(arg *node) bool { return arg.op != opConstant }) {
		value, err := fold(&n)
		return g.constant(n.kind, value), err
	}
	if known := g.known[string(g.identity)]; known != nil {
		return known, nil
	}
	n.id = len(g.known)
	g.known[string(g.identity)] = &n
	return &n, nil
}

// appendIdentity appends bytes that two nodes share just if they are equal.
func (n *node) appendIdentity(dst []byte) []byte {
	dst = append(dst, byte(n.op), n.orders, byte(n.kind.Type), byte(n.kind.Scale), byte(n.value.Type), byte(n.value.Scale))
	dst = binary.AppendVarint(dst, int64(n.column))
	dst = binary.AppendUvarint(dst, n.value.Word)
	dst = appendText(appendText(dst, n.name), n.value.Text)
	dst = wire.AppendInt(dst, len(n.args))
	for _, arg := range n.args {
		dst = wire.AppendInt(dst, arg.id)
	}
	if n.test != nil {
		dst = n.test.appendIdentity(dst)
	}
	return dst
}

func appendText(dst []byte, text string) []byte {
	return append(wire.AppendInt(dst, len(text)), text...)
}

// constant takes a value of the kind, or NULL.
func (g *graph) constant(kind record.Kind, value record.Value) *node {
	n, _ := g.intern(node{op: opConstant, kind: kind, value: value}) // only folding can fail
	return n
}

func (g *graph) column(column int, name string, kind record.Kind) *node {
	n, _ := g.intern(node{op: opColumn, kind: kind, column: column, name: name})
	return n
}

// fold evaluates a node whose arguments are constants.
func fold(n *node) (record.Value, error) {
	alone := *n
	alone.id, alone.args = 0, nil
	for i, arg := range n.args {
		copied := *arg
		copied.id, alone.args = i+1, append(alone.args, &copied)
	}
	e := newEvaluator(len(n.args) + 1)
	e.begin(nil, []int32{0})
	return e.eval(&alone).value(n.kind, 0), e.err
}

func (n *node) isNull() bool { return n.op == opConstant && n.value.Type == 0 }

// reachable returns nodes with all that they are made of, each once.
func reachable(nodes []*node) (found []*node) {
	seen := make(map[*node]bool)
	var visit func([]*node)
	visit = func(nodes []*node) {
		for _, n := range nodes {
			if !seen[n] {
				seen[n], found = true, append(found, n)
				visit(n.args)
			}
		}
	}
	visit(nodes)
	return found
}

// columnsOf returns the columns that nodes read.
func columnsOf(nodes []*node) []*node {
	return slices.DeleteFunc(reachable(nodes), func(n *node) bool { return n.op != opColumn })
}

var symbols = map[op]string{opAdd: "+", opSubtract: "-", opMultiply: "*", opDivide: "/", opRemainder: "%", opLike: "LIKE", opAnd: "AND", opOr: "OR"}

// String is for people. It cuts what is nested deeply.
func (n *node) String() string { return n.describe(6) }

func (n *node) describe(depth int) string {
	const maxArgs = 8
	if depth == 0 && len(n.args) > 0 {
		return "..."
	}
	var args []string
	for _, arg := range n.args[:min(len(n.args), maxArgs)] {
		args = append(args, arg.describe(depth-1))
	}
	if len(n.args) > maxArgs {
		args = append(args, "...")
	}
	switch n.op {
	case opColumn:
		return n.name
	case opConstant:
		return literal(n.value)
	case opToFloat:
		return args[0]
	case opMember:
		return n.test.describe(args[0], n.args[0].kind)
	case opIsNull:
		return args[0] + " IS NULL"
	case opNot:
		return "NOT " + args[0]
	case opCompare:
		return args[0] + " " + [...]string{"", "<", "=", "<=", ">", "<>", ">="}[n.orders] + " " + args[1]
	}
	return "(" + strings.Join(args, " "+symbols[n.op]+" ") + ")"
}

// literal writes a value as a statement would.
func literal(v record.Value) string {
	if v.Type >= record.Date {
		return fmt.Sprintf("'%.60s'", strings.ReplaceAll(v.String(), "'", "''"))
	}
	return v.String()
}
