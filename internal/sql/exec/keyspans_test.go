package exec

import (
	"bytes"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// keyedTable has the key (a, b, c), with a row for each choice of its parts, and the field id.
func keyedTable(t *testing.T, as, bs, cs []record.Value) *table {
	schema := schemaOf(t, 3, record.Column{Name: "a", Kind: as[0].Kind}, record.Column{Name: "b", Kind: bs[0].Kind},
		record.Column{Name: "c", Kind: cs[0].Kind}, record.Column{Name: "id", Kind: intKind})
	var rows []row
	for _, a := range as {
		for _, b := range bs {
			for _, c := range cs {
				rows = append(rows, row{a, b, c, integer(len(rows))})
			}
		}
	}
	return newTable(t, schema, rows)
}

// inSpans returns the rows that a plan scans, span after span.
func (tb *table) inSpans(plan *Plan) (rows []row) {
	keys := each(tb.rows, func(r row) []byte { return keyOf(tb.schema, r) })
	for _, span := range plan.spans {
		for i, key := range keys {
			if bytes.Compare(span.Start, key) <= 0 && entry.Below(key, span.End) {
				rows = append(rows, tb.rows[i])
			}
		}
	}
	return rows
}

// checkSpans wants the spans for p to hold just the rows that pass scanned, and the result to be right.
func (tb *table) checkSpans(t *testing.T, p, scanned predicate) *Plan {
	t.Helper()
	statement := "SELECT * FROM t WHERE " + p.sql
	plan := tb.plan(t, statement, p.params...)
	if how := difference(tb.inSpans(plan), where(tb.rows, scanned.passes)); how != "" {
		t.Fatalf("the spans for %s with %q: %s", p.sql, p.params, how)
	}
	tb.check(t, where(tb.rows, p.passes), statement, p.params...)
	return plan
}

func TestSpansHoldExactlyTheKeysThatPassTestsOfTheLeadingColumns(t *testing.T) {
	rng := newRandom(t)
	for _, parts := range [][]row{{edgeTexts, edgeIntegers, edgeTexts[:4]}, {edgeIntegers, edgeTexts, edgeDates}, {edgeDates, edgeDecimals, edgeTimes}} {
		tb := keyedTable(t, parts[0], parts[1], parts[2])
		for range testenv.Scale(10, 30, 10_000) {
			last := rng.IntN(3)
			leaf := func() predicate { return tb.compared(last, oneOf(rng, comparisons), oneOf(rng, parts[last])) }
			p := randomCondition(rng, leaf, rng.IntN(3))
			for part := range last {
				inner := parts[part][1 : len(parts[part])-1]
				p = and(p, tb.among(part, row{oneOf(rng, inner)}))
			}
			plan := tb.checkSpans(t, p, p)
			if left := slices.Concat(plan.pushed, plan.residual); len(left) > 0 {
				t.Fatalf("%s with %q leaves %v to be tested", p.sql, p.params, left)
			}
		}
	}
}

func TestAColumnOfTheKeyNarrowsTheSpansOnlyAfterSingleValues(t *testing.T) {
	tb := keyedTable(t, edgeIntegers, edgeTexts, edgeDates)
	someA := tb.among(0, row{integer(-3), integer(1)})
	rangeOfA := tb.compared(0, above, integer(0))
	someB := tb.among(1, row{text("a"), text("ab")})
	oneC := tb.compared(2, equalTo, exact(dateKind, 1))
	everything := predicate{of: func(row) truth { return yes }}

	tb.checkSpans(t, and(someA, and(someB, oneC)), and(someA, and(someB, oneC)))
	tb.checkSpans(t, and(rangeOfA, someB), rangeOfA)
	tb.checkSpans(t, and(someA, oneC), someA)
	tb.checkSpans(t, someB, everything)
	tb.checkSpans(t, or(someA, someB), everything)
}

func TestAPatternNarrowsTheSpansToItsPrefix(t *testing.T) {
	tb := keyedTable(t, edgeTexts, edgeTexts, edgeDates[:1])
	oneA := tb.compared(0, equalTo, text("a"))
	tb.checkSpans(t, tb.matching(0, "a%"), tb.matching(0, "a%"))
	tb.checkSpans(t, tb.matching(0, "a%b"), tb.matching(0, "a%"))
	tb.checkSpans(t, and(oneA, tb.matching(1, "a\x00_")), and(oneA, tb.matching(1, "a\x00%")))
	tb.checkSpans(t, not(tb.matching(0, "a%b")), tb.matching(0, "%"))
}

func TestListsThatWouldMultiplyIntoTooManySpansAreTestedOnRows(t *testing.T) {
	var evens row
	for len(evens)*len(evens) <= maxSpans {
		evens = append(evens, integer(2*len(evens)))
	}
	few := exacts(intKind, 0, 1, 2, 3)
	tb := keyedTable(t, few, few, few)
	tb.checkSpans(t, and(tb.among(0, evens), tb.among(1, evens)), tb.among(0, evens))
}
