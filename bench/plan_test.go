package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestPlansRunAtToySize(t *testing.T) {
	dir := t.TempDir()
	page := filepath.Join(dir, "cost-model.md")
	testenv.Check(t, os.WriteFile(page, []byte("<!-- table:plan -->\n<!-- /table -->\n"), 0o644))
	testenv.Check(t, runSuite([]string{"plan -keys 300 -memtable 32768 -overwrites 1 -rounds 1 -slice 1ms"}, dir, dir, io.Discard))
	testenv.Check(t, run([]string{"report", "-out", dir, "-docs", dir}, io.Discard))
	r, err := loadReport(dir)
	testenv.Check(t, err)
	for _, p := range r.plan[0].Plans {
		for _, figure := range append(p.Nanos, p.Runs, p.Written, p.DiskBytes) {
			if figure.Measured <= 0 || figure.Predicted <= 0 {
				t.Errorf("%+v", p)
			}
		}
	}
	if text, err := os.ReadFile(page); err != nil || !strings.Contains(string(text), "| sstable, leveled") {
		t.Errorf("%v; the page is now:\n%s", err, text)
	}
}

func TestAPlanIsComparedWithTheFixedOnesWithinTheBudget(t *testing.T) {
	outcome := func(fixed bool, diskBytes, nanos float64) *planOutcome {
		return &planOutcome{Plan: costmodel.Default(), Fixed: fixed, DiskBytes: planFigure{Measured: diskBytes}, Nanos: []planFigure{{Measured: nanos}}}
	}
	for want, chosen := range map[string]*planOutcome{
		"1.10x": outcome(false, 50, 220), "1.11x": outcome(false, 50, 220.1), "over budget": outcome(false, 51, 10),
	} {
		r := planResult{
			RawBytes: 100, Workloads: []planWorkload{{DiskShare: 0.5}}, Chosen: []int{0},
			Plans: []*planOutcome{chosen, outcome(true, 51, 100), outcome(true, 50, 200), outcome(true, 10, 300)},
		}
		if got := r.choices()[1][3]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
