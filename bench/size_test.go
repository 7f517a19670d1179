package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestSizeRunsOnToyData(t *testing.T) {
	const rows = 200
	dir := t.TempDir()
	files := map[string]string{
		"nyc_weather.csv": "origin,note,time_hour\nEWR,replaced,7\n",
		"encodings.md":    "Prose.\n<!-- table:size -->\nstale\n<!-- /table -->\n",
	}
	for i := range rows {
		files["nyc_weather.csv"] += fmt.Sprintf("EWR,\"a&\"\"b\",%d\n", i)
		files["fsst_c_name.txt"] += fmt.Sprintf("name%d\n", i)
		files["gsm8k_test.jsonl"] += fmt.Sprintf(`{"question": "q\u0021%d", "answer": "a"}`+"\n", i)
	}
	for name, text := range files {
		testenv.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	testenv.Check(t, run([]string{"size", "-sets=nyc_weather,fsst_c_name,gsm8k_test", "-slices=1", "-slice=1ms",
		"-data", dir, "-dir", dir, "-out", dir, "-keep", dir}, io.Discard))
	for kept, want := range map[string][2]string{
		"nyc_weather-colom":         {"EWR|7", `{"origin":"EWR","note":"a&\"b","time_hour":"7"}`},
		"fsst_c_name-colom-forsize": {"name7", ""},
		"gsm8k_test-colom":          {"q!7", `{"question": "q\u00217", "answer": "a"}`},
	} {
		d, err := db.Open(filepath.Join(dir, kept), &db.Options{ReadOnly: true})
		testenv.Check(t, err)
		if got, err := d.Get([]byte(want[0])); err != nil || string(got) != want[1] {
			t.Errorf("%s: %q has %q, %v", kept, want[0], got, err)
		}
		testenv.Check(t, d.Close())
	}
	r, err := loadReport(dir)
	testenv.Check(t, err)
	for _, result := range r.size {
		for _, k := range store.Compressed() {
			if result.Entries != rows || result.Bytes[k.Name] <= 0 || result.GetNanos[k.Name].median() <= 0 {
				t.Errorf("%s: %+v", k.Name, result)
			}
		}
	}
	testenv.Check(t, run([]string{"report", "-out", dir, "-docs", dir}, io.Discard))
	page, err := os.ReadFile(filepath.Join(dir, "encodings.md"))
	testenv.Check(t, err)
	if text := string(page); len(r.size) != 3 || strings.Contains(text, "stale") || strings.Count(text, "| gsm8k_test") != 2 {
		t.Errorf("with %d results the page is:\n%s", len(r.size), text)
	}
}

func TestSizeNamesMissingData(t *testing.T) {
	err := run([]string{"size", "-data", t.TempDir()}, io.Discard)
	if err == nil || !strings.Contains(err.Error(), "-data") || !strings.Contains(err.Error(), dataset.Files[0].Name) {
		t.Errorf("got %v", err)
	}
}

func TestSizeRatiosAreRoundedAgainstCoLoM(t *testing.T) {
	text := sizeTables([]sizeResult{{
		Bytes:    map[string]int64{store.CoLoM: 1001, store.PebbleSnappy: 1000, store.CoLoMForSize: 400, store.PebbleZstd: 500},
		GetNanos: map[string]samples{store.CoLoM: {1000}, store.PebbleSnappy: {2999}},
	}})
	for _, want := range []string{"1.01x |", "0.80x |", "2.99x |"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}
