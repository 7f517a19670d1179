package importer

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"maps"
	"math/big"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

const publicData = "../../../../shared/data"

func publicFiles(t *testing.T, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(publicData, pattern))
	if len(paths) == 0 {
		testenv.Missing(t, "the public data sets in ../shared/data")
	}
	return paths
}

// importPublic returns a file's content, and its rows without their numbers.
func importPublic(t *testing.T, path string, opts Options) (content []byte, schema []table.Column, rows [][]table.Value) {
	content, err := os.ReadFile(path)
	testenv.Check(t, err)
	if lines := bytes.SplitAfter(content, []byte("\n")); len(lines) > 500 && testing.Short() {
		content = bytes.Join(lines[:500], nil)
	}
	store := newStore(t)
	report, err := importText(t, store, "t", string(content), opts)
	testenv.Check(t, err)
	if len(report.Notes) > 0 {
		t.Errorf("%s: %q", path, report.Notes)
	}
	schema, rows = readBack(t, store, "t")
	for i := range rows {
		rows[i] = rows[i][1:]
	}
	return content, schema[1:], rows
}

// means judges a value by the parsers of the standard library.
func means(text string, value table.Value) bool {
	switch value.Type() {
	case 0:
		return text == "NA"
	case table.Int64, table.Decimal:
		want, ok := new(big.Rat).SetString(text)
		got, _ := new(big.Rat).SetString(value.String())
		return text == value.String() || ok && want.Cmp(got) == 0
	case table.Float64:
		want, err := strconv.ParseFloat(text, 64)
		return err == nil && want == value.Float64()
	case table.Timestamp:
		return text == value.Time().Format(time.RFC3339) || text == value.Time().Format(time.DateTime)
	}
	return text == value.String()
}

func TestPublicCSVFilesReadBackTheSame(t *testing.T) {
	testenv.SkipUnderRace(t)
	wantTypes := map[string]string{
		"zipcodes.csv":     "string decimal decimal string string string",
		"nab_nyc_taxi.csv": "timestamp int64",
		"nyc_weather.csv":  "string int64 int64 int64 int64 decimal decimal decimal int64 float64 float64 decimal float64 decimal timestamp",
	}
	for _, path := range publicFiles(t, "*.csv") {
		content, schema, rows := importPublic(t, path, Options{})
		var types []string
		for _, c := range schema {
			types = append(types, c.Type.String())
		}
		if want, ok := wantTypes[filepath.Base(path)]; ok && !testing.Short() && strings.Join(types, " ") != want {
			t.Errorf("%s has the types %s", path, types)
		}
		want, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
		if err != nil || len(rows) != len(want)-1 {
			t.Fatalf("%s: %d rows of %d, %v", path, len(rows), len(want)-1, err)
		}
		for i, row := range rows {
			for j, text := range want[i+1] {
				if schema[j].Name != want[0][j] || !means(text, row[j]) {
					t.Fatalf("%s, row %d: %s is %v, want %s", path, i+1, schema[j].Name, row[j], text)
				}
			}
		}
	}
}

func wantObjects(t *testing.T, path string, schema []table.Column, rows [][]table.Value, want []map[string]string) {
	if len(rows) != len(want) {
		t.Fatalf("%s: %d rows, want %d", path, len(rows), len(want))
	}
	for i, row := range rows {
		got := map[string]string{}
		for j, value := range row {
			got[schema[j].Name] = value.String()
		}
		if !maps.Equal(got, want[i]) {
			t.Fatalf("%s, row %d: got %q, want %q", path, i+1, got, want[i])
		}
	}
}

func TestPublicJSONLinesReadBackTheSame(t *testing.T) {
	for _, path := range publicFiles(t, "*.jsonl") {
		content, schema, rows := importPublic(t, path, Options{})
		var want []map[string]string
		for line := range bytes.Lines(content) {
			want = append(want, nil)
			testenv.Check(t, json.Unmarshal(line, &want[len(want)-1]))
		}
		wantObjects(t, path, schema, rows, want)
	}
}

func TestCSVSpectrumMatchesItsJSON(t *testing.T) {
	for _, path := range publicFiles(t, "csv-spectrum/csvs/*.csv") {
		expected, err := os.ReadFile(filepath.Join(publicData, "csv-spectrum/json", strings.TrimSuffix(filepath.Base(path), "csv")+"json"))
		testenv.Check(t, err)
		var want []map[string]string
		testenv.Check(t, json.Unmarshal(expected, &want))
		_, schema, rows := importPublic(t, path, Options{AllText: true})
		wantObjects(t, path, schema, rows, want)
	}
}
