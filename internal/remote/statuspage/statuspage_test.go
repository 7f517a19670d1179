package statuspage

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/tool/inspect"
)

func open(t *testing.T, dir string, opts *db.Options) *db.DB {
	t.Helper()
	store, err := db.Open(dir, opts)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func fill(t *testing.T, store *db.DB, name string, count int) *db.Keyspace {
	t.Helper()
	k, err := store.Keyspace(name)
	testenv.Check(t, err)
	for i := range count {
		testenv.Check(t, k.Put(fmt.Appendf(nil, "secret%06d", i), fmt.Appendf(nil, "secret%d", i*i)))
	}
	return k
}

func render(t *testing.T, store *db.DB, opts Options) string {
	t.Helper()
	var out strings.Builder
	testenv.Check(t, Write(&out, store, opts))
	return out.String()
}

var markup = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)

// textOf returns the words of a page, with one space between them.
func textOf(page string) string {
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(page, " "))), " ")
}

func wantText(t *testing.T, page string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if text := textOf(page); !strings.Contains(text, part) {
			t.Errorf("%q is not in: %s", part, text)
		}
	}
}

func wantAbsent(t *testing.T, page string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if at := strings.Index(page, part); at >= 0 {
			t.Errorf("the page has %q: %.100s", part, page[at:])
		}
	}
}

func mixedPlan() *costmodel.Plan {
	return &costmodel.Plan{Ratio: 4, Levels: []costmodel.Level{
		{Format: costmodel.SSTable, Policy: costmodel.Tiered},
		{Format: costmodel.CompactVEST, Policy: costmodel.Leveled, FilterBits: 12},
	}}
}

func TestThePageShowsTheStoreAndNoData(t *testing.T) {
	store := open(t, t.TempDir(), &db.Options{Plan: mixedPlan()})
	testenv.Check(t, fill(t, store, "users", 1000).Compact(t.Context(), db.Range{}))
	fill(t, store, "", 100)
	testenv.Check(t, store.Flush())
	fill(t, store, "", 7)
	page, levels := render(t, store, Options{Title: "shop", Facts: [][2]string{{"role", "leader"}}}), store.Stats().Levels
	wantText(t, page, "shop role leader", "Entries 1,100", "7 writes",
		"L0 SSTable tiered, no filter", display.Size(levels[0].SizeBytes)+" 1 run, 1 file",
		"L1 compact VEST leveled, 12-bit filter", "users compact VEST: "+display.Size(levels[1].SizeBytes),
		"data rows", "filter line bloom", "opened with this plan", "bits would save",
		"flush memtable → L0", "asked for users L0 → L1")
	wantAbsent(t, page, "secret", "<script", "src=", "href=", "url(", "ZgotmplZ", "NaN", "Inf%")
	if !strings.Contains(html.UnescapeString(page), `content="`+ContentSecurityPolicy+`"`) {
		t.Error("the page does not state its policy")
	}
}

func TestThePlanIsSaidToComeFromWhereItDoes(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir, nil)
	wantText(t, render(t, store, Options{}), "L0–L7 VEST tiered, 10-bit filter empty", "no files yet",
		"a store starts with", "No workload has been counted", "the files hold none yet", "No flush or compaction has ended")
	fill(t, store, "", 2000)
	testenv.Check(t, store.Close())

	reopened := func(opts *db.Options) string {
		store := open(t, dir, opts)
		defer func() { testenv.Check(t, store.Close()) }()
		return render(t, store, Options{})
	}
	wantText(t, reopened(&db.Options{ReadOnly: true}), "The store plans for itself", "100.0% updates", "this one only reads")

	store = open(t, dir, &db.Options{Plan: mixedPlan()})
	testenv.Check(t, fill(t, store, "", 1).Compact(t.Context(), db.Range{}))
	testenv.Check(t, store.Close())
	wantText(t, reopened(&db.Options{ReadOnly: true}), "The last writer opened the store with this plan")

	store = open(t, dir, nil)
	testenv.Check(t, store.PinPlan(mixedPlan()))
	wantText(t, render(t, store, Options{}), "This plan is pinned", "Its own choice would take")
}

func TestAHiddenKeyspaceIsLeftOut(t *testing.T) {
	store := open(t, t.TempDir(), nil)
	testenv.Check(t, fill(t, store, "private", 500).Compact(t.Context(), db.Range{}))
	testenv.Check(t, fill(t, store, "gone", 5).Compact(t.Context(), db.Range{}))
	testenv.Check(t, store.DropKeyspace("gone"))
	fill(t, store, "", 20)
	testenv.Check(t, store.Flush())
	page := render(t, store, Options{Hide: "private"})
	wantAbsent(t, page, "private")
	wantText(t, page, "Entries 20 ", "Files 1 in 1 run", "L1–L7", "asked for dropped")
	if n := strings.Count(page, "asked for"); n != 1 {
		t.Errorf("%d compactions are shown", n)
	}
}

func TestNamesCannotReorderTheTextAroundThem(t *testing.T) {
	store := open(t, t.TempDir(), nil)
	testenv.Check(t, fill(t, store, "a\u202eb\n", 1).Compact(t.Context(), db.Range{}))
	page := render(t, store, Options{})
	wantText(t, page, `"a\u202eb\n"`)
	wantAbsent(t, page, "\u202e")
}

