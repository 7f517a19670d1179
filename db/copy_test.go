package db_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// layOut writes sets of files into a new directory, the later over the earlier.
func layOut(t *testing.T, sets ...map[string]string) string {
	dir := t.TempDir()
	for _, files := range sets {
		for name, data := range files {
			testenv.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(data), 0o644))
		}
	}
	return dir
}

func only(files map[string]string, suffix string) map[string]string {
	files = maps.Clone(files)
	maps.DeleteFunc(files, func(name, _ string) bool { return !strings.HasSuffix(name, suffix) })
	return files
}

func nameIn(files map[string]string) string {
	for name := range files {
		return name
	}
	return "no file"
}

// wantRefused requires that no open takes dir, that each names a file, and that nothing is lost.
func wantRefused(t *testing.T, dir, name string) {
	t.Helper()
	before := filesOf(t, dir)
	for _, readOnly := range []bool{true, false} {
		d, err := db.Open(dir, &db.Options{ReadOnly: readOnly})
		if err == nil {
			_ = d.Close()
		}
		if !errors.Is(err, db.ErrCorrupt) || !strings.Contains(err.Error(), name) {
			t.Errorf("got %v, want a refusal that names %s", err, name)
		}
	}
	after := filesOf(t, dir)
	delete(before, "LOCK")
	delete(after, "LOCK")
	if !maps.Equal(before, after) {
		t.Error("the refused directory has changed")
	}
}

func TestACopyThatAFlushHasOvertakenNamesTheMissingLog(t *testing.T) {
	for name, prepare := range map[string]func(*db.DB) error{
		"a new store":   func(*db.DB) error { return nil },
		"after a flush": func(d *db.DB) error { return errors.Join(d.Put([]byte("b"), nil), d.Flush()) },
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			d := open(t, dir, &db.Options{Sync: true})
			testenv.Check(t, prepare(d))
			put(t, d, "a", "1")
			listed := filesOf(t, dir)
			testenv.Check(t, d.Flush())
			left := filesOf(t, dir)
			maps.DeleteFunc(left, func(name, _ string) bool { return listed[name] == "" })
			wantRefused(t, layOut(t, left, only(listed, "MANIFEST")), nameIn(only(listed, ".wal")))
		})
	}
}

func TestAManifestFromBeforeANewKeyspaceIsRefusedWithTheLogFromAfter(t *testing.T) {
	dir := t.TempDir()
	d := open(t, dir, &db.Options{Sync: true})
	put(t, d, "a", "1")
	early := only(filesOf(t, dir), "MANIFEST")
	k, err := d.Keyspace("late")
	testenv.Check(t, err)
	b := d.NewBatch()
	testenv.Check(t, errors.Join(b.Put([]byte("a"), []byte("moved")), b.In(k).Put([]byte("a"), []byte("1")), d.Apply(b)))
	wantRefused(t, layOut(t, filesOf(t, dir), early), "MANIFEST")
}

func TestALogFromBeforeADropIsRefusedWithTheManifestFromAfter(t *testing.T) {
	dir := t.TempDir()
	d := open(t, dir, nil)
	k, err := d.Keyspace("old")
	testenv.Check(t, errors.Join(err, k.Put([]byte("a"), []byte("1")), d.Sync()))
	early := only(filesOf(t, dir), ".wal")
	put(t, d, "a", "1")
	testenv.Check(t, d.DropKeyspace("old"))
	wantRefused(t, layOut(t, filesOf(t, dir), early), nameIn(early))
}

func checkpointOf(t *testing.T, d *db.DB) map[string]string {
	dir := filepath.Join(t.TempDir(), "checkpoint")
	testenv.Check(t, d.Checkpoint(dir))
	return filesOf(t, dir)
}

func TestFilesWithOtherContentsHaveOtherNames(t *testing.T) {
	for suffix, format := range map[string]costmodel.Format{".vest": costmodel.VEST, ".sst": costmodel.SSTable} {
		opts := &db.Options{Plan: &costmodel.Plan{Ratio: 4, Levels: []costmodel.Level{{Format: format, Policy: costmodel.Tiered}}}}
		d := open(t, t.TempDir(), opts)
		put(t, d, "a", "1")
		first := checkpointOf(t, d)
		put(t, d, "a", "2")
		second := checkpointOf(t, d)
		// A copy by name takes the manifest, and the files that it does not have yet.
		wantHolding(t, layOut(t, second, first, only(second, "MANIFEST")), "a=2")
		// One that keeps the manifest too, as it has that name and size, must not pass for the later.
		wantRefused(t, layOut(t, second, first), nameIn(only(second, suffix)))

		// Two copies of one checkpoint go their own ways, with writes of one size.
		var forks [2]map[string]string
		for i, value := range []string{"x", "y"} {
			dir := layOut(t, first)
			fork := open(t, dir, opts)
			put(t, fork, "b", value)
			testenv.Check(t, fork.Flush())
			put(t, fork, "c", value)
			testenv.Check(t, fork.Close())
			forks[i] = filesOf(t, dir)
			delete(forks[i], nameIn(only(first, suffix)))
		}
		for _, kind := range []string{suffix, ".wal"} {
			own, other := nameIn(only(forks[0], kind)), nameIn(only(forks[1], kind))
			if own == other {
				t.Errorf("two files are called %s", own)
			}
			wantRefused(t, layOut(t, first, forks[0], map[string]string{own: forks[1][other]}), own)
		}
		wantRefused(t, layOut(t, first, forks[0], only(forks[1], ".wal")), nameIn(only(forks[1], ".wal")))
	}
}

func TestAStoreThatIsCopiedOverAnotherIsRefusedAndNeitherIsRemoved(t *testing.T) {
	one, other := otherStore(t, t.TempDir()), otherStore(t, t.TempDir())
	wantRefused(t, layOut(t, one, other), nameIn(only(one, ".vest")))
	empty := t.TempDir()
	testenv.Check(t, open(t, empty, nil).Close())
	wantRefused(t, layOut(t, one, filesOf(t, empty)), "not of the same store")
}

func TestAnOldManifestDoesNotCostTheRunsOfALaterOpen(t *testing.T) {
	dir := t.TempDir()
	var moments [2]map[string]string
	for i, value := range []string{"1", "2"} {
		d := open(t, dir, nil)
		put(t, d, "a", value)
		testenv.Check(t, errors.Join(d.Flush(), d.Close()))
		moments[i] = filesOf(t, dir)
	}
	wantRefused(t, layOut(t, moments[1], moments[0]), "later moment than MANIFEST")
}
