package db_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func open(t *testing.T, dir string, opts *db.Options) *db.DB {
	t.Helper()
	d, err := db.Open(dir, opts)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func put(t *testing.T, d *db.DB, key, value string) {
	t.Helper()
	testenv.Check(t, d.Put([]byte(key), []byte(value)))
}

// holding returns what the default keyspace of a closed store holds, as text.
func holding(dir string) (string, error) {
	d, err := db.Open(dir, &db.Options{ReadOnly: true})
	if err != nil {
		return "", err
	}
	var pairs []string
	for e, readErr := range d.All(db.Range{}) {
		pairs, err = append(pairs, fmt.Sprintf("%s=%s", e.Key, e.Value)), readErr
	}
	return strings.Join(pairs, " "), errors.Join(err, d.Close())
}

func wantHolding(t *testing.T, dir, want string) {
	t.Helper()
	if got, err := holding(dir); err != nil || got != want {
		t.Errorf("%s holds %q, %v, want %q", dir, got, err, want)
	}
}

func filesOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	testenv.Check(t, err)
	files := make(map[string]string)
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		testenv.Check(t, err)
		files[e.Name()] = string(data)
	}
	return files
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody move or remove what a store has open")
	}
}

// otherStore makes a closed store with a run and a log, and returns its files.
func otherStore(t *testing.T, dir string) map[string]string {
	d := open(t, dir, nil)
	put(t, d, "other", "1")
	testenv.Check(t, d.Flush())
	put(t, d, "other", "2")
	testenv.Check(t, d.Close())
	return filesOf(t, dir)
}

func TestAStoreKeepsToTheDirectoryThatItOpened(t *testing.T) {
	needUnix(t)
	// Each makes the path "via/data" lead to the other store, and returns where the first now is.
	for name, confuse := range map[string]func(t *testing.T, here, there string) string{
		"the working directory changes": func(t *testing.T, here, there string) string {
			t.Chdir(there)
			return filepath.Join(here, "real", "data")
		},
		"a link is pointed elsewhere": func(t *testing.T, here, there string) string {
			testenv.Check(t, errors.Join(os.Remove("via"), os.Symlink(filepath.Join(there, "real"), "via")))
			return filepath.Join(here, "real", "data")
		},
		"it is renamed and replaced": func(t *testing.T, here, there string) string {
			testenv.Check(t, errors.Join(os.Rename("real/data", "moved"), os.Rename(filepath.Join(there, "real", "data"), "real/data")))
			return filepath.Join(here, "moved")
		},
		"its parent is renamed and replaced": func(t *testing.T, here, there string) string {
			testenv.Check(t, errors.Join(os.Rename("real", "moved"), os.Rename(filepath.Join(there, "real"), "real")))
			return filepath.Join(here, "moved", "data")
		},
	} {
		t.Run(name, func(t *testing.T) {
			here, there := t.TempDir(), t.TempDir()
			for _, dir := range []string{here, there} {
				testenv.Check(t, errors.Join(os.Mkdir(filepath.Join(dir, "real"), 0o755), os.Symlink("real", filepath.Join(dir, "via"))))
			}
			before := otherStore(t, filepath.Join(there, "via", "data"))
			t.Chdir(here)
			d := open(t, "via/data", &db.Options{NoMmap: true, MemoryLimit: 1 << 20})
			put(t, d, "a", "1")
			own := confuse(t, here, there)

			testenv.Check(t, d.Flush())
			put(t, d, "b", "2")
			l, err := d.NewLoader(nil)
			testenv.Check(t, err)
			for range 10 { // enough to spill
				testenv.Check(t, l.Put([]byte("c"), make([]byte, 100<<10)))
			}
			testenv.Check(t, errors.Join(l.Put([]byte("c"), []byte("3")), l.Commit(t.Context()), d.Compact(t.Context(), db.Range{})))
			put(t, d, "d", "4")
			checkpoint := filepath.Join(t.TempDir(), "copy")
			testenv.Check(t, errors.Join(d.Sync(), d.Checkpoint(checkpoint), d.Close()))

			wantHolding(t, own, "a=1 b=2 c=3 d=4")
			wantHolding(t, checkpoint, "a=1 b=2 c=3 d=4")
			if !maps.Equal(filesOf(t, "via/data"), before) {
				t.Error("the other store has been changed")
			}
		})
	}
}

