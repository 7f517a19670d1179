package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestInspectWritesThePageWholeOrNotAtAll(t *testing.T) {
	dir, out := t.TempDir(), filepath.Join(t.TempDir(), "page.html")
	succeed(t, "put", dir, "key", "value")
	succeed(t, "compact", dir)
	files, err := filepath.Glob(filepath.Join(dir, "*.vest"))
	testenv.Check(t, err)
	page := func() string {
		data, err := os.ReadFile(out)
		testenv.Check(t, err)
		return string(data)
	}

	wantOutput(t, "", "inspect", dir, "--html", out)
	wantContains(t, page(), "<h2>Tree</h2>", "<h2>Columns</h2>", "only in the memory of the process", "</html>")
	wantOutput(t, "", "inspect", files[0], "--html", out)
	wantContains(t, page(), filepath.Base(files[0]), "<h2>Columns</h2>", "</html>")
	wantContains(t, succeed(t, "inspect", dir, "--html", "-"), "<h2>Tree</h2>")

	before := page()
	wantFailure(t, exitFailed, "main.go", "inspect", "main.go", "--html", out)
	wantFailure(t, exitUsage, "--html is empty", "inspect", dir, "--html=")
	wantFailure(t, exitUsage, "itself", "inspect", files[0], "--html", files[0])
	if page() != before {
		t.Error("a failure changed the page")
	}
	testenv.Check(t, os.Remove(out))
	wantEmpty(t, filepath.Dir(out))
}
