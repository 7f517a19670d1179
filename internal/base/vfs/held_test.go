//go:build unix

package vfs

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func hold(t *testing.T, path string) *HeldDir {
	d, err := HoldDir(path)
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, d.Close()) })
	return d
}

func TestThePathOutlastsAChangeOfTheWorkingDirectoryOrOfALink(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.Check(t, errors.Join(os.MkdirAll("a/data", 0o755), os.Symlink("a", "link")))
	testenv.Check(t, os.WriteFile("a/data/file", nil, 0o644))
	d := hold(t, "link/data")
	testenv.Check(t, os.Remove("link"))
	t.Chdir(t.TempDir())
	_, err := os.Stat(d.Path("file"))
	testenv.Check(t, errors.Join(err, d.Check()))
}

func TestADirectoryThatHasTakenThePlaceIsLeftAlone(t *testing.T) {
	path, moved := filepath.Join(t.TempDir(), "data"), filepath.Join(t.TempDir(), "moved")
	testenv.Check(t, os.MkdirAll(filepath.Join(path, "inner"), 0o755))
	d := hold(t, path)
	during := d.Within(func() error { return os.Rename(path, moved) })
	testenv.Check(t, os.MkdirAll(filepath.Join(path, "inner"), 0o755))
	after := d.Within(func() error { return os.RemoveAll(d.Path("inner")) })
	if !errors.Is(during, ErrMoved) || !errors.Is(after, ErrMoved) {
		t.Errorf("got %v during the rename, and %v after it", during, after)
	}
	testenv.Check(t, d.RemoveAll("inner"))
	_, other := os.Stat(filepath.Join(path, "inner"))
	_, own := os.Stat(filepath.Join(moved, "inner"))
	if other != nil || own == nil {
		t.Errorf("the other directory gives %v, and the held one %v", other, own)
	}
}
