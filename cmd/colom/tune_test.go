package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func tuneJSON(t *testing.T, args ...string) (result tuning) {
	t.Helper()
	testenv.Check(t, json.Unmarshal([]byte(succeed(t, append([]string{"tune", "--json"}, args...)...)), &result))
	return result
}

// storeToTune has so many keys of 8 bytes, each written twice with 100 bytes.
func storeToTune(t *testing.T, keys int) string {
	dir := t.TempDir()
	store, err := db.Open(dir, nil)
	testenv.Check(t, err)
	for range 2 {
		for i := range keys {
			testenv.Check(t, store.Put(fmt.Appendf(nil, "%08d", i), fmt.Appendf(nil, "%100d", i*i)))
		}
		testenv.Check(t, store.Flush())
	}
	testenv.Check(t, store.Close())
	return dir
}

func TestTuneAgreesWithTheLibrary(t *testing.T) {
	got := tuneJSON(t, strings.Fields("--point 50 --hit-share 0.5 --range 10 --range-length 20 --update 40 "+
		"--entries 50000000 --entry-size 1kB --memtable 16MiB --ratio 6 --levels 7 --filter-budget 0.05GB")...)
	problem := costmodel.Problem{
		Workload: costmodel.Workload{Hits: 25, Misses: 25, Ranges: 10, ScannedEntries: 200, Updates: 40},
		Entries:  5e7, RawBytes: 5e10, MemtableBytes: 16 << 20, Ratio: 6, Levels: 7, FilterBudgetBytes: 5e7,
	}
	want, err := problem.Solve()
	testenv.Check(t, err)
	if total := got.Predicted.Total; !reflect.DeepEqual(got.Plan, want) || total.Nanos != problem.Cost(want) || total.FilterBytes > 5e7 {
		t.Errorf("got %v with %+v, want %v at %v", got.Plan, total, want, problem.Cost(want))
	}
}

func TestTunePrintsThePlanOfTheThesis(t *testing.T) {
	wantContains(t, succeed(t, "tune", "--thesis"), "50% misses, 50% updates", "L0-L6 vest tiered, 10-bit filter; ratio 10", "L1  vest: sstable would add 31.8 ns")
}

func TestTuneWritesAProgramAndSolvesItWithGLPK(t *testing.T) {
	testenv.Program(t, "glpsol")
	path, problem := filepath.Join(t.TempDir(), "plan.lp"), []string{"--entries=100000000", "--filter-budget=100MB", "--disk-budget=25GB"}
	ours, theirs := tuneJSON(t, problem...), tuneJSON(t, append(problem, "--solver=glpk", "--lp", path)...)
	if difference := ours.Objective/theirs.Objective - 1; difference > 1e-6 || difference < -1e-6 {
		t.Errorf("the built-in optimum is %v, and glpsol's %v", ours.Objective, theirs.Objective)
	}
	program, err := os.ReadFile(path)
	testenv.Check(t, err)
	wantContains(t, string(program), "Minimize", "tiered0_L0_compactvest_8", "disk_budget:", "filter_budget:", "Binary")
}

func TestTuneCalibratesOnAStoreAndLeavesItAlone(t *testing.T) {
	testenv.SkipUnderRace(t)
	dir := storeToTune(t, 600)
	files := func() map[string]string {
		contents := make(map[string]string)
		names, err := filepath.Glob(filepath.Join(dir, "*"))
		testenv.Check(t, err)
		for _, name := range names {
			data, err := os.ReadFile(name)
			testenv.Check(t, err)
			contents[name] = string(data)
		}
		return contents
	}
	before := files()
	wantContains(t, succeed(t, "tune", dir, "--disk-budget", "1MiB"), "600 entries of 108 bytes", "measured on 600 entries", "R²", "present ")
	if !maps.Equal(files(), before) {
		t.Error("the store has changed")
	}
}

func TestTunePinsAndUnpins(t *testing.T) {
	dir := storeToTune(t, 10)
	applied := tuneJSON(t, dir, "--range=1", "--ratio=7", "--apply")
	if present := tuneJSON(t, dir).Present; applied.Present.Pinned || !present.Pinned || !reflect.DeepEqual(present.Plan, applied.Plan) || present.Plan.Ratio != 7 {
		t.Errorf("the store had %v, was given %v, and has %v", applied.Present, applied.Plan, present)
	}
	wantOutput(t, "", "tune", dir, "--unpin")
	if tuneJSON(t, dir).Present.Pinned {
		t.Error("the plan is still pinned")
	}
}

func TestTuneSaysWhatIsWrong(t *testing.T) {
	small := storeToTune(t, 10)
	t.Chdir(t.TempDir())
	for line, message := range map[string]string{
		"a b":                       `"b" is one too many`,
		"--apply":                   "need a DIR",
		"s --unpin --apply":         "no other flag",
		"--point -1":                "--point is -1",
		"--update NaN":              "--update is NaN",
		"--point 0":                 "must be above 0",
		"--point 1 --hit-share 2":   "--hit-share is 2",
		"--range-length 5":          "needs --range",
		"--disk-budget 5parsecs":    "want a size",
		"--filter-budget 0":         "want a size",
		"--memtable 1ki":            "want a size",
		"--entries -5":              "entries is -5",
		"--ratio 33":                "ratio is 33",
		"--solver cplex":            "builtin or glpk",
		"--optimize fun":            "speed or size",
		"--sample 3":                "--sample is 3",
		"--thesis --disk-budget 1b": "store of its own",
	} {
		wantFailure(t, exitUsage, message, append([]string{"tune"}, strings.Fields(line)...)...)
	}
	wantFailure(t, exitFailed, "the smallest possible is", "tune", "--entries=1000000", "--disk-budget=1MB", "--lp=plan.lp")
	wantFailure(t, exitFailed, "at least 256 entries, and has 10", "tune", small, "--calibrate")
	wantFailure(t, exitFailed, "absent", "tune", "absent", "--apply")
	wantFailure(t, exitFailed, "absent", "tune", "absent", "--unpin")
	t.Setenv("PATH", t.TempDir())
	wantFailure(t, exitFailed, "install GLPK", "tune", "--solver=glpk")
	wantEmpty(t, ".")
}
