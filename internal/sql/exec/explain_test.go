package exec

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/colscan"
	"github.com/colomdb/colom/internal/run"
)

// explained returns the lines of an explanation by their labels.
func (tb *table) explained(t *testing.T, view *colscan.View, statement string) map[string]string {
	t.Helper()
	rows, err := rowsOf(t, tb.plan(t, "EXPLAIN "+statement), view)
	testenv.Check(t, err)
	lines := make(map[string]string)
	for _, r := range rows {
		label, rest, _ := strings.Cut(r[0].Text, ": ")
		lines[label] = rest
	}
	return lines
}

func TestExplainSaysWhereEachClauseIsWorkedOut(t *testing.T) {
	tb := sample(t)
	got := tb.explained(t, tb.asColumns, `SELECT color, sum(price) FROM t
		WHERE id >= 10 AND id < 500 AND note LIKE '%a' AND small > 0 AND wide < rising
		GROUP BY color HAVING count(*) > 2 ORDER BY 2 DESC, color LIMIT 0`)
	want := map[string]string{
		"table":      "t",
		"key ranges": "1 for 10 <= id < 500",
		"pushed down to statistics and encoded columns": "small >= 1 AND note LIKE '%a'",
		"tested on decoded rows":                        "wide < rising",
		"sections":                                      "1 of 1 scanned; 0 skipped by key range, 0 by statistics",
		"records stored as rows":                        "0",
		"columns decoded":                               "wide, rising, color, price",
		"grouped by":                                    "color",
		"aggregates":                                    "count(*), sum(price)",
		"having":                                        "count(*) >= 3",
		"sorted by":                                     "sum(price) DESC, color",
		"limit":                                         "0",
		"workers":                                       "1",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestExplainShowsConditionsAsTheyAreTested(t *testing.T) {
	const pushed = "pushed down to statistics and encoded columns"
	tb := sample(t)
	for _, c := range []struct{ clause, label, want string }{
		{"", "key ranges", "all keys"},
		{"WHERE 1 = 2", "key ranges", "0"},
		{"WHERE id IN (7, 3, 4)", "key ranges", "2 for (3 <= id < 5 OR id = 7)"},
		{"WHERE small IN (1, 3, 5, 7, 9)", pushed, "(small = 1 OR small = 3 OR small = 5 OR small = 7 OR ...)"},
		{"WHERE small > 2 AND small < 1", pushed, "small is no value"},
		{"WHERE NOT (price <= 1.5 OR day IS NULL)", pushed, "price >= 1.51 AND NOT day IS NULL"},
		{"WHERE color LIKE 'it''%'", pushed, "'it''' <= color < 'it('"},
		{"WHERE NOT small + 1 < wide", "tested on decoded rows", "(small + 1) >= wide"},
		{"ORDER BY id, note", "order", "that of the key, with no sort"},
		{"ORDER BY id DESC", "sorted by", "id DESC"},
	} {
		if got := tb.explained(t, tb.asColumns, "SELECT id FROM t "+c.clause)[c.label]; got != c.want {
			t.Errorf("%s: %s is %q, want %q", c.clause, c.label, got, c.want)
		}
	}
}

func TestExplainCountsTheSectionsThatAreSkipped(t *testing.T) {
	tb := sample(t)
	only := runOf(t, tb.puts(), tb.columnOptions(t, 16<<10))
	firstKeys := only.Files[0].Reader.(run.Columnar).FirstKeys()
	var sections [][]row
	for _, r := range tb.rows {
		if len(sections) < len(firstKeys) && string(keyOf(tb.schema, r)) == string(firstKeys[len(sections)]) {
			sections = append(sections, nil)
		}
		sections[len(sections)-1] = append(sections[len(sections)-1], r)
	}
	var scanned, byKey, byStatistics int
	for _, section := range sections {
		switch {
		case len(where(section, tb.compared(colID, below, integer(3001)).passes)) == 0:
			byKey++
		case len(where(section, tb.compared(colRising, above, integer(100)).passes)) == 0:
			byStatistics++
		default:
			scanned++
		}
	}
	want := fmt.Sprintf("%d of %d scanned; %d skipped by key range, %d by statistics", scanned, len(sections), byKey, byStatistics)
	got := tb.explained(t, viewOfRuns(only), "SELECT id FROM t WHERE id < 3001 AND rising > 100")["sections"]
	if got != want || min(scanned, byKey, byStatistics) == 0 {
		t.Errorf("got %q, want %q, with no zero", got, want)
	}
}

func TestExplainCountsTheRecordsInRangeThatAreStoredAsRows(t *testing.T) {
	tb := sample(t)
	want := fmt.Sprint(len(where(tb.rows, tb.compared(colID, below, integer(77)).passes)))
	if got := tb.explained(t, tb.asRows, "SELECT id FROM t WHERE id < 77 AND flag")["records stored as rows"]; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
