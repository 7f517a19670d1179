package export

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestAFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	attempt := func(text string, failure error, want string, files int) {
		t.Helper()
		err := ToFile(path, func(file *os.File) error {
			_, err := file.WriteString(text)
			return errors.Join(err, failure)
		})
		got, _ := os.ReadFile(path)
		left, _ := os.ReadDir(dir)
		if !errors.Is(err, failure) || string(got) != want || len(left) != files {
			t.Fatalf("got %v and %q among %v", err, got, left)
		}
	}
	attempt("half", errFull, "", 0)
	attempt("first", nil, "first", 1)
	attempt("half", errFull, "first", 1)
	if runtime.GOOS == "windows" {
		return
	}
	target := filepath.Join(dir, "target")
	if err := errors.Join(os.Chmod(path, 0o600), os.Rename(path, target), os.Symlink("target", path)); err != nil {
		t.Fatal(err)
	}
	attempt("new", nil, "new", 2)
	if info, err := os.Stat(target); err != nil || info.Mode() != 0o600 || info.Size() != 3 {
		t.Errorf("the target of the link is %v, %v", info, err)
	}
}
