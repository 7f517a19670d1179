package exec

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
)

// groupsBy returns the rows of each group.
func groupsBy(rows []row, columns ...int) (groups [][]row) {
	order := func(a, b row) int {
		for _, column := range columns {
			if c := nullsLast(a[column], b[column]); c != 0 {
				return c
			}
		}
		return 0
	}
	rows = slices.SortedFunc(slices.Values(rows), order)
	start := 0
	for end := 1; end <= len(rows); end++ {
		if end == len(rows) || order(rows[start], rows[end]) != 0 {
			groups = append(groups, rows[start:end])
			start = end
		}
	}
	return groups
}

func namesOf(columns []int) string {
	return strings.Join(each(columns, func(column int) string { return sampleColumns[column].Name }), ", ")
}

// The sum of the ids tells whether a group has the right rows, and not just as many.
func TestEachRowFallsInTheGroupOfItsKeys(t *testing.T) {
	tb := sample(t)
	keys := [][]int{{colSmall, colColor}, {colFlag, colColor, colSmall}, {colColor, colWild}, {colPrice, colSmall, colDay}}
	for column := range sampleColumns {
		keys = append(keys, []int{column})
	}
	for _, columns := range keys {
		want := each(groupsBy(tb.rows, columns...), func(group []row) row {
			return append(pick(group[:1], columns...)[0], integer(len(group)), plainSum(group, colID))
		})
		names := namesOf(columns)
		tb.checkInAnyOrder(t, want, "SELECT "+names+", count(*), sum(id) FROM t GROUP BY "+names)
	}
}

func TestNullZeroAndEmptyTextAreDifferentKeys(t *testing.T) {
	pairs := allPairs(exacts(intKind, 0), each([]string{""}, text))
	tb := pairsTable(t, intKind, textKind, slices.Concat(pairs, pairs, pairs))
	want := each(pairs, func(pair row) row { return row{pair[0], pair[1], integer(3)} })
	tb.checkInAnyOrder(t, want, "SELECT a, b, count(*) FROM t GROUP BY a, b")
}

func TestGroupsMayBeOfAnExpressionItsAliasOrItsPosition(t *testing.T) {
	tb := sample(t)
	counts := make(map[record.Value]int)
	for _, r := range tb.rows {
		if r[colFlag] == boolean(true) {
			counts[exact(intKind, int64(r[colID].Word)%5)]++
		}
	}
	var want []row
	for key, count := range counts {
		want = append(want, row{key, integer(count)})
	}
	for _, term := range []string{"id % 5", "rest", "1", "rest, 1"} {
		tb.checkInAnyOrder(t, want, "SELECT id % 5 AS rest, count(*) FROM t WHERE flag GROUP BY "+term)
	}
}

func TestHavingKeepsTheGroupsForWhichItIsTrue(t *testing.T) {
	tb := sample(t)
	var want []row
	for _, group := range groupsBy(tb.rows, colNote) {
		if len(group) > 1 || above.of(plainSum(group, colSmall), integer(1)) == yes {
			want = append(want, row{group[0][colNote], integer(len(group))})
		}
	}
	tb.checkInAnyOrder(t, want, "SELECT note, count(*) AS n FROM t GROUP BY note HAVING n > 1 OR sum(small) > 1")
}

func TestNoRowsMakeNoGroups(t *testing.T) {
	tb := sample(t)
	tb.check(t, nil, "SELECT color, count(*) FROM t WHERE small > 100 GROUP BY color")
	tb.check(t, nil, "SELECT color, count(*) FROM t WHERE FALSE GROUP BY color")
}

func TestManyGroupsFailUnderAMemoryLimitThatFewFit(t *testing.T) {
	tb := sample(t)
	for _, f := range tb.forms {
		view := withMemory(f.view, 32<<10)
		_, many := rowsOf(t, tb.plan(t, "SELECT count(*) FROM t GROUP BY id"), view)
		_, few := rowsOf(t, tb.plan(t, "SELECT count(*) FROM t GROUP BY color"), view)
		if !errors.Is(many, ErrMemory) || few != nil {
			t.Errorf("on %s: many groups give %v, and few %v", f.name, many, few)
		}
	}
}

func TestWhatHasNoOneValueInAGroupIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT note FROM t GROUP BY color":                 `"note" must be in GROUP BY`,
		"SELECT id, count(*) FROM t":                        `"id" must be in GROUP BY`,
		"SELECT id % 2 FROM t GROUP BY id % 5":              `"id" must be in GROUP BY`,
		"SELECT color FROM t GROUP BY color HAVING small>1": `"small" must be in GROUP BY`,
		"SELECT count(*) FROM t GROUP BY 1":                 "an aggregate cannot stand",
		"SELECT color FROM t GROUP BY 2":                    "the result has no column 2",
	})
}
