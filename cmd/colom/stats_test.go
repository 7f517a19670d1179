package main

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func readStats(t *testing.T, dir string) db.Stats {
	t.Helper()
	var stats db.Stats
	testenv.Check(t, json.Unmarshal([]byte(succeed(t, "stats", dir, "--json")), &stats))
	return stats
}

func TestCompactLeavesOneRunOfLiveKeys(t *testing.T) {
	dir := t.TempDir()
	for _, key := range []string{"a", "b", "c", "a"} {
		succeed(t, "put", dir, key, "v")
	}
	succeed(t, "delete", dir, "b")
	for _, flags := range [][]string{nil, {"--optimize", "size"}, {"--optimize", "speed"}} {
		wantContains(t, succeed(t, append([]string{"compact", dir}, flags...)...), "after   2 entries in 1 VEST")
		stats := readStats(t, dir)
		if sum := sumLevels(stats); sum.Runs != 1 || sum.Entries != 2 || stats.MemtableEntries != 0 {
			t.Errorf("with %v: %+v", flags, stats)
		}
		wantOutput(t, "a\tv\nc\tv\n", "scan", dir)
	}
}

func TestCompactWarnsThatAPinnedPlanComesBeforeOptimize(t *testing.T) {
	dir := t.TempDir()
	succeed(t, "put", dir, "k", "v")
	succeed(t, "tune", dir, "--apply")
	succeed(t, "compact", dir)
	if got := invoke(false, "compact", dir, "--optimize", "size"); got.status != exitDone || !strings.Contains(got.err, "--unpin") {
		t.Errorf("got %+v", got)
	}
}

func TestStatsNamesTheKernelsAndThePlan(t *testing.T) {
	dir := t.TempDir()
	succeed(t, "put", dir, "k", "v")
	stats := readStats(t, dir)
	if !slices.Contains([]string{"avx512", "avx2", "portable"}, stats.Kernels) {
		t.Errorf("kernels are %q", stats.Kernels)
	}
	wantContains(t, succeed(t, "stats", dir), stats.Kernels, stats.Plan.String())

	cmd := process(t, dir, "stats", dir)
	cmd.Env = append(cmd.Env, "COLOM_SIMD=portable")
	out, err := cmd.Output()
	testenv.Check(t, err)
	wantContains(t, string(out), "kernels   portable\n")
}

func TestInspectShowsFormatsAndColumns(t *testing.T) {
	dir := t.TempDir()
	for _, key := range []string{"a", "b", "c"} {
		succeed(t, "put", dir, key, "value of "+key)
	}
	succeed(t, "compact", dir)
	files, err := filepath.Glob(filepath.Join(dir, "*.vest"))
	testenv.Check(t, err)
	if len(files) != 1 {
		t.Fatalf("VEST files: %v", files)
	}
	for _, path := range []string{dir, files[0]} {
		wantContains(t, succeed(t, "inspect", path), "VEST: 1 file", "3 entries", "encoding", "key", "value", "constant")
	}
	wantFailure(t, exitFailed, "main.go", "inspect", "main.go")
}
