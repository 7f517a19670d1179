package newstore

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/layout"
)

var errFailed = errors.New("the work failed")

// putting returns work that leaves a key in a run and another in the log.
func putting(key string) func(string) error {
	return func(path string) error {
		store, err := db.Open(path, nil)
		if err != nil {
			return err
		}
		return errors.Join(store.Put([]byte(key), nil), store.Flush(), store.Put([]byte(key+"2"), nil), store.Close())
	}
}

func failing(path string) error { return errors.Join(putting("lost")(path), errFailed) }

func wantKeys(t *testing.T, dir string, want ...string) {
	t.Helper()
	store, err := db.Open(dir, nil)
	testenv.Check(t, err)
	var got []string
	for e, err := range store.All(db.Range{}) {
		testenv.Check(t, err)
		got = append(got, string(e.Key))
	}
	testenv.Check(t, store.Close())
	if !slices.Equal(got, want) {
		t.Errorf("%s holds %q, want %q", dir, got, want)
	}
}

func wantUnfinished(t *testing.T, dir string) {
	t.Helper()
	store, err := db.Open(dir, nil)
	if err == nil {
		testenv.Check(t, store.Close())
	}
	if err == nil || !strings.Contains(err.Error(), "unfinished") {
		t.Errorf("opening %s: got %v", dir, err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func names(t *testing.T, dir string) []string {
	t.Helper()
	list, err := vfs.OS{}.List(dir)
	testenv.Check(t, err)
	return list
}

func TestANewStoreAppearsOnlyWhenItsWorkIsDone(t *testing.T) {
	for _, dir := range []string{t.TempDir(), filepath.Join(t.TempDir(), "a", "b", "store")} {
		testenv.Check(t, Fill(dir, func(path string) error {
			wantUnfinished(t, dir)
			wantError(t, Fill(dir, putting("rival")), vfs.ErrLocked)
			return putting("k")(path)
		}))
		if left := slices.DeleteFunc(names(t, dir), Owns); len(left) > 0 || slices.Contains(names(t, dir), layout.Unfinished) {
			t.Errorf("left %q", names(t, dir))
		}
		wantKeys(t, dir, "k", "k2")
	}
}

func TestAFailureLeavesWhatWasThere(t *testing.T) {
	top := t.TempDir()
	for _, dir := range []string{top, filepath.Join(top, "a", "b", "store")} {
		wantError(t, Fill(dir, failing), errFailed)
		if left := names(t, top); len(left) > 0 {
			t.Errorf("left %q", left)
		}
	}
	testenv.Check(t, putting("k")(top))
	wantError(t, Fill(top, failing), errFailed)
	wantKeys(t, top, "k", "k2", "lost", "lost2")
}

// killed returns what a kill leaves after that many files have moved up, if there are so many.
func killed(t *testing.T, moved int) (dir string, ok bool) {
	dir = t.TempDir()
	testenv.Check(t, os.WriteFile(filepath.Join(dir, layout.Unfinished), nil, 0o644))
	testenv.Check(t, putting("lost")(filepath.Join(dir, workshop)))
	files := slices.DeleteFunc(names(t, filepath.Join(dir, workshop)), func(name string) bool { return name == layout.Manifest || name == layout.Lock })
	for _, name := range files[:min(moved, len(files))] {
		testenv.Check(t, os.Rename(filepath.Join(dir, workshop, name), filepath.Join(dir, name)))
	}
	return dir, moved <= len(files)
}

func TestWhatAKillLeftIsRefusedUntilItIsFilledAgain(t *testing.T) {
	for moved := 0; ; moved++ {
		dir, ok := killed(t, moved)
		if !ok {
			break
		}
		wantUnfinished(t, dir)
		wantError(t, Fill(dir, failing), errFailed)
		wantUnfinished(t, dir)
		testenv.Check(t, Fill(dir, putting("k")))
		wantKeys(t, dir, "k", "k2")
	}
}

func TestAnUnfinishedBackupIsNotFilled(t *testing.T) {
	dir := t.TempDir()
	testenv.Check(t, putting("k")(dir))
	testenv.Check(t, os.Rename(filepath.Join(dir, layout.Manifest), filepath.Join(dir, layout.Unfinished)))
	before := names(t, dir)
	wantError(t, Fill(dir, putting("other")), db.ErrCorrupt)
	if after := names(t, dir); !slices.Equal(after, before) {
		t.Errorf("%q became %q", before, after)
	}
}

func TestWhatComesToStandAtThePathIsLeftAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody move a directory that is in use")
	}
	for name, replace := range map[string]func(path string) error{
		"a store":            putting("theirs"),
		"an empty directory": func(path string) error { return os.MkdirAll(path, 0o755) },
		"a file":             func(path string) error { return os.WriteFile(path, nil, 0o644) },
	} {
		for _, outcome := range []error{nil, errFailed} {
			for _, taken := range []string{"parent", filepath.Join("parent", "store")} {
				for _, remove := range []bool{false, true} {
					top := t.TempDir()
					path := filepath.Join(top, taken)
					var before []string
					err := Fill(filepath.Join(top, "parent", "store"), func(at string) error {
						testenv.Check(t, putting("k")(at))
						testenv.Check(t, os.Rename(path, filepath.Join(top, "moved")))
						if remove {
							testenv.Check(t, os.RemoveAll(filepath.Join(top, "moved")))
						}
						testenv.Check(t, replace(path))
						before = tree(t, path)
						return outcome
					})
					if after := tree(t, path); err == nil || !slices.Equal(after, before) {
						t.Errorf("%s at %s: got %v, and %q became %q", name, taken, err, before, after)
					}
				}
			}
		}
	}
}

func tree(t *testing.T, top string) (paths []string) {
	t.Helper()
	testenv.Check(t, filepath.WalkDir(top, func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	}))
	return paths
}
