package exec

import (
	"cmp"
	"math"

	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// source is where a batch's columns come from.
type source interface {
	// load fills a vector, which has been reset, with some rows of the column of n. The rows rise.
	load(into *vector, n *node, rows []int32) error
}

// evaluator evaluates nodes for one batch after another.
type evaluator struct {
	source source
	rows   []int32
	slots  []slot
	// turn counts the batches. A slot of an earlier turn is stale.
	turn int
	// err is the first error. The vectors mean nothing after one.
	err error
}

type slot struct {
	vector
	turn int
}

func newEvaluator(nodes int) *evaluator { return &evaluator{slots: make([]slot, nodes)} }

// begin starts a batch. keep overwrites rows.
func (e *evaluator) begin(from source, rows []int32) { e.source, e.rows, e.turn = from, rows, e.turn+1 }

// keep reduces the batch to the rows for which each condition is true. A condition is
// not evaluated for a row that an earlier one has ruled out.
func (e *evaluator) keep(conditions []*node) {
	for _, condition := range conditions {
		if len(e.rows) == 0 {
			return
		}
		v := e.eval(condition)
		e.keepIf(func(i int) bool { return v.words[i] != 0 && !v.isNull(i) })
	}
}

func (e *evaluator) keepIf(wanted func(i int) bool) {
	kept := 0
	for i, row := range e.rows {
		e.rows[kept] = row
		kept += int(boolWord(wanted(i)))
	}
	if kept < len(e.rows) {
		e.begin(e.source, e.rows[:kept])
	}
}

func (e *evaluator) evalAll(vectors []*vector, nodes []*node) []*vector {
	vectors = vectors[:0]
	for _, n := range nodes {
		vectors = append(vectors, e.eval(n))
	}
	return vectors
}

// eval returns a vector that is good for the rest of the batch, which is not empty.
func (e *evaluator) eval(n *node) *vector {
	s := &e.slots[n.id]
	out := &s.vector
	if s.turn == e.turn || n.op == opConstant && out.len() == len(e.rows) {
		return out
	}
	s.turn = e.turn
	out.reset(n.kind.Type, len(e.rows))
	switch n.op {
	case opColumn:
		e.err = cmp.Or(e.err, e.source.load(out, n, e.rows))
	case opConstant:
		fillConstant(out, n)
	case opIsNull:
		for i, arg := 0, e.eval(n.args[0]); i < len(out.words); i++ {
			out.words[i] = boolWord(arg.isNull(i))
		}
	case opAnd, opOr:
		e.connect(out, n)
	default:
		e.evalStrict(out, n)
	}
	return out
}

func fillConstant(out *vector, n *node) {
	for i := range out.texts {
		out.texts[i] = n.value.Text
	}
	lanes.Scale(out.words, 0, n.value.Word)
	if out.bound = magnitude(int64(n.value.Word)); n.isNull() {
		for i := range out.len() {
			out.setNull(i)
		}
	}
}

// connect is AND and OR: a false, or a true, settles a row whatever else is null.
func (e *evaluator) connect(out *vector, n *node) {
	settling := boolWord(n.op == opOr)
	for i := range out.words {
		out.words[i] = 1 - settling
	}
	for _, arg := range n.args {
		v := e.eval(arg)
		out.addNulls(v)
		for i, word := range v.words {
			if boolWord(word != 0) == settling && !v.isNull(i) {
				out.words[i] = settling
			}
		}
	}
	for i := range out.nulls {
		out.nulls[i] = out.nulls[i] && out.words[i] != settling
	}
}

// evalStrict is for the operations that are null wherever an argument is.
func (e *evaluator) evalStrict(out *vector, n *node) {
	var args [3]*vector
	for i, arg := range n.args {
		args[i] = e.eval(arg)
		out.addNulls(args[i])
	}
	a, b := args[0], args[1]
	var err error
	switch n.op {
	case opToFloat:
		for i, word := range a.words {
			out.words[i] = floatWord(record.Value{Kind: n.args[0].kind, Word: word}.Float())
		}
	case opNot:
		for i, word := range a.words {
			out.words[i] = boolWord(word == 0)
		}
	case opMember:
		member(out.words, a, n.args[0].kind.Type, n.test)
	case opCompare:
		compare(out.words, a, b, n)
	case opLike:
		err = like(out, a, b, args[2])
	default:
		err = arithmetic(out, a, b, n)
	}
	if err != nil {
		e.err = cmp.Or(e.err, syntax.Errorf(n.pos, "%v", err))
	}
}

func member(out []uint64, v *vector, t record.Type, test *test) {
	switch orders := &test.orders; {
	case t.IsText():
		for i, text := range v.texts {
			out[i] = boolWord(test.passesText(text))
		}
	case len(orders.cuts) == 0 || len(orders.cuts) > 2 || t == record.Float64:
		for i, word := range v.words {
			out[i] = boolWord(orders.has(t.Order(word)))
		}
	default: // one interval, which needs no branch
		start, last, flip := uint64(orders.cuts[0]), uint64(math.MaxInt64), boolWord(orders.first)
		if len(orders.cuts) == 2 {
			last = uint64(orders.cuts[1] - 1)
		}
		for i, word := range v.words {
			out[i] = boolWord(word-start <= last-start) ^ flip
		}
	}
}

func compare(out []uint64, a, b *vector, n *node) {
	x, y := n.args[0].kind, n.args[1].kind
	xFactor, yFactor := factorTo(x, y), factorTo(y, x)
	for i := range out {
		var order int
		if xFactor == yFactor {
			order = compareRows(x.Type, a, i, b, i)
		} else {
			order = widen(a.words[i], xFactor).compare(widen(b.words[i], yFactor))
		}
		out[i] = uint64(n.orders >> (order + 1) & 1)
	}
}

// like takes nil for escapes if there is none.
func like(out, texts, patterns, escapes *vector) (err error) {
	var (
		p      *pattern
		escape string
	)
	for i := range out.words {
		if out.isNull(i) {
			continue
		}
		if p == nil || p.source != patterns.texts[i] || escapes != nil && escapes.texts[i] != escape {
			if escapes != nil {
				escape = escapes.texts[i]
			}
			if p, err = parsePattern(patterns.texts[i], escape); err != nil {
				return err
			}
		}
		out.words[i] = boolWord(p.matches(texts.texts[i]))
	}
	return nil
}
