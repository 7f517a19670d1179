// Package surface compares what users can rely on with its record in api/, one fact to a line.
package surface

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// Check fails if a recorded line is gone, or a line is not recorded. With COLOM_RECORD=1
// it records new lines. It never removes one.
func Check(t testing.TB, path string, lines []string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	if gone := without(recorded, lines); len(gone) > 0 {
		t.Errorf("this would break programs that rely on these lines of %s:\n%s", path, strings.Join(gone, "\n"))
	}
	added := without(lines, recorded)
	if len(added) > 0 && os.Getenv("COLOM_RECORD") == "1" {
		all := slices.Compact(slices.Sorted(slices.Values(append(recorded, added...))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("these would be promised for good; if that is meant, make api adds them to %s:\n%s", path, strings.Join(added, "\n"))
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
