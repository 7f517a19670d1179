package exec

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// ordering is a term of ORDER BY.
type ordering struct {
	column                 int
	descending, nullsFirst bool
}

func (o ordering) sql() string {
	sql := sampleColumns[o.column].Name
	if o.descending {
		sql += " DESC"
	}
	if o.nullsFirst {
		sql += " NULLS FIRST"
	}
	return sql
}

func (o ordering) compare(a, b row) int {
	reversed := o.descending
	if a[o.column] == null || b[o.column] == null {
		reversed = o.nullsFirst
	}
	if reversed {
		return nullsLast(b[o.column], a[o.column])
	}
	return nullsLast(a[o.column], b[o.column])
}

func sortedBy(rows []row, terms ...ordering) []row {
	return slices.SortedStableFunc(slices.Values(rows), func(a, b row) int {
		for _, term := range terms {
			if order := term.compare(a, b); order != 0 {
				return order
			}
		}
		return 0
	})
}

func TestRowsAreSortedByEachTermInTurnAndCutAtTheLimit(t *testing.T) {
	tb := sample(t)
	rng := newRandom(t)
	for round := range testenv.Scale(4, len(sampleColumns), 2000) {
		var terms []ordering
		// The id comes last, so that no rows tie.
		for _, column := range []int{(round + 1) % len(sampleColumns), rng.IntN(len(sampleColumns)), colID} {
			terms = append(terms, ordering{column, rng.IntN(2) == 0, rng.IntN(2) == 0})
		}
		want := pick(sortedBy(tb.rows, terms...), colID, colColor)
		limit := []int{1, 30, len(want) + 1}[round%3]
		statement := "SELECT id, color FROM t ORDER BY " + strings.Join(each(terms, ordering.sql), ", ") + " LIMIT ?"
		tb.check(t, want[:min(limit, len(want))], statement, integer(limit))
	}
}

func TestALimitAmongRowsThatTieGivesTheRightValues(t *testing.T) {
	tb := sample(t)
	for _, term := range []ordering{{column: colSmall}, {column: colNote, descending: true}, {column: colRising, descending: true}, {column: colWild, nullsFirst: true}} {
		want := pick(sortedBy(tb.rows, term), term.column)
		tb.check(t, want[:50], fmt.Sprintf("SELECT %s FROM t ORDER BY %s LIMIT 50", sampleColumns[term.column].Name, term.sql()))
	}
}

func TestALimitWithoutASortGivesTheFirstKeys(t *testing.T) {
	tb := sample(t)
	for _, limit := range []int{0, 1, batchRows, batchRows + 1, len(tb.rows)} {
		tb.check(t, pick(tb.rows[:limit], colID), "SELECT id FROM t LIMIT ?", integer(limit))
	}
	tb.check(t, nil, "SELECT id FROM t ORDER BY small LIMIT 0")
}

func TestATermMayBeAnExpressionAnAliasOrAPosition(t *testing.T) {
	tb := sample(t)
	falling := sortedBy(tb.rows, ordering{column: colID, descending: true})
	want := each(falling[:5], func(r row) row { return row{exact(intKind, -int64(r[colID].Word))} })
	// In ORDER BY, an alias goes before a column of the same name.
	for _, term := range []string{"0 - id", "small", "1"} {
		tb.check(t, want, "SELECT -id AS small FROM t ORDER BY "+term+" LIMIT 5")
	}
}

func TestGroupsAreSortedByAggregatesThatAreNotSelected(t *testing.T) {
	tb := sample(t)
	groups := each(groupsBy(tb.rows, colNote), func(group []row) row { return row{group[0][colNote], integer(len(group))} })
	want := pick(sortedBy(groups, ordering{column: 1, descending: true}, ordering{column: 0}), 0)
	tb.check(t, want[:20], "SELECT note FROM t GROUP BY note ORDER BY count(*) DESC, note LIMIT 20")
}

func TestOnlyASortWithoutALimitNeedsMemoryForEveryRow(t *testing.T) {
	tb := sample(t)
	// The sections are small, since the rows of one must fit in any case.
	view := withMemory(viewOfRuns(runOf(t, tb.puts(), tb.columnOptions(t, 8<<10))), 32<<10)
	for clause, want := range map[string]error{"ORDER BY note": ErrMemory, "ORDER BY note LIMIT 10": nil, "ORDER BY id, note": nil} {
		if _, err := rowsOf(t, tb.plan(t, "SELECT id, note FROM t "+clause), view); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", clause, err, want)
		}
	}
}

func TestALateRowThatTiesOnTheFirstTermCanStillComeWithinTheLimit(t *testing.T) {
	tb := sample(t)
	// With so little memory, the rows are cut down to the limit long before the last are read.
	// They lie in one piece, so no second worker reads those early.
	view := withMemory(viewOfRuns(runOf(t, tb.puts(), tb.columnOptions(t, 8<<10))), 16<<10)
	got, err := rowsOf(t, tb.plan(t, "SELECT id FROM t WHERE id < 2500 ORDER BY small, id DESC LIMIT 10"), view)
	testenv.Check(t, err)
	rows := where(tb.rows, tb.compared(colID, below, integer(2500)).passes)
	want := sortedBy(rows, ordering{column: colSmall}, ordering{column: colID, descending: true})
	if how := difference(got, pick(want[:10], colID)); how != "" {
		t.Error(how)
	}
}

func TestABadPositionOrLimitIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT id FROM t ORDER BY 0": "the result has no column 0",
		"SELECT id FROM t ORDER BY 2": "the result has no column 2",
		"SELECT id FROM t LIMIT 1.5":  "it must be a whole number from zero",
	})
	for _, limit := range (row{integer(-1), text("1"), null}) {
		_, err := planOf(sample(t).schema, "SELECT id FROM t LIMIT ?", limit)
		wantMessage(t, "LIMIT "+limit.String(), err, "it must be a whole number from zero")
	}
}
