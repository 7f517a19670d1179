// Package golden keeps stores that each format version wrote, to show that they still open whole.
//
// A version's stores, and the code that says what they hold, never change. A new version adds
// its own: a test that is run with COLOM_RECORD=1 writes the stores that are absent.
package golden

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// Copy returns a copy of the store testdata/name, for a test to open. Under COLOM_RECORD=1,
// write makes the store first if there is none.
func Copy(t *testing.T, name string, write func(dir string)) string {
	t.Helper()
	kept, dir := filepath.Join("testdata", name), t.TempDir()
	if _, err := os.Stat(kept); errors.Is(err, fs.ErrNotExist) && os.Getenv("COLOM_RECORD") == "1" {
		written := t.TempDir()
		write(written)
		testenv.Check(t, os.CopyFS(kept, os.DirFS(written)))
	}
	testenv.Check(t, os.CopyFS(dir, os.DirFS(kept)))
	return dir
}
