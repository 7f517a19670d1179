package exec

import (
	"encoding/binary"
	"strings"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/record"
)

// test is a condition on one value that is not null.
type test struct {
	// A value that fits a word passes if its Order is in orders, and text if it is in texts.
	orders set[int64]
	texts  set[string]
	// If like is set, text passes if it matches, or if it does not and unlike is true.
	// texts then holds at least all that pass.
	like   *pattern
	unlike bool
}

// compareTest returns the test that a value of a kind lies in one of some orders to a constant.
func compareTest(kind record.Kind, orders uint8, constant record.Value) *test {
	t := new(test)
	if kind.Type.IsText() {
		t.texts = around(orders, constant.Text == "", []string{constant.Text, constant.Text + "\x00"})
		return t
	}
	least, _ := kind.Type.Domain()
	var cuts []int64
	for _, strictly := range []bool{false, true} {
		if cut, ok := firstAbove(kind, constant, strictly); ok {
			cuts = append(cuts, cut)
		}
	}
	t.orders = around(orders, len(cuts) > 0 && cuts[0] == least, cuts)
	return t
}

// around returns the set of some orders to a constant, given the first value at or
// above it and the first above it, as far as those exist. lowest says that the former
// is the least of all values.
func around[T int64 | string](orders uint8, lowest bool, cuts []T) set[T] {
	s := set[T]{first: orders&less != 0}
	for i, cut := range cuts {
		inside := orders&(equal<<i) != 0
		if i == 0 && len(cuts) == 2 && cuts[1] == cut { // no value equals the constant
			continue
		} else if lowest && cut == cuts[0] {
			s.first = inside
		} else if inside != s.after(len(s.cuts)) {
			s.cuts = append(s.cuts, cut)
		}
	}
	return s
}

// firstAbove returns the least Order of a kind whose value is at or above a constant, or strictly above.
func firstAbove(kind record.Kind, constant record.Value, strictly bool) (order int64, ok bool) {
	above := func(order int64) bool {
		c := compareValues(valueAt(kind, order), constant)
		return c > 0 || c == 0 && !strictly
	}
	lo, hi := kind.Type.Domain()
	if guess := int64(constant.Word); kind.Type == record.Float64 {
		return record.Float64.Order(floatWord(constant.Float())) + int64(boolWord(strictly)), true
	} else if kind == constant.Kind && lo <= guess && guess < hi {
		return guess + int64(boolWord(strictly)), true
	} else if !above(hi) {
		return 0, false
	}
	for lo < hi {
		if middle := lo + int64(uint64(hi-lo)/2); above(middle) {
			hi = middle
		} else {
			lo = middle + 1
		}
	}
	return lo, true
}

func valueAt(kind record.Kind, order int64) record.Value {
	if kind.Type == record.Float64 {
		return record.Value{Kind: kind, Word: record.RankedFloat(order)}
	}
	return record.Value{Kind: kind, Word: uint64(order)}
}

// likeTest returns the test that text matches a pattern.
func likeTest(p *pattern) *test {
	prefix, rest := p.prefix()
	if len(rest) == 0 {
		return compareTest(record.Kind{Type: record.String}, equal, record.Value{Text: prefix})
	}
	t := &test{texts: set[string]{first: true}}
	if prefix != "" {
		t.texts = set[string]{cuts: []string{prefix}}
		if end := entry.PrefixEnd([]byte(prefix)); end != nil {
			t.texts.cuts = append(t.texts.cuts, string(end))
		}
	}
	if len(rest) > 1 || rest[0].wildcard != '%' {
		t.like = p
	}
	return t
}

func (t *test) negated() *test {
	if t.like != nil && t.unlike {
		return likeTest(t.like)
	} else if t.like != nil {
		return &test{texts: set[string]{first: true}, like: t.like, unlike: true}
	}
	return &test{orders: t.orders.complement(), texts: t.texts.complement()}
}

// combineTests returns the test that all of several pass, if all, or else any. None has a pattern.
func combineTests(tests []*test, all bool) *test {
	if len(tests) == 1 {
		return tests[0]
	}
	a, b := combineTests(tests[:len(tests)/2], all), combineTests(tests[len(tests)/2:], all)
	return &test{orders: a.orders.combine(b.orders, all), texts: a.texts.combine(b.texts, all)}
}

func (t *test) passesText(text string) bool {
	if t.like != nil {
		return t.like.matches(text) != t.unlike
	}
	return t.texts.has(text)
}

func (t *test) appendIdentity(dst []byte) []byte {
	dst = append(dst, byte(boolWord(t.orders.first)), byte(boolWord(t.texts.first)), byte(boolWord(t.unlike)))
	dst = wire.AppendInt(dst, len(t.orders.cuts))
	for _, cut := range t.orders.cuts {
		dst = binary.AppendVarint(dst, cut)
	}
	dst = wire.AppendInt(dst, len(t.texts.cuts))
	for _, cut := range t.texts.cuts {
		dst = appendText(dst, cut)
	}
	if t.like != nil {
		for _, token := range t.like.tokens {
			dst = appendText(append(dst, byte(token.wildcard)), token.text)
		}
	}
	return dst
}

func (t *test) describe(name string, kind record.Kind) string {
	if t.like != nil {
		return name + [...]string{" LIKE ", " NOT LIKE "}[boolWord(t.unlike)] + literal(record.Value{Kind: kind, Text: t.like.source})
	} else if !kind.Type.IsText() {
		return describeSet(name, t.orders, func(order int64) string { return literal(valueAt(kind, order)) }, isNextOrder)
	}
	return describeSet(name, t.texts, func(text string) string { return literal(record.Value{Kind: kind, Text: text}) }, isNextText)
}

func isNextOrder(a, b int64) bool { return a+1 == b }

func isNextText(a, b string) bool { return len(b) == len(a)+1 && b[len(a)] == 0 && b[:len(a)] == a }

func describeSet[T int64 | string](name string, s set[T], show func(T) string, isNext func(a, b T) bool) string {
	const maxShown = 4
	var parts []string
	for start, end := range s.intervals() {
		switch {
		case len(parts) == maxShown:
			return "(" + strings.Join(parts, " OR ") + " OR ...)"
		case start == nil && end == nil:
			return name + " is any value"
		case start == nil:
			parts = append(parts, name+" < "+show(*end))
		case end == nil:
			parts = append(parts, name+" >= "+show(*start))
		case isNext(*start, *end):
			parts = append(parts, name+" = "+show(*start))
		default:
			parts = append(parts, show(*start)+" <= "+name+" < "+show(*end))
		}
	}
	switch len(parts) {
	case 0:
		return name + " is no value"
	case 1:
		return parts[0]
	}
	return "(" + strings.Join(parts, " OR ") + ")"
}
