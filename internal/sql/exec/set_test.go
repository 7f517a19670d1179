package exec

import (
	"slices"
	"strings"
	"testing"
)

// setWidth is how many values, from zero, the sets here tell apart.
const setWidth = 6

// setOf returns the set of the bits in a mask. The lowest and the highest go on without end.
func setOf(mask uint) set[int64] {
	s := set[int64]{first: mask&1 != 0}
	for x := range int64(setWidth - 1) {
		if mask>>x&1 != mask>>(x+1)&1 {
			s.cuts = append(s.cuts, x+1)
		}
	}
	return s
}

func TestSetsCombineAsBitMasksDo(t *testing.T) {
	check := func(what string, a, b uint, got set[int64], mask uint) {
		if want := setOf(mask); got.first != want.first || !slices.Equal(got.cuts, want.cuts) {
			t.Fatalf("the %s of %06b and %06b is %v, want %v", what, a, b, got, want)
		}
	}
	for a := range uint(1 << setWidth) {
		for b := range uint(1 << setWidth) {
			check("intersection", a, b, setOf(a).combine(setOf(b), true), a&b)
			check("union", a, b, setOf(a).combine(setOf(b), false), a|b)
			check("difference", a, b, setOf(a).combine(setOf(b).complement(), true), a&^b)
		}
	}
}

func TestASetHasJustTheValuesInItsIntervals(t *testing.T) {
	for mask := range uint(1 << setWidth) {
		s := setOf(mask)
		for x := range int64(setWidth) {
			holding := uint(0)
			for start, end := range s.intervals() {
				if (start == nil || *start <= x) && (end == nil || x < *end) {
					holding++
				}
			}
			if want := mask >> x & 1; holding != want || s.has(x) != (want == 1) {
				t.Fatalf("%06b has %d: %v, and in %d intervals", mask, x, s.has(x), holding)
			}
		}
	}
}

func (tb *table) among(column int, choices row) predicate {
	sql := tb.schema.Columns[column].Name + " IN (?" + strings.Repeat(", ?", len(choices)-1) + ")"
	return predicate{sql, choices, func(r row) truth {
		found := no
		for _, choice := range choices {
			found = max(found, equalTo.of(r[column], choice))
		}
		return found
	}}
}

func TestInIsTrueForTheValuesOfItsList(t *testing.T) {
	tb := sample(t)
	rng := newRandom(t)
	for column := range sampleColumns {
		for _, length := range []int{2, 2 * maxScannedCuts} {
			var choices row
			for len(choices) < length {
				if choice := oneOf(rng, tb.rows)[column]; choice != null {
					choices = append(choices, choice)
				}
			}
			p := tb.among(column, choices)
			tb.checkWhere(t, oneOf(rng, []predicate{p, not(p)}))
		}
	}
}

func TestInTakesNumbersOfAnyTypeAndNull(t *testing.T) {
	tb := sample(t)
	p := tb.among(colSmall, row{float(-2), float(0.5), exact(decimalKind(1), 10), exact(decimalKind(1), 25), integer(3), null})
	want := each(tb.rows, func(r row) row { return row{p.of(r).value()} })
	tb.check(t, want, "SELECT "+p.sql+" FROM t", p.params...)
	tb.checkWhere(t, p)
	tb.check(t, nil, "SELECT id FROM t WHERE small NOT IN (1, NULL)")
}

func TestInTakesColumns(t *testing.T) {
	tb := sample(t)
	tb.checkWhere(t, predicate{"small IN (wide, 3, rising)", nil, func(r row) truth {
		return tb.among(colSmall, row{r[colWide], integer(3), r[colRising]}).of(r)
	}})
}
