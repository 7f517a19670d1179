//go:build !(386 || arm || mips || mipsle)

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// countOf returns how many operations of one kind a ycsb table reports.
func countOf(table, operation string) int {
	total := 0
	for _, match := range regexp.MustCompile(` `+operation+` +([0-9,]+) `).FindAllStringSubmatch(table, -1) {
		n, _ := strconv.Atoi(strings.ReplaceAll(match[1], ",", ""))
		total += n
	}
	return total
}

func TestEveryWorkloadKeepsItsDataOnOneAndFourThreads(t *testing.T) {
	testenv.SkipUnderRace(t)
	const records = 3000
	dir := t.TempDir()
	shared := []string{dir, "-p", "dataintegrity=true", "-p", "recordcount=" + strconv.Itoa(records), "-p", "operationcount=600"}
	if n := countOf(succeed(t, slices.Concat([]string{"ycsb", "load", "--threads", "4"}, shared)...), "insert"); n != records {
		t.Fatalf("loaded %d records", n)
	}
	succeed(t, "compact", dir)
	loaded := strings.Split(succeed(t, "scan", dir), "\n")

	// Each run numbers its inserts from recordcount, so the longest decides.
	inserted := 0
	for _, threads := range []string{"1", "4"} {
		for _, workload := range []string{"a", "b", "c", "d", "e", "f"} {
			out := succeed(t, slices.Concat([]string{"ycsb", "run", "--workload", workload, "--threads", threads}, shared)...)
			wantContains(t, out, "\n"+strings.ToUpper(workload)+" ", "threads   "+threads)
			inserted = max(inserted, countOf(out, "insert"))
		}
	}
	found := map[string]bool{}
	for line := range strings.SplitSeq(succeed(t, "scan", dir), "\n") {
		found[line] = true
	}
	if len(loaded)-1 != records || len(found)-1 != records+inserted {
		t.Errorf("scans found %d and then %d records, want %d and %d more", len(loaded)-1, len(found)-1, records, inserted)
	}
	for _, line := range loaded {
		if !found[line] {
			t.Fatalf("lost or changed: %.60s", line)
		}
	}
}

func TestAFailedOperationExitsWithOne(t *testing.T) {
	dir := t.TempDir()
	shared := []string{dir, "-p", "recordcount=3", "-p", "insertorder=ordered"}
	succeed(t, slices.Concat([]string{"ycsb", "load"}, shared)...)
	run := slices.Concat([]string{"ycsb", "run", "--workload", "c"}, shared)
	wantFailure(t, exitFailed, "wrong value", slices.Concat(run, []string{"-p", "dataintegrity=true"})...)
	wantFailure(t, exitFailed, "has 10 fields", slices.Concat(run, []string{"-p", "fieldcount=11"})...)
	succeed(t, "delete", dir, "usertable:user1")
	wantFailure(t, exitFailed, `"usertable:user1"`, run...)
}

func TestSettingsOverrideFilesAndFilesTheWorkload(t *testing.T) {
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "mine")
	testenv.Check(t, os.WriteFile(file, []byte("recordcount=20\noperationcount=7\nthreadcount=2\nreadproportion=0\n"), 0o600))
	succeed(t, "ycsb", "load", dir, "-P", file)
	out := succeed(t, "ycsb", "run", dir, "-P", file, "-p", "operationcount=9")
	if countOf(out, "update") != 9 {
		t.Errorf("want 9 updates:\n%s", out)
	}
	wantContains(t, out, "custom", "threads   2")
	out = succeed(t, "ycsb", "run", dir, "-P", file, "--workload", "F", "--threads", "3")
	if countOf(out, "read-modify-write") != 7 {
		t.Errorf("want 7 read-modify-writes:\n%s", out)
	}
	wantContains(t, out, "threads   3")
}

var smallSuite = []string{"ycsb", "-p", "recordcount=2000", "-p", "operationcount=500"}

func TestBareYCSBPrintsOneTableAndLeavesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	tmp := t.TempDir()
	out, err := process(t, tmp, smallSuite...).CombinedOutput()
	testenv.Check(t, err)
	// Anchored, so that anything go-ycsb prints by itself fails the test.
	shape := `^workload .*\nload .*\n` + `A .*\n .*\nB .*\n .*\nC .*\nD .*\n .*\nE .*\n .*\nF .*\n .*\n\n` +
		`threads .*\nkernels .*\nplan .*\nloaded +2,000 entries in 1 VEST .*, 0 in memory\nfinally .*\n$`
	if !regexp.MustCompile(shape).Match(out) {
		t.Errorf("got:\n%s", out)
	}
	wantEmpty(t, tmp)
}

func TestATerminalGetsProgressBars(t *testing.T) {
	testenv.SkipUnderRace(t)
	wantContains(t, invoke(true, smallSuite...).err, "load", "0/2000", "F ", "0/500")
}

func TestCtrlCRemovesTheTemporaryStore(t *testing.T) {
	testenv.SkipUnderRace(t)
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot be sent an interrupt on Windows")
	}
	tmp := t.TempDir()
	var message strings.Builder
	cmd := process(t, tmp, "ycsb", "-p", "target=100")
	cmd.Stderr = &message
	testenv.Check(t, cmd.Start())
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	for started := false; !started; {
		select {
		case err := <-exited:
			t.Fatalf("ended by itself: %v: %s", err, &message)
		default:
			files, err := filepath.Glob(filepath.Join(tmp, "*", "*"))
			testenv.Check(t, err)
			started = len(files) > 0
		}
	}
	testenv.Check(t, cmd.Process.Signal(os.Interrupt))
	if err := <-exited; cmd.ProcessState.ExitCode() != exitFailed || message.String() != "colom: interrupted\n" {
		t.Errorf("got %v: %s", err, &message)
	}
	wantEmpty(t, tmp)
}
