package exec

import (
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
)

// maxSpans bounds the ranges that tests on several columns of the key multiply into.
const maxSpans = 1 << 14

// keySpans returns, in order, exactly the keys that pass some of the conditions, and
// those conditions. A column of the key counts if those before it are tested for single values.
func keySpans(schema *record.Schema, conditions []*node) (spans []entry.Span, used []*node) {
	spans = []entry.Span{{}}
	for part, column := range schema.Key {
		i := slices.IndexFunc(conditions, func(n *node) bool {
			return n.op == opMember && n.args[0].op == opColumn && n.args[0].column == column && n.test.like == nil
		})
		if i < 0 {
			i = slices.IndexFunc(conditions, func(n *node) bool { return n.op == opMember && n.args[0].op == opColumn && n.args[0].column == column })
		}
		if i < 0 {
			break
		}
		t := conditions[i].test
		pieces, single := partSpans(schema, part, t)
		if part > 0 && len(spans)*len(pieces) > maxSpans {
			break
		}
		if spans = extend(spans, pieces); t.like != nil { // which the spans only narrow
			break
		}
		if used = append(used, conditions[i]); !single {
			break
		}
	}
	return slices.DeleteFunc(spans, entry.Span.Empty), used
}

// partSpans returns the spans of one part of a key that pass a test, and whether each is a single value.
func partSpans(schema *record.Schema, part int, t *test) (spans []entry.Span, single bool) {
	if typ := schema.Columns[schema.Key[part]].Type; !typ.IsText() {
		return encodeSet(t.orders, func(order int64) []byte { return record.AppendKeyOrder(nil, typ, order) }, isNextOrder)
	}
	return encodeSet(t.texts, func(text string) []byte { return schema.AppendKeyText([]byte{}, part, text) }, isNextText)
}

func encodeSet[T int64 | string](s set[T], encode func(T) []byte, isNext func(a, b T) bool) (spans []entry.Span, single bool) {
	single = true
	for start, end := range s.intervals() {
		var span entry.Span
		if start != nil {
			span.Start = encode(*start)
		}
		if end != nil {
			span.End = encode(*end)
		}
		spans, single = append(spans, span), single && start != nil && end != nil && isNext(*start, *end)
	}
	return spans, single
}

// extend narrows spans that are each a prefix by the spans of the part that follows it.
func extend(prefixes, pieces []entry.Span) (spans []entry.Span) {
	for _, prefix := range prefixes {
		for _, piece := range pieces {
			span := entry.Span{Start: slices.Concat(prefix.Start, piece.Start), End: entry.PrefixEnd(prefix.Start)}
			if piece.End != nil {
				span.End = append(append([]byte{}, prefix.Start...), piece.End...)
			}
			spans = append(spans, span)
		}
	}
	return spans
}
