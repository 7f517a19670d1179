package exec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// truth is ordered so that AND is the least of its operands, and OR the greatest.
type truth int

const (
	no truth = iota
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

func (v truth) value() record.Value {
	if v == unknown {
		return null
	}
	return boolean(v == yes)
}

// comparison is an operator, and the results of plainOrder for which it holds.
type comparison struct {
	symbol string
	orders []int
}

var (
	equalTo     = comparison{"=", []int{0}}
	otherThan   = comparison{"<>", []int{-1, 1}}
	below       = comparison{"<", []int{-1}}
	atMost      = comparison{"<=", []int{-1, 0}}
	above       = comparison{">", []int{1}}
	atLeast     = comparison{">=", []int{0, 1}}
	comparisons = []comparison{equalTo, otherThan, below, atMost, above, atLeast}
)

func (c comparison) of(a, b record.Value) truth {
	if a == null || b == null {
		return unknown
	}
	return truthOf(slices.Contains(c.orders, plainOrder(a, b)))
}

// predicate is a condition in SQL and in Go.
type predicate struct {
	sql    string
	params []record.Value
	of     func(row) truth
}

func (p predicate) passes(r row) bool { return p.of(r) == yes }

func not(p predicate) predicate {
	return predicate{"NOT (" + p.sql + ")", p.params, func(r row) truth { return yes - p.of(r) }}
}

func and(p, q predicate) predicate {
	return predicate{"(" + p.sql + " AND " + q.sql + ")", slices.Concat(p.params, q.params), func(r row) truth { return min(p.of(r), q.of(r)) }}
}

func or(p, q predicate) predicate {
	return predicate{"(" + p.sql + " OR " + q.sql + ")", slices.Concat(p.params, q.params), func(r row) truth { return max(p.of(r), q.of(r)) }}
}

func (tb *table) compared(column int, c comparison, constant record.Value) predicate {
	sql := tb.schema.Columns[column].Name + " " + c.symbol + " ?"
	return predicate{sql, row{constant}, func(r row) truth { return c.of(r[column], constant) }}
}

func (tb *table) checkWhere(t *testing.T, p predicate) {
	t.Helper()
	want := where(tb.rows, p.passes)
	tb.check(t, pick(want, 0), "SELECT id FROM t WHERE "+p.sql, p.params...)
}

// families has the columns of the sample that can be compared with each other.
var families = [][]int{{colID, colSmall, colWide, colRising, colPrice, colEighths, colWild}, {colDay, colMoment}, {colFlag}, {colColor, colNote}}

// randomTest returns a condition on one column of a family, or on two.
func randomTest(rng *rand.Rand, tb *table, family []int) predicate {
	column := oneOf(rng, family)
	other := oneOf(rng, family)
	name := sampleColumns[column].Name
	c := oneOf(rng, comparisons)
	a := oneOf(rng, tb.rows)[column]
	b := oneOf(rng, tb.rows)[other]
	switch rng.IntN(8) {
	case 0:
		return predicate{name + " IS NULL", nil, func(r row) truth { return truthOf(r[column] == null) }}
	case 1:
		return predicate{name + " IS NOT NULL", nil, func(r row) truth { return truthOf(r[column] != null) }}
	case 2:
		return predicate{name + " " + c.symbol + " " + sampleColumns[other].Name, nil, func(r row) truth { return c.of(r[column], r[other]) }}
	case 3:
		return predicate{"? " + c.symbol + " " + name, row{b}, func(r row) truth { return c.of(b, r[column]) }}
	case 4:
		between := and(tb.compared(column, atLeast, a), tb.compared(column, atMost, b))
		between.sql = name + " BETWEEN ? AND ?"
		return between
	}
	return tb.compared(column, c, a)
}

func randomCondition(rng *rand.Rand, leaf func() predicate, depth int) predicate {
	if depth == 0 {
		return leaf()
	}
	first := randomCondition(rng, leaf, depth-1)
	switch rng.IntN(5) {
	case 0:
		return not(first)
	case 1, 2:
		return and(first, randomCondition(rng, leaf, rng.IntN(depth)))
	}
	return or(first, randomCondition(rng, leaf, rng.IntN(depth)))
}

func TestWhereKeepsTheRowsForWhichItsConditionIsTrue(t *testing.T) {
	tb := sample(t)
	rng := newRandom(t)
	leaf := func() predicate { return randomTest(rng, tb, oneOf(rng, families)) }
	for range testenv.Scale(15, 50, 20_000) {
		tb.checkWhere(t, randomCondition(rng, leaf, rng.IntN(4)))
	}
}

func TestSeveralTestsOfOneColumnMeanWhatTheyDoApart(t *testing.T) {
	tb := sample(t)
	rng := newRandom(t)
	for column := range sampleColumns {
		leaf := func() predicate { return randomTest(rng, tb, []int{column}) }
		for range testenv.Scale(1, 2, 1000) {
			tb.checkWhere(t, randomCondition(rng, leaf, 3))
		}
	}
}

func TestAConditionInTheResultIsTrueFalseOrNull(t *testing.T) {
	tb := sample(t)
	rng := newRandom(t)
	leaf := func() predicate { return randomTest(rng, tb, oneOf(rng, families)) }
	for range testenv.Scale(4, 10, 5000) {
		p := randomCondition(rng, leaf, 1+rng.IntN(3))
		want := each(tb.rows, func(r row) row { return row{p.of(r).value()} })
		tb.check(t, want, "SELECT "+p.sql+" FROM t", p.params...)
	}
}

func TestEdgeValuesCompareExactlyAcrossTypes(t *testing.T) {
	for _, family := range [][]row{{edgeIntegers, edgeDecimals, edgeFloats}, {edgeDates, edgeTimes}, {edgeTexts}} {
		for _, as := range family {
			for _, bs := range family {
				tb := pairsTable(t, as[0].Kind, bs[0].Kind, allPairs(as, bs))
				checkComparedColumns(t, tb)
				checkComparedConstants(t, tb, bs)
			}
		}
	}
}

func checkComparedColumns(t *testing.T, tb *table) {
	items := each(comparisons, func(c comparison) string { return "a " + c.symbol + " b" })
	want := each(tb.rows, func(r row) row {
		return each(comparisons, func(c comparison) record.Value { return c.of(r[1], r[2]).value() })
	})
	tb.check(t, want, "SELECT "+strings.Join(items, ", ")+" FROM t")
}

// checkComparedConstants takes the two operators that tell less, equal and greater apart.
func checkComparedConstants(t *testing.T, tb *table, constants []record.Value) {
	for _, constant := range constants {
		tb.checkWhere(t, tb.compared(1, below, constant))
		tb.checkWhere(t, tb.compared(1, above, constant))
	}
}

func TestLiteralsAndBareColumnsAreConditions(t *testing.T) {
	tb := sample(t)
	lastOfMarch := exact(dateKind, 19_813)
	for sql, passes := range map[string]func(row) bool{
		"TRUE":                          func(row) bool { return true },
		"1 > 2":                         func(row) bool { return false },
		"NULL":                          func(row) bool { return false },
		"flag":                          func(r row) bool { return r[colFlag] == boolean(true) },
		"NOT flag OR NULL":              func(r row) bool { return r[colFlag] == boolean(false) },
		"color = 'it''s'":               func(r row) bool { return r[colColor] == text("it's") },
		"price = 1.5":                   func(r row) bool { return r[colPrice] == exact(decimalKind(2), 150) },
		"day = DATE '1970-01-02 23:00'": func(r row) bool { return r[colDay] == exact(dateKind, 1) },
		"moment = TIMESTAMP '1970-01-02 01:00+01'": func(r row) bool { return r[colMoment] == exact(timeKind, 86_400e6) },
		"day > '2024-03-31'":                       tb.compared(colDay, above, lastOfMarch).passes,
		"moment <= '1970-1-1'":                     tb.compared(colMoment, atMost, exact(timeKind, 0)).passes,
	} {
		tb.check(t, pick(where(tb.rows, passes), colID), "SELECT id FROM t WHERE "+sql)
	}
}

func TestARowThatOneConditionRulesOutCannotFailTheNext(t *testing.T) {
	tb := sample(t)
	want := where(tb.rows, func(r row) bool { return r[colWide] == integer(1) || r[colWide] == integer(2) })
	for _, guard := range []string{"wide BETWEEN -5 AND 5", "wide / 5 BETWEEN -1 AND 1"} {
		tb.check(t, pick(want, colID), fmt.Sprintf("SELECT id FROM t WHERE %s AND wide * 2 > 0", guard))
	}
	tb.checkFails(t, "SELECT id FROM t WHERE wide * 2 > 0", "overflows")
}

func TestAConditionOfTheWrongTypesIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT id FROM t WHERE small":          "where a condition is needed",
		"SELECT id FROM t WHERE flag AND color": "where a condition is needed",
		"SELECT id FROM t WHERE color = 1":      "cannot be compared",
		"SELECT id FROM t WHERE day < small":    "cannot be compared",
		"SELECT id FROM t WHERE day = 'soon'":   "is not a date",
		"SELECT id FROM t WHERE count(*) > 1":   "an aggregate cannot stand in WHERE",
	})
}
