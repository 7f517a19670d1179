package layering

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

const (
	module = "github.com/colomdb/colom/"
	// dev is outside the order. It may import anything, and only tests import it.
	dev = "internal/dev"
)

// row is folders at one height. Each stands for all packages in and under it.
type row struct {
	folders []string
	// apart says that they do not import each other. Otherwise each may import those to its right.
	apart bool
}

// rows runs from the top down, as the table in docs/architecture.md does. The places of
// adapter and sqldriver are kept for packages of those names.
var rows = []row{
	{folders: []string{"cmd/colom", "adapter"}},
	{folders: []string{"ycsb", "server", "client"}},
	{folders: []string{"internal/remote", "proto"}},
	{folders: []string{"internal/tool"}},
	{folders: []string{"sqldriver", "table"}},
	{folders: []string{"internal/sql"}},
	{folders: []string{"db"}},
	{folders: []string{"internal/engine"}},
	{folders: []string{"compaction"}},
	{folders: []string{"internal/lsm"}},
	{folders: []string{"costmodel", "internal/cost"}},
	{folders: []string{"memtable", "vest", "sstable"}, apart: true},
	{folders: []string{"internal/run"}},
	{folders: []string{"internal/column"}},
	{folders: []string{"simd"}},
	{folders: []string{"internal/base"}},
}

func within(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, folder+"/")
}

// place is where a folder stands in rows.
type place struct{ row, column int }

func placeOf(path string) (place, bool) {
	for r := range rows {
		for c, folder := range rows[r].folders {
			if within(path, folder) {
				return place{r, c}, true
			}
		}
	}
	return place{}, false
}

// mayImport takes paths within the module.
func mayImport(from, to string) bool {
	if within(from, dev) {
		return true
	}
	own, ownKnown := placeOf(from)
	other, otherKnown := placeOf(to)
	switch {
	case !ownKnown || !otherKnown:
		return false
	case own == other:
		return true
	case own.row == other.row:
		return own.column < other.column && !rows[own.row].apart
	}
	return own.row < other.row
}

func TestTheRuleTellsUpFromDown(t *testing.T) {
	for _, c := range []struct {
		from, to string
		allowed  bool
	}{
		{"db", "internal/engine", true},
		{"internal/engine", "db", false},
		{"internal/base/vfs", "simd", false},
		{"internal/lsm/wal", "internal/lsm/manifest", true},
		{"costmodel", "internal/cost/planner", true},
		{"internal/cost/planner", "costmodel", false},
		{"vest", "sstable", false},
		{"internal/dev/golden", "server", true},
		{"server", "internal/dev/testenv", false},
		{"db", "internal/elsewhere", false},
	} {
		if got := mayImport(c.from, c.to); got != c.allowed {
			t.Errorf("%s may import %s: %v, want %v", c.from, c.to, got, c.allowed)
		}
	}
}

// Files for one system have imports that the others never see, so each system is asked.
func TestImportsPointDown(t *testing.T) {
	for _, system := range []string{"linux", "darwin", "windows"} {
		t.Setenv("GOOS", system)
		for _, line := range testenv.GoList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...") {
			paths := strings.Fields(line)
			from := strings.TrimPrefix(paths[0], module)
			if _, known := placeOf(from); !known && !within(from, dev) {
				t.Errorf("%s is in no folder of the table", from)
			}
			for _, path := range paths[1:] {
				to, ours := strings.CutPrefix(path, module)
				if ours && !mayImport(from, to) {
					t.Errorf("on %s, %s imports %s, which is not below it", system, from, to)
				}
			}
		}
	}
}

func TestInternalHasTheFoldersOfTheTableAndNoOthers(t *testing.T) {
	want := []string{dev}
	for _, r := range rows {
		for _, folder := range r.folders {
			if within(folder, "internal") {
				want = append(want, folder)
			}
		}
	}
	slices.Sort(want)
	entries, err := os.ReadDir("../..")
	testenv.Check(t, err)
	var got []string
	for _, e := range entries {
		got = append(got, "internal/"+e.Name())
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheLibraryPullsInNoServerOrCommandLineCode(t *testing.T) {
	for _, path := range testenv.GoList(t, "-deps", module+"db", module+"table") {
		for _, unwanted := range []string{"google.golang.org/grpc", "hashicorp/raft", "apache/arrow", "go-ycsb", "spf13/", "progressbar"} {
			if strings.Contains(path, unwanted) {
				t.Errorf("db or table depends on %s", path)
			}
		}
	}
}
