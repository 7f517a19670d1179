//go:build duckdb

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/export"
	"github.com/colomdb/colom/internal/tool/importer"
	"github.com/colomdb/colom/table"
)

func eachRandomTable(t *testing.T, check func(t *testing.T, made *querygen.Table, duck *duckDB, path string)) {
	first := 1000*testenv.Seed(t) + 900
	for seed := first; seed < first+uint64(testenv.Scale(2, 4, 60)); seed++ {
		t.Run(fmt.Sprint("table", seed), func(t *testing.T) {
			made, duck := twins(t, seed, 3000)
			check(t, made, duck, filepath.Join(t.TempDir(), "table.parquet"))
		})
	}
}

func sameRows(got []querygen.Row, made *querygen.Table) error {
	return querygen.CheckRows(got, made.Rows, make([]float64, len(made.Schema.Columns)))
}

func TestDuckDBReadsOurParquet(t *testing.T) {
	eachRandomTable(t, func(t *testing.T, made *querygen.Table, duck *duckDB, path string) {
		rows, err := table.Query(t.Context(), made.Store, "SELECT * FROM "+querygen.Quote(made.Name))
		testenv.Check(t, err)
		f, err := os.Create(path)
		testenv.Check(t, err)
		_, err = export.Write(f, rows, export.Options{Format: export.Parquet})
		testenv.Check(t, errors.Join(err, rows.Close(), f.Close()))

		from := " FROM read_parquet(" + quoteText(path) + ")"
		got, err := duck.answer("SELECT *" + from)
		testenv.Check(t, err)
		testenv.Check(t, sameRows(got, made))
		// DuckDB skips by the file's statistics, so wrong ones would lose rows.
		for _, c := range made.Schema.Columns {
			own := " FROM " + querygen.Quote(made.Name)
			for _, end := range []string{"min", "max"} {
				where := fmt.Sprintf(" WHERE %s = (SELECT %s(%[1]s)%[3]s)", querygen.Quote(c.Name), end, own)
				counts, err := duck.answer("SELECT (SELECT count(*)" + from + where + "), (SELECT count(*)" + own + where + ")")
				testenv.Check(t, err)
				if counts[0][0] != counts[0][1] {
					t.Errorf("the file has %v rows%s, not %v", counts[0][0], where, counts[0][1])
				}
			}
		}
	})
}

func TestWeReadDuckDBsParquet(t *testing.T) {
	eachRandomTable(t, func(t *testing.T, made *querygen.Table, duck *duckDB, path string) {
		for _, codec := range []string{"snappy", "zstd", "gzip, PARQUET_VERSION v2", "uncompressed, ROW_GROUP_SIZE 2048"} {
			testenv.Check(t, duck.writeParquet("SELECT * FROM "+querygen.Quote(made.Name), path, codec))
			name := "imported " + codec[:4]
			_, err := importer.Import(t.Context(), made.Store, name, importer.File(path), importer.Options{Key: made.Schema.Key})
			testenv.Check(t, err)
			imported, err := table.Open(made.Store, name)
			testenv.Check(t, err)
			if got := imported.Schema().Columns; !slices.Equal(got, made.Schema.Columns) {
				t.Fatalf("with %s, the columns are %v", codec, got)
			}
			got, err := colomAnswer(t.Context(), made.Store, "SELECT * FROM "+querygen.Quote(name))
			testenv.Check(t, err)
			testenv.Check(t, sameRows(got, made))
		}
	})
}
