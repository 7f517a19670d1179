package querygen

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

func statements(t *testing.T, seed uint64, count int) (all []string) {
	made, err := Build(t.TempDir(), seed, 200)
	if err != nil {
		t.Fatal(err)
	}
	for g := NewGenerator(made, seed); len(all) < count; {
		all = append(all, g.Next().SQL)
	}
	if err := made.Close(); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestASeedFixesTheQueries(t *testing.T) {
	testenv.SkipUnderRace(t)
	seed := testenv.Seed(t)
	if !slices.Equal(statements(t, seed, 50), statements(t, seed, 50)) {
		t.Error("one seed gave two lists of queries")
	}
}

func TestQueriesUseTheWholeSurface(t *testing.T) {
	testenv.SkipUnderRace(t)
	text := strings.Join(statements(t, testenv.Seed(t), 1500), "\n")
	const surface = "SELECT *, + , - , * , / , = , <> , != , < , <= , > , >= , AND , OR ,NOT BETWEEN,NOT IN,NOT LIKE,ESCAPE,IS NULL," +
		"IS NOT NULL,count(*),COUNT(,SUM(,MIN(,MAX(,AVG(,GROUP BY 1,GROUP BY out,HAVING,ORDER BY 1,ORDER BY out,DESC," +
		"NULLS FIRST,NULLS LAST,LIMIT ?,date ',timestamp ',`, u."
	for part := range strings.SplitSeq(surface, ",") {
		if !strings.Contains(text, part) {
			t.Errorf("no query has %q", part)
		}
	}
}

func TestAnswersThatDifferAreToldApart(t *testing.T) {
	one, two, float := table.Int64Value(1), table.Int64Value(2), table.Float64Value
	want := []Row{{one, float(1)}, {two, float(math.NaN())}}
	for _, c := range []struct {
		name          string
		got           []Row
		grouped, same bool
	}{
		{"rounding", []Row{{one, float(1.001)}, want[1]}, false, true},
		{"groups in another order", []Row{want[1], want[0]}, true, true},
		{"rows in another order", []Row{want[1], want[0]}, false, false},
		{"a wrong float", []Row{{one, float(1.1)}, want[1]}, true, false},
		{"a number for NaN", []Row{want[0], {two, float(1)}}, true, false},
		{"NULL", []Row{{one, {}}, want[1]}, true, false},
		{"another type", []Row{{table.DecimalValue(1, 0), float(1)}, want[1]}, false, false},
		{"a row too few", want[:1], true, false},
		{"a column too few", []Row{{one}, {two}}, true, false},
	} {
		q := &Query{Items: []*Expr{{}, {slack: 0.01}}, Grouped: c.grouped}
		if err := q.Check(c.got, want); (err == nil) != c.same {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}
