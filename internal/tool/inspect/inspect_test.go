package inspect

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/run"
)

// buildStore leaves 1,000 entries in level 1, two runs of 100 in level 0, and
// one entry in the log. Each has a 6-byte key and a 10-byte value.
func buildStore(t *testing.T) (dir string) {
	t.Helper()
	dir = t.TempDir()
	store, err := db.Open(dir, &db.Options{Plan: &costmodel.Plan{Ratio: 8, Levels: []costmodel.Level{
		{Format: costmodel.SSTable, Policy: costmodel.Tiered, FilterBits: 10},
		{Format: costmodel.VEST, Policy: costmodel.Leveled, FilterBits: 10},
	}}})
	testenv.Check(t, err)
	put := func(count int) {
		for i := range count {
			testenv.Check(t, store.Put(fmt.Appendf(nil, "k%05d", i), fmt.Appendf(nil, "%010d", i*count)))
		}
	}
	put(1000)
	testenv.Check(t, store.Compact(t.Context(), db.Range{}))
	for range 2 {
		put(100)
		testenv.Check(t, store.Flush())
	}
	put(1)
	testenv.Check(t, store.Close())
	return dir
}

func filesOf(t *testing.T, dir string, format run.Format) (paths []string, sizeBytes int64) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*"+string(layout.KindOf(format))))
	testenv.Check(t, err)
	for _, path := range paths {
		info, err := os.Stat(path)
		testenv.Check(t, err)
		sizeBytes += info.Size()
	}
	return paths, sizeBytes
}

func TestLevelsAccountForEveryByteOnDisk(t *testing.T) {
	dir := buildStore(t)
	report, err := Dir(dir)
	testenv.Check(t, err)
	if len(report.Levels) != 2 || report.LoggedEntries != 1 {
		t.Fatalf("got %+v", report)
	}
	for i, want := range []Files{{Format: run.SSTable, Count: 2, Entries: 200}, {Format: run.VEST, Count: 1, Entries: 1000}} {
		level := report.Levels[i]
		got := level.Formats[0]
		if level.Number != i || level.Runs != want.Count || len(level.Formats) != 1 ||
			got.Format != want.Format || got.Count != want.Count || got.Entries != want.Entries || got.RawBytes != 16*want.Entries {
			t.Errorf("got %+v, want %+v", level, want)
		}
		var inColumns int64
		for _, column := range got.Columns {
			inColumns += column.SizeBytes
		}
		if _, onDisk := filesOf(t, dir, want.Format); got.SizeBytes != onDisk || inColumns != onDisk {
			t.Errorf("level %d: %d bytes, %d in columns, %d on disk", i, got.SizeBytes, inColumns, onDisk)
		}
	}
}

func TestAFileIsToldByItsContents(t *testing.T) {
	dir := buildStore(t)
	for format, entries := range map[run.Format]int64{run.VEST: 1000, run.SSTable: 100} {
		paths, _ := filesOf(t, dir, format)
		data, err := os.ReadFile(paths[0])
		testenv.Check(t, err)
		moved := filepath.Join(t.TempDir(), "copy")
		testenv.Check(t, os.WriteFile(moved, data, 0o600))
		got, err := File(moved)
		testenv.Check(t, err)
		if got.Format != format || got.Entries != entries || got.SizeBytes != int64(len(data)) {
			t.Errorf("got %+v", got)
		}

		testenv.Check(t, os.Truncate(paths[0], int64(len(data)/2)))
		if _, err := File(paths[0]); !errors.Is(err, db.ErrCorrupt) {
			t.Errorf("half of a %v file: %v", format, err)
		}
	}
	if _, err := File(filepath.Join(dir, layout.Manifest)); err == nil || !strings.Contains(err.Error(), "not a run file") {
		t.Errorf("the manifest: %v", err)
	}
}

func TestEncodingsOfOneColumnAreSummedAndKeptTogether(t *testing.T) {
	column := func(name, encoding string, sizeBytes int64) run.Column {
		return run.Column{Name: name, Encoding: encoding, SizeBytes: sizeBytes}
	}
	var sum columnSum
	for _, c := range []run.Column{column("seq", "packed", 1), column("value", "plain", 2), column("seq", "constant", 4), column("seq", "packed", 8)} {
		sum.add(c)
	}
	if want := []run.Column{column("seq", "packed", 9), column("seq", "constant", 4), column("value", "plain", 2)}; !slices.Equal(sum.list(), want) {
		t.Errorf("got %v, want %v", sum.list(), want)
	}
}

func TestABudgetIsSpentOnFilesThatAreNotYetMeasured(t *testing.T) {
	store, err := db.Open(buildStore(t), &db.Options{ReadOnly: true})
	testenv.Check(t, err)
	defer func() { testenv.Check(t, store.Close()) }()
	view, err := engine.Of(store).Overview()
	testenv.Check(t, err)
	defer view.Release()
	for _, step := range []struct{ budgetBytes, wantEntries int64 }{{0, 0}, {1, 100}, {0, 100}, {1, 200}} {
		formats, err := Sum(Levels(view.Forest)[0], step.budgetBytes)
		testenv.Check(t, err)
		got := formats[0]
		var inColumns int64
		for _, column := range got.Columns {
			inColumns += column.SizeBytes
		}
		if got.Entries != 200 || got.MeasuredEntries != step.wantEntries || inColumns != got.MeasuredBytes {
			t.Errorf("%+v gives %+v", step, got)
		}
	}
}
