package exec

import (
	"slices"
	"sort"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/column/record"
)

// pushable reports whether a condition is made only of tests on single fields.
func (p *Plan) pushable(n *node) bool {
	switch n.op {
	case opConstant:
		return true
	case opAnd, opOr:
		return !slices.ContainsFunc(n.args, func(arg *node) bool { return !p.pushable(arg) })
	case opNot:
		return n.args[0].op == opIsNull && p.pushable(n.args[0])
	case opMember, opIsNull:
		return n.args[0].op == opColumn && !p.schema.Places[n.args[0].column].InKey
	}
	return false
}

// verdict is which rows of a section pass a condition, as far as its statistics tell.
type verdict uint8

const (
	none verdict = iota
	some
	all
)

func verdictOf(passes bool) verdict { return all * verdict(boolWord(passes)) }

// filter tests pushed conditions on the encoded columns of sections.
type filter struct {
	*sectionSource
	// spare is bitmaps that are not in use.
	spare [][]uint64
	rows  []int32
	words []uint64
	texts []string
}

func (f *filter) verdict(n *node) verdict {
	switch n.op {
	case opConstant:
		return verdictOf(n.value.Word != 0)
	case opNot:
		return all - f.verdict(n.args[0])
	case opAnd, opOr:
		least, greatest := all, none
		for _, arg := range n.args {
			v := f.verdict(arg)
			least, greatest = min(least, v), max(greatest, v)
		}
		if n.op == opAnd {
			return least
		}
		return greatest
	}
	field := f.field(n.args[0])
	switch {
	case !field.HasValues():
		return verdictOf(n.op == opIsNull)
	case n.op == opIsNull:
		return verdict(boolWord(field.Nulls != nil))
	case field.Nulls != nil:
		return min(valuesVerdict(field, n.test), some)
	}
	return valuesVerdict(field, n.test)
}

// valuesVerdict is for the rows that are not null.
func valuesVerdict(field *record.Field, t *test) verdict {
	if field.Ints != nil {
		first, end := cutsWithin(field, t)
		if first < end {
			return some
		}
		return verdictOf(t.orders.after(first))
	}
	first, end := t.texts.passed(string(field.Bounds.Start)), field.Bounds.End
	if first < len(t.texts.cuts) && (end == nil || t.texts.cuts[first] < string(end)) || t.like != nil && t.texts.after(first) {
		return some
	}
	return verdictOf(t.texts.after(first))
}

// cutsWithin returns the cuts of a test that divide a field's values.
func cutsWithin(field *record.Field, t *test) (first, end int) {
	return t.orders.passed(field.Type.Order(field.Word(field.Least))), t.orders.passed(field.Type.Order(field.Word(field.Greatest)))
}

func (f *filter) borrow() (bitmap []uint64) {
	if n := len(f.spare); n > 0 {
		bitmap, f.spare = f.spare[n-1], f.spare[:n-1]
	}
	return encoding.Sized(bitmap, (f.part.SectionRows+63)/64)
}

func (f *filter) giveBack(bitmaps ...[]uint64) { f.spare = append(f.spare, bitmaps...) }

func isEmpty(bitmap []uint64) bool {
	return !slices.ContainsFunc(bitmap, func(word uint64) bool { return word != 0 })
}

// refine clears the bits of the rows for which a condition is not true.
func (f *filter) refine(bitmap []uint64, n *node) {
	switch verdict := f.verdict(n); {
	case verdict == none:
		clear(bitmap)
	case verdict == all || isEmpty(bitmap):
	case n.op == opAnd:
		for _, arg := range n.args {
			f.refine(bitmap, arg)
		}
	case n.op == opOr:
		f.refineAny(bitmap, n.args)
	case n.op == opIsNull:
		f.between(bitmap, f.field(n.args[0]).Nulls, 1, ^uint64(0))
	case n.op == opNot:
		f.between(bitmap, f.field(n.args[0].args[0]).Nulls, 0, 0)
	default:
		field := f.field(n.args[0])
		if field.Nulls != nil {
			f.between(bitmap, field.Nulls, 0, 0)
		}
		if valuesVerdict(field, n.test) == all {
			return
		} else if field.Ints != nil {
			f.refineNumbers(bitmap, field, n.test)
		} else {
			f.refineTexts(bitmap, field, n.test)
		}
	}
}

func (f *filter) refineAny(bitmap []uint64, conditions []*node) {
	open, passing := f.borrow(), f.borrow()
	defer f.giveBack(open, passing)
	copy(open, bitmap)
	clear(bitmap)
	for _, n := range conditions {
		copy(passing, open)
		f.refine(passing, n)
		for i, word := range passing {
			bitmap[i], open[i] = bitmap[i]|word, open[i]&^word
		}
	}
}

func (f *filter) between(bitmap []uint64, column encoding.Ints, lo, hi uint64) {
	matching := f.borrow()
	encoding.Between(column, f.part.SectionRows, matching, lo, hi)
	encoding.Intersect(bitmap, matching)
	f.giveBack(matching)
}

