package table_test

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/table"
)

func TestQueriesEqualARowByRowEvaluator(t *testing.T) {
	first := 1000 * testenv.Seed(t)
	for i := range testenv.Scale(3, 10, 60) {
		seed := first + uint64(i)
		// Large tables have files of several sections, and small ones reach the edges cheaply.
		size := []int{testenv.Scale(3000, 9000, 40_000), 1500, 1500, 300, 8}[i%5]
		t.Run(fmt.Sprint("table", seed), func(t *testing.T) {
			made, err := querygen.Build(t.TempDir(), seed, size)
			if err != nil {
				t.Fatal(err)
			}
			defer func() {
				if t.Failed() {
					t.Logf("schema: %v\nhistory: %s", made.Schema, strings.Join(made.History, "; "))
				}
				if err := made.Close(); err != nil {
					t.Error(err)
				}
			}()
			oracleCheckContents(t, made)
			oracleCheckSums(t, made)
			oracleExamineFiles(t, made)
			queries, failures := querygen.NewGenerator(made, seed), 0
			for n := 0; n < testenv.Scale(25, 40, 200) && failures < 3; n++ {
				q := queries.Next()
				if err := oracleCheckQuery(t, made, q); err != nil {
					t.Errorf("query %d: %s\narguments: %v\n%v", n, q.SQL, q.Args, err)
					failures++
				}
			}
		})
	}
}

// oracleExamineFiles fails if a bug would be blamed on one of the table's files, which are sound.
func oracleExamineFiles(t *testing.T, made *querygen.Table) {
	pinned, err := engine.Of(made.Store).Overview()
	testenv.Check(t, err)
	defer pinned.Release()
	for _, file := range pinned.Forest.Files() {
		testenv.Check(t, file.Reader.(fault.Suspect).Examine())
	}
}

func oracleAsk(t *testing.T, made *querygen.Table, statement string, args ...any) ([]table.Column, []querygen.Row, error) {
	rows, err := table.Query(t.Context(), made.Store, statement, args...)
	if err != nil {
		return nil, nil, err
	}
	columns := rows.Columns()
	all, err := querygen.Collect(rows)
	return columns, all, err
}

func oracleCheckQuery(t *testing.T, made *querygen.Table, q *querygen.Query) error {
	columns, got, err := oracleAsk(t, made, q.SQL, q.Args...)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(columns, q.Items, func(c table.Column, e *querygen.Expr) bool { return c.Type == e.Type && c.Scale == e.Scale }) {
		return fmt.Errorf("the columns have the wrong types: %v", columns)
	}
	if _, plan, err := oracleAsk(t, made, "EXPLAIN "+q.SQL, q.Args...); err != nil || len(plan) == 0 {
		return fmt.Errorf("EXPLAIN gives %d lines: %w", len(plan), err)
	}
	return q.Check(got, oracleAnswer(q, made.Rows))
}

// oracleCheckContents compares bit for bit, which tells the two zeros apart.
func oracleCheckContents(t *testing.T, made *querygen.Table) {
	_, got, err := oracleAsk(t, made, "SELECT * FROM "+querygen.Quote(made.Name))
	if err != nil || len(got) != len(made.Rows) {
		t.Fatalf("the table gives %d rows, not %d: %v", len(got), len(made.Rows), err)
	}
	handle, err := table.Open(made.Store, made.Name)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range made.Rows {
		if !slices.Equal(got[i], want) {
			t.Fatalf("row %d is\n%q, not\n%q", i, got[i], want)
		}
		if i%41 != 0 {
			continue
		}
		var key querygen.Row
		for _, column := range made.Key {
			key = append(key, want[column])
		}
		if row, err := handle.GetRow(key...); err != nil || !slices.Equal(row, want) {
			t.Fatalf("GetRow gives\n%q, not\n%q: %v", row, want, err)
		}
	}
}

// oracleCheckSums covers what random queries avoid: totals near and past 64 bits.
func oracleCheckSums(t *testing.T, made *querygen.Table) {
	for i, column := range made.Schema.Columns {
		if column.Type != table.Int64 && column.Type != table.Decimal {
			continue
		}
		total := new(big.Int)
		for _, row := range made.Rows {
			if !row[i].IsNull() {
				units, _ := querygen.Units(row[i])
				total.Add(total, big.NewInt(units))
			}
		}
		statement := fmt.Sprintf("SELECT sum(%s) FROM %s", querygen.Quote(column.Name), querygen.Quote(made.Name))
		_, got, err := oracleAsk(t, made, statement)
		if (err == nil) != total.IsInt64() {
			t.Errorf("%s gives %v, %v, where the units add up to %v", statement, got, err, total)
		} else if err == nil {
			var units int64
			if !got[0][0].IsNull() {
				units, _ = querygen.Units(got[0][0])
			}
			if units != total.Int64() {
				t.Errorf("%s gives %v, where the units add up to %v", statement, got, total)
			}
		}
	}
}
