package layering

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

const module = "github.com/colomdb/colom/"

// tiers runs from the top down. A package may import its own tier only where
// that is marked with a star, and otherwise only lower ones. An internal package
// that is not named is in the lower internal tier.
var tiers = []string{
	"* cmd",
	"ycsb",
	"* server client proto internal/remote internal/tool internal/dev/querygen",
	"* table internal/sql",
	"db",
	"internal/engine",
	"compaction",
	"internal/lsm/chore",
	"costmodel",
	"internal/hook internal/lsm/storetar",
	"internal/lsm/runfile internal/lsm/extsort internal/lsm/colscan",
	"memtable vest sstable",
	"* internal",
	"simd",
}

func tierOf(t *testing.T, path string) int {
	for path = strings.TrimPrefix(path, module); ; {
		for i, tier := range tiers {
			if strings.Contains(" "+tier+" ", " "+path+" ") {
				return i
			}
		}
		slash := strings.LastIndex(path, "/")
		if slash < 0 {
			t.Fatalf("package %s has no tier", path)
		}
		path = path[:slash]
	}
}

func goList(t *testing.T, args ...string) []string {
	out, err := exec.Command(testenv.Program(t, "go"), append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func TestImportsPointDown(t *testing.T) {
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...") {
		paths := strings.Fields(line)
		own := tierOf(t, paths[0])
		for _, imported := range paths[1:] {
			if !strings.HasPrefix(imported, module) || strings.HasPrefix(imported, paths[0]+"/") {
				continue
			}
			if other := tierOf(t, imported); other < own || other == own && tiers[own][0] != '*' {
				t.Errorf("%s imports %s, which is not below it", paths[0], imported)
			}
		}
	}
}

func TestTheLibraryPullsInNoServerOrCommandLineCode(t *testing.T) {
	for _, path := range goList(t, "-deps", module+"db") {
		for _, unwanted := range []string{"google.golang.org/grpc", "hashicorp/raft", "apache/arrow", "go-ycsb", "spf13/", "progressbar"} {
			if strings.Contains(path, unwanted) {
				t.Errorf("db depends on %s", path)
			}
		}
	}
}
