//go:build duckdb

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// A run checks every answer itself, so here it need only finish and print every ratio.
func wantRatios(t *testing.T, want int, args ...string) {
	t.Helper()
	var out strings.Builder
	testenv.Check(t, run(t.Context(), append([]string{"-scale", "0.002", "-rounds", "1"}, args...), &out))
	if got := strings.Count(out.String(), "x |\n"); got != want {
		t.Errorf("there are %d ratios, not %d:\n%s", got, want, &out)
	}
}

func TestTheTimedPartsRunAndKeepTheirData(t *testing.T) {
	keep := t.TempDir()
	wantRatios(t, 9, "-keep", keep, "-parts", "queries,updated,get", "-cpuprofile", filepath.Join(keep, "cpu"))
	if profiles, _ := filepath.Glob(filepath.Join(keep, "cpu-*.pprof")); len(profiles) != 7 {
		t.Errorf("the profiles are %q", profiles)
	}
	mark := func(store string) string { return filepath.Join(keep, "scale-0.002", store, "mark") }
	testenv.Check(t, os.WriteFile(mark("duckdb"), nil, 0o644))
	testenv.Check(t, os.WriteFile(mark(colomDefault), nil, 0o644))
	wantRatios(t, 2, "-keep", keep, "-parts", "queries", "-pebble=false", "-rebuild")
	if _, err := os.Stat(mark("duckdb")); err != nil {
		t.Errorf("-rebuild did not keep DuckDB's data: %v", err)
	}
	if _, err := os.Stat(mark(colomDefault)); err == nil {
		t.Error("-rebuild kept CoLoM's store")
	}
}

func TestSizesAreMeasured(t *testing.T) {
	const data = "../../../shared/data"
	if _, err := os.Stat(data); err != nil {
		testenv.Missing(t, data)
	}
	wantRatios(t, 8, "-parts", "size", "-data", data)
}
