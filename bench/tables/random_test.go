//go:build duckdb

package main

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

// twins makes a random table in CoLoM, and its live rows in DuckDB.
func twins(t *testing.T, seed uint64, size int) (*querygen.Table, *duckDB) {
	made, err := querygen.Build(t.TempDir(), seed, size)
	testenv.Check(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("schema: %v\nhistory: %s", made.Schema, strings.Join(made.History, "; "))
		}
		testenv.Check(t, made.Close())
	})
	duck, err := openDuckDB("")
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, duck.Close()) })

	var columns []string
	for _, c := range made.Schema.Columns {
		columns = append(columns, querygen.Quote(c.Name)+" "+querygen.DuckDBType(c))
	}
	testenv.Check(t, duck.run(fmt.Sprintf("CREATE TABLE %s (%s)", querygen.Quote(made.Name), strings.Join(columns, ", "))))
	conn, err := duck.Conn(t.Context())
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(conn.Raw(func(raw any) error { return appendRows(raw.(driver.Conn), made) }), conn.Close()))
	return made, duck
}

func appendRows(conn driver.Conn, made *querygen.Table) error {
	appender, err := duckdb.NewAppenderFromConn(conn, "", made.Name)
	if err != nil {
		return err
	}
	cells := make([]driver.Value, len(made.Schema.Columns))
	for _, row := range made.Rows {
		for i, v := range row {
			switch v.Type() {
			case table.Decimal:
				units, _ := v.Decimal()
				cells[i] = big.NewInt(units)
			case table.Date:
				cells[i] = v.Time()
			default:
				cells[i] = querygen.Native(v)
			}
		}
		if err := appender.AppendRow(cells...); err != nil {
			return errors.Join(err, appender.Close())
		}
	}
	return appender.Close()
}

func TestRandomQueriesEqualDuckDB(t *testing.T) {
	const queriesPerTable = 50
	first := 1000*testenv.Seed(t) + 500
	for i := range testenv.Scale(4, 20, 400) {
		seed := first + uint64(i)
		t.Run(fmt.Sprint("table", seed), func(t *testing.T) {
			made, duck := twins(t, seed, []int{3000, 12_000, 3000, 5000, 200}[i%5])
			queries := querygen.NewGenerator(made, seed)
			// An empty answer is checked too, but proves too little to count.
			for n, counted := 0, 0; counted < queriesPerTable; n++ {
				q := queries.Next()
				want, duckErr := duck.answer(q.DuckDB)
				got, err := colomAnswer(t.Context(), made.Store, q.SQL, q.Args...)
				if err = errors.Join(duckErr, err); err == nil {
					err = q.Check(got, want)
				}
				if len(want) > 0 || err != nil {
					counted++
				}
				if err != nil {
					t.Errorf("query %d: %s\narguments: %v\nin DuckDB: %s\n%v", n, q.SQL, q.Args, q.DuckDB, err)
				}
			}
		})
	}
}