func TestAReaderOpensItsRunsAgainInItsOwnDirectory(t *testing.T) {
	here := t.TempDir()
	t.Chdir(here)
	const keyspaces = 100 // more runs than a store keeps open
	d := open(t, "data", nil)
	for i := range keyspaces {
		k, err := d.Keyspace(fmt.Sprint(i))
		testenv.Check(t, errors.Join(err, k.Put(nil, fmt.Append(nil, i))))
	}
	testenv.Check(t, errors.Join(d.Flush(), d.Close()))
	d = open(t, "data", &db.Options{ReadOnly: true, NoMmap: true, MemoryLimit: 1 << 20})
	t.Chdir(t.TempDir())
	testenv.Check(t, d.Checkpoint("copy"))
	for i := range keyspaces {
		k, err := d.Keyspace(fmt.Sprint(i))
		testenv.Check(t, err)
		if value, err := k.Get(nil); string(value) != fmt.Sprint(i) {
			t.Fatalf("keyspace %d holds %q, %v", i, value, err)
		}
	}
}

func TestWritesSayThatTheDirectoryOrTheLockIsGone(t *testing.T) {
	needUnix(t)
	lock := func(dir string) string { return filepath.Join(dir, "LOCK") }
	for name, c := range map[string]struct {
		harm func(dir string) error
		kept bool
	}{
		"the directory is removed":  {os.RemoveAll, false},
		"the directory is replaced": {func(dir string) error { return errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o755)) }, false},
		"the lock is removed":       {func(dir string) error { return os.Remove(lock(dir)) }, true},
		"the lock is renamed":       {func(dir string) error { return os.Rename(lock(dir), lock(dir)+".old") }, true},
		"the lock is replaced":      {func(dir string) error { return errors.Join(os.Remove(lock(dir)), os.WriteFile(lock(dir), nil, 0o644)) }, true},
	} {
		for first := range 4 {
			dir := filepath.Join(t.TempDir(), "data")
			d := open(t, dir, nil)
			put(t, d, "a", "1")
			testenv.Check(t, errors.Join(d.Sync(), c.harm(dir)))
			calls := []func() error{func() error { return d.Put([]byte("b"), nil) }, d.Sync, d.Flush, d.Close}
			for i, call := range calls[first:] {
				if i == len(calls[first:])-1 {
					if value, err := d.Get([]byte("a")); string(value) != "1" {
						t.Errorf("%s: a read gives %q, %v", name, value, err)
					}
				}
				if err := call(); err == nil || !strings.Contains(err.Error(), "is gone") {
					t.Errorf("%s: call %d gives %v", name, first+i, err)
				}
			}
			if c.kept {
				wantHolding(t, dir, "a=1")
			} else if entries, _ := os.ReadDir(dir); len(entries) > 0 {
				t.Errorf("%s: its path now holds %v", name, entries)
			}
		}
	}
}

func TestRemovingTheLockLetsNoOtherInWhileTheStoreIsOpen(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux can lock the directory itself")
	}
	dir := t.TempDir()
	d := open(t, dir, nil)
	put(t, d, "a", "1")
	testenv.Check(t, os.Remove(filepath.Join(dir, "LOCK")))
	for _, readOnly := range []bool{false, true} {
		if second, err := db.Open(dir, &db.Options{ReadOnly: readOnly}); !errors.Is(err, db.ErrLocked) {
			t.Errorf("a second open gives %v", err)
			_ = second.Close()
		}
	}
}

func TestALogThatIsRemovedUnderTheStoreLosesNoWrite(t *testing.T) {
	needUnix(t)
	for _, syncs := range []bool{true, false} {
		dir := t.TempDir()
		d := open(t, dir, nil)
		put(t, d, "a", "1")
		logs, err := filepath.Glob(filepath.Join(dir, "*.wal"))
		testenv.Check(t, errors.Join(err, d.Sync(), os.Remove(logs[0])))
		// The store may have noticed by itself, and flushed.
		if syncs && d.Sync() == nil && d.Stats().Flushes == 0 {
			t.Error("Sync succeeds without the log")
		}
		testenv.Check(t, d.Close())
		wantHolding(t, dir, "a=1")
	}
}
