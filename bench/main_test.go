package main

import (
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/simd"
)

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func TestEverythingRunsAtToySize(t *testing.T) {
	dir := t.TempDir()
	cpuProfile := filepath.Join(dir, "cpu.prof")
	testenv.Check(t, runSuite([]string{
		"kv -keys 6000 -shapes paths -slices 2 -slice 1ms -budget 1ms -coldgets 10",
		"kv -append -keys 300 -shapes integers -values 1000 -slices 1 -slice 1ms -phases get,seek",
		"ycsb -records 500 -idlerecords 100 -operations 300 -eoperations 50",
		"large -keys 20000",
		"bulk -keys 5000",
		"txn -keys 200 -slices 1 -slice 1ms",
		"simd -keys 2000 -shapes uuid -slices 1 -slice 1ms",
	}, dir, dir, io.Discard))
	testenv.Check(t, run([]string{"kv", "-keys=300", "-shapes=ycsb", "-stores=colom", "-phases=put", "-dir", dir, "-out", t.TempDir(), "-cpuprofile", cpuProfile}, io.Discard))
	if info, err := os.Stat(cpuProfile); err != nil || info.Size() == 0 {
		t.Errorf("no profile was written: %v", err)
	}
	r, err := loadReport(dir)
	testenv.Check(t, err)
	if len(r.kv) != 2 {
		t.Fatalf("%d kv results, want 2", len(r.kv))
	}
	for _, p := range phases {
		for _, k := range store.Kinds() {
			// Files in a temporary directory may be in memory, and not evictable.
			want := !p.colomOnly || k.Name == store.CoLoM
			if got := r.kv[0].Nanos[p.name][k.Name].median() > 0; got != want && p.stage != evicted {
				t.Errorf("%s on %s: measured is %v", p.name, k.Name, got)
			}
		}
	}
	for name, runs := range r.ycsb[0].Runs {
		loaded := int64(500)
		if name == idleName {
			loaded = 100
		}
		if len(runs) != len(ycsbPhases) || runs[0].Count() != loaded || runs[1].Count() != 300 || runs[5].Count() != 50 {
			t.Errorf("YCSB on %s: %+v", name, runs)
		}
	}
	for _, l := range r.large[0].Loads {
		if l.UserBytes != 20000*(8+128) || l.LiveBytes <= 0 || l.RssAnonBytes <= 0 {
			t.Errorf("large: %+v", l)
		}
	}
	for title, bySet := range r.simd[0].Figures {
		if len(bySet["portable"]) != 1 || len(bySet[simd.Kernels()]) != 1 {
			t.Errorf("%s: %v", title, bySet)
		}
	}
	checkReport(t, dir, r)
}

func checkReport(t *testing.T, dir string, r report) {
	page := ""
	for name := range r.tables() {
		page += "Prose.\n<!-- table:" + name + " -->\nstale\n<!-- /table -->\n"
	}
	path := filepath.Join(dir, "performance.md")
	testenv.Check(t, os.WriteFile(path, []byte(page), 0o644))
	testenv.Check(t, run([]string{"report", "-out", dir, "-docs", dir}, io.Discard))
	written, err := os.ReadFile(path)
	testenv.Check(t, err)
	text := string(written)
	if strings.Count(text, "Prose.") != len(r.tables()) || strings.Contains(text, "stale") || strings.Contains(text, "Not measured.") {
		t.Errorf("the page is now:\n%s", text)
	}
	if again, err := fillTables(text, r.tables()); err != nil || again != text {
		t.Errorf("a second report changed the page: %v", err)
	}
	picture, err := os.ReadFile(filepath.Join(dir, "performance.svg"))
	testenv.Check(t, err)
	var svg struct {
		Rects []struct{} `xml:"rect"`
	}
	testenv.Check(t, xml.Unmarshal(picture, &svg))
	if len(svg.Rects) < 20 {
		t.Errorf("the chart has %d rectangles", len(svg.Rects))
	}
}