// maxScannedCuts is the most cuts for which a scan for each interval beats decoding.
const maxScannedCuts = 12

func (f *filter) refineNumbers(bitmap []uint64, field *record.Field, t *test) {
	first, end := cutsWithin(field, t)
	if end-first > maxScannedCuts {
		f.refineDecoded(bitmap, field.Ints, func(n uint64) bool { return t.orders.has(field.Type.Order(field.Word(int64(n) + field.Least))) })
		return
	}
	passing, matching := f.borrow(), f.borrow()
	defer f.giveBack(passing, matching)
	clear(passing)
	for start, stop := range (set[int64]{t.orders.after(first), t.orders.cuts[first:end]}).intervals() {
		lo, hi := uint64(0), uint64(field.Greatest-field.Least)
		if start != nil {
			lo = firstAtLeast(field, *start)
		}
		if stop != nil {
			hi = firstAtLeast(field, *stop) - 1
		}
		encoding.Between(field.Ints, f.part.SectionRows, matching, lo, hi)
		encoding.Unite(passing, matching)
	}
	encoding.Intersect(bitmap, passing)
}

// firstAtLeast returns the least integer of a field's column that stands for an Order
// or a higher one. The Order is above the field's least, and not above its greatest.
func firstAtLeast(field *record.Field, order int64) uint64 {
	if field.Type != record.Float64 {
		return uint64(order - field.Least)
	}
	lo, hi := uint64(0), uint64(field.Greatest-field.Least)
	for lo < hi {
		if middle := lo + (hi-lo)/2; record.Float64.Order(field.Word(int64(middle)+field.Least)) >= order {
			hi = middle
		} else {
			lo = middle + 1
		}
	}
	return lo
}

func (f *filter) refineDecoded(bitmap []uint64, column encoding.Ints, passes func(uint64) bool) {
	for at := 0; ; {
		if f.rows, at = nextRows(f.rows, bitmap, at); len(f.rows) == 0 {
			return
		}
		f.words = encoding.Sized(f.words, len(f.rows))
		f.gather(f.words, column, f.rows)
		for i, row := range f.rows {
			bitmap[row>>6] &^= boolWord(!passes(f.words[i])) << (row & 63)
		}
	}
}

func (f *filter) refineTexts(bitmap []uint64, field *record.Field, t *test) {
	if words, count, codes := encoding.Dictionary(field.Strings); codes != nil && count <= encoding.CountBits(bitmap) {
		f.refineCodes(bitmap, f.dictionary(words, count), codes, t)
		return
	}
	if cuts := t.texts.cuts; !t.texts.first && len(cuts) == 2 {
		if whole := isNextText(cuts[0], cuts[1]); whole || cuts[1] == string(entry.PrefixEnd([]byte(cuts[0]))) {
			encoding.Narrow(field.Strings, f.part.SectionRows, bitmap, []byte(cuts[0]), whole)
		}
	}
	for at := 0; ; {
		if f.rows, at = nextRows(f.rows, bitmap, at); len(f.rows) == 0 {
			return
		}
		f.texts = encoding.Sized(f.texts, len(f.rows))
		f.gatherTexts(f.texts, field.Strings, f.rows)
		for i, row := range f.rows {
			bitmap[row>>6] &^= boolWord(!t.passesText(f.texts[i])) << (row & 63)
		}
	}
}

// refineCodes tests each word of a dictionary once, and then looks only at codes.
func (f *filter) refineCodes(bitmap []uint64, words []string, codes encoding.Ints, t *test) {
	var passing set[int64]
	if t.like == nil && len(t.texts.cuts) < len(words) {
		passing.first = t.texts.first
		for _, cut := range t.texts.cuts {
			if code, n := int64(sort.SearchStrings(words, cut)), len(passing.cuts); n > 0 && passing.cuts[n-1] == code {
				passing.cuts = passing.cuts[:n-1]
			} else {
				passing.cuts = append(passing.cuts, code)
			}
		}
	} else {
		for code, word := range words {
			if t.passesText(word) != passing.after(len(passing.cuts)) {
				passing.cuts = append(passing.cuts, int64(code))
			}
		}
	}
	f.refineNumbers(bitmap, &record.Field{Type: record.Int64, Ints: codes, Greatest: int64(len(words) - 1)}, &test{orders: passing})
}

// nextRows returns the next batch of the rows in a bitmap, from word at on, and the word to go on from.
func nextRows(rows []int32, bitmap []uint64, at int) ([]int32, int) {
	rows = encoding.Sized(rows, batchRows)
	n := 0
	for ; at < len(bitmap) && n+64 <= batchRows; at++ {
		n += lanes.Places((*[64]int32)(rows[n:]), bitmap[at], 64*at)
	}
	return rows[:n], at
}