func TestPagesAreMadeUnderWritesAndUntilClose(t *testing.T) {
	store := open(t, t.TempDir(), &db.Options{MemtableSize: 32 << 10})
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for {
				var out bytes.Buffer
				err := Write(&out, store, Options{})
				if errors.Is(err, db.ErrClosed) && out.Len() == 0 {
					return
				} else if err != nil || bytes.Contains(out.Bytes(), []byte(`role="alert"`)) {
					t.Errorf("got %v, with the page: %s", err, textOf(out.String()))
					return
				}
			}
		})
	}
	defer readers.Wait()
	defer func() { testenv.Check(t, store.Close()) }()
	testenv.Check(t, fill(t, store, "", 4000).Compact(t.Context(), db.Range{}))
}

func TestADamagedFileIsReported(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir, nil)
	testenv.Check(t, fill(t, store, "", 20_000).Compact(t.Context(), db.Range{}))
	testenv.Check(t, store.Close())
	paths, err := filepath.Glob(filepath.Join(dir, "*.vest"))
	testenv.Check(t, err)
	data, err := os.ReadFile(paths[0])
	testenv.Check(t, err)
	clear(data[len(data)/8 : len(data)/2])
	testenv.Check(t, os.WriteFile(paths[0], data, 0o600))

	if err := WriteDir(io.Discard, dir); !errors.Is(err, db.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
	page := render(t, open(t, dir, &db.Options{ReadOnly: true}), Options{})
	if !strings.Contains(page, `role="alert"`) {
		t.Errorf("no alert in: %s", textOf(page))
	}
	wantText(t, page, "This covers 0 B of")
}

func TestEachPageMeasuresMoreFiles(t *testing.T) {
	store := open(t, t.TempDir(), nil)
	for _, count := range []int{20_000, 1} { // too unequal for an idle store to merge them
		fill(t, store, "", count)
		testenv.Check(t, store.Flush())
	}
	for _, wantAll := range []bool{false, true} {
		p, err := describe(store, Options{}, 1)
		testenv.Check(t, err)
		if c := p.Columns[0].Formats[0]; (len(c.Notes) == 0) != wantAll {
			t.Errorf("got %+v", c)
		}
	}
}

// madeUpRun has files in the formats by turns. They cannot be read.
func madeUpRun(space entry.Space, level, files int, fileBytes int64) *tree.Run {
	r := &tree.Run{Place: tree.Place{Level: level}, SizeBytes: int64(files) * fileBytes}
	for i := range files {
		r.Files = append(r.Files, &tree.File{Format: formats[i%len(formats)], SizeBytes: fileBytes, Info: run.Info{Space: space}})
	}
	return r
}

func TestAreasAreToScale(t *testing.T) {
	view := &engine.Overview{Forest: tree.Forest{0: {madeUpRun(0, 0, 1, 100), madeUpRun(0, 1, 2, 300), madeUpRun(0, 1, 1, 500), madeUpRun(0, 3, 5, 2000)}}}
	d := drawTree(inspect.Levels(view.Forest), db.Stats{Plan: *mixedPlan()}, gatherKeyspaces(view, ""))
	var areas []float64
	for _, row := range d.Rows {
		for _, b := range row.Blocks {
			areas = append(areas, float64(b.Width)*float64(row.HeightPixels))
		}
	}
	sizes := []float64{100, 300, 300, 500, 2000, 2000, 2000, 2000, 2000}
	if len(areas) != len(sizes) || len(d.Rows[2].Gaps) != 1 || d.Joined || d.Enlarged {
		t.Fatalf("got %+v", d)
	}
	for i, size := range sizes {
		if math.Abs(areas[i]/areas[0]-size/sizes[0]) > 1e-9 {
			t.Errorf("files of %v bytes have the areas %v", sizes, areas)
		}
	}
}

func TestAHugeStoreHasASmallPage(t *testing.T) {
	view := &engine.Overview{Forest: tree.Forest{0: {madeUpRun(0, 1, 5000, 1<<20)}}}
	for space := entry.Space(1); space <= 10_000; space++ {
		view.Keyspaces = append(view.Keyspaces, manifest.Keyspace{Space: space, Name: fmt.Sprint("k", space)})
		view.Forest[space] = tree.Tree{madeUpRun(space, 0, 2, 1<<18)}
	}
	wide := inspect.Files{Format: run.VEST, Columns: make([]run.Column, 1000)}
	p, spaces := newPage(Options{}), gatherKeyspaces(view, "")
	p.Store = &storeParts{Tree: drawTree(inspect.Levels(view.Forest), db.Stats{Plan: *mixedPlan()}, spaces), Keyspaces: spaces.list()}
	p.addColumns(spaces.bySize, 0)
	p.Columns[0].Formats[0] = columnsOf(wide)
	var out strings.Builder
	testenv.Check(t, p.write(&out))
	if out.Len() > 100<<10 {
		t.Errorf("the page has %d bytes", out.Len())
	}
	wantText(t, out.String(), "10,000 runs, 20,000 files", "A pale block joins files", "9,971 more keyspaces", "9,991 more keyspaces", "960 more rows")
}