func TestThePagesHoldWhatTheReportMakesOfTheCommittedResults(t *testing.T) {
	const docs = "../docs"
	rewritten := t.TempDir()
	testenv.Check(t, os.CopyFS(rewritten, os.DirFS(docs)))
	testenv.Check(t, run([]string{"report", "-docs", rewritten}, io.Discard))
	pages, err := os.ReadDir(docs)
	testenv.Check(t, err)
	var manual strings.Builder
	for _, page := range pages {
		committed, err := os.ReadFile(filepath.Join(docs, page.Name()))
		testenv.Check(t, err)
		made, err := os.ReadFile(filepath.Join(rewritten, page.Name()))
		testenv.Check(t, err)
		if string(committed) != string(made) {
			t.Errorf("%s differs from what `go run . report` writes", page.Name())
		}
		manual.Write(committed)
	}
	names := slices.AppendSeq([]string{"size", "plan", "server", "cluster"}, maps.Keys(report{}.tables()))
	for _, name := range names {
		if count := strings.Count(manual.String(), "<!-- table:"+name+" -->"); count != 1 {
			t.Errorf("the table %s stands %d times", name, count)
		}
	}
}

func TestLossesAreShownAsLosses(t *testing.T) {
	results := []kvResult{{data: data{"uuid", 10, 128}, Nanos: map[string]map[string]samples{
		"get": {store.CoLoM: {90, 100, 500}, store.Pebble: {400}, store.LMDB: {50}},
		"put": {store.CoLoM: {1000}, store.Pebble: {2999}},
	}}}
	text := kvRatios(results)
	for _, want := range []string{"| 4.00x  ", "| 0.50x  ", "| 2.99x  ", "| 2.99x (Pebble; 1 of 6 ran) "} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
	if picture := chart(results); !strings.Contains(picture, lossColour+`">0.50x LMDB`) {
		t.Errorf("no loss in:\n%s", picture)
	}
}

func TestBrokenMarkersAreRefused(t *testing.T) {
	for _, page := range []string{
		"<!-- table:other --><!-- /table -->",
		"<!-- table:kv --> prose",
		"<!-- table:kv --> prose <!-- table:kv --><!-- /table -->",
	} {
		if _, err := fillTables(page, map[string]string{"kv": ""}); err == nil {
			t.Errorf("%q was accepted", page)
		}
	}
}

func TestWrongUsageIsRefused(t *testing.T) {
	for _, line := range []string{"", "other", "kv extra", "kv -keys 0", "kv -stores other", "kv -values 16,7", "simd -slice 0s"} {
		if err := run(strings.Fields(line), io.Discard); !errors.Is(err, errUsage) {
			t.Errorf("%q: %v", line, err)
		}
	}
}

// Each store is given one fault after another, and the phases that read must fail.
func TestWrongAnswersEndARun(t *testing.T) {
	set := dataset.New(dataset.Shapes[3], 200, 24)
	faults := []struct {
		key    []byte
		value  func(key []byte) []byte
		phases []string
	}{
		{set.Hits().At(0), func([]byte) []byte { return make([]byte, 24) }, []string{"get", "scan", "seek"}},
		{set.Misses().At(0), func(key []byte) []byte {
			value := make([]byte, 24)
			dataset.Fill(value, key)
			return value
		}, []string{"miss", "scan", "seek"}},
	}
	for _, k := range store.Kinds() {
		for _, fault := range faults {
			s, err := openSession(k, t.TempDir(), store.Holding(set.Count, set.ValueBytes), set, 1)
			testenv.Check(t, err)
			testenv.Check(t, s.putRest(0))
			testenv.Check(t, s.warm())
			testenv.Check(t, s.store.Put(fault.key, fault.value(fault.key)))
			for _, name := range []string{"get", "miss", "scan", "seek"} {
				p := phaseNamed(name)
				_, err := s.timeSlice(p, p.prepare(set), 0)
				if (err != nil) != slices.Contains(fault.phases, name) {
					t.Errorf("%s, %s after a write to %q: %v", k.Name, name, fault.key, err)
				}
			}
			testenv.Check(t, s.close())
		}
	}
}
