package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/syndtr/goleveldb/leveldb"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// countFiles counts dir and all that is under it, while that changes.
func countFiles(dir string) (count int) {
	_ = filepath.WalkDir(dir, func(_ string, _ os.DirEntry, err error) error {
		if err == nil {
			count++
		}
		return nil
	})
	return count
}

// killAt runs a command, and kills it once dir has come to that many files.
func killAt(t *testing.T, dir string, files int, args []string) {
	cmd := process(t, t.TempDir(), args...)
	testenv.Check(t, cmd.Start())
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	for len(exited) == 0 && countFiles(dir) < files {
		runtime.Gosched()
	}
	_ = cmd.Process.Kill() // it may have ended
	t.Logf("%s at %d files: %v", args[0], files, <-exited)
}

func TestAKilledCommandLeavesNoStoreThatPassesForItsResult(t *testing.T) {
	testenv.SkipUnderRace(t)
	const rows = 5000
	t.Chdir(t.TempDir())
	saveAs(t, "a.csv", "n,text\n"+strings.Repeat("1,x\n", rows))
	old, err := leveldb.OpenFile("old", nil)
	testenv.Check(t, err)
	for i := range rows {
		testenv.Check(t, old.Put(fmt.Append(nil, i), nil, nil))
	}
	testenv.Check(t, old.Close())

	for line, reader := range map[string]string{
		"import DIR t a.csv":                                 "scan DIR --keyspace t",
		"migrate --from leveldb old DIR":                     "scan DIR",
		"ycsb load DIR -p recordcount=5000 -p fieldlength=1": "scan DIR",
	} {
		for files := 1; files <= 6; files++ {
			dir := fmt.Sprint(strings.Fields(line)[0], files)
			killAt(t, dir, files, on(dir, line))
			if got := invoke(false, "stats", dir); got.status != exitDone {
				if countFiles(dir) > 0 {
					wantContains(t, strings.ToLower(got.err), "unfinished")
					wantContains(t, strings.ToLower(invoke(false, "put", dir, "k", "v").err), "unfinished")
				}
				succeed(t, on(dir, line)...)
			}
			if got := invoke(false, on(dir, reader)...); strings.Count(got.out, "\n") != rows {
				t.Errorf("%s opens with %d of %d entries %s", dir, strings.Count(got.out, "\n"), rows, got.err)
			}
		}
	}
}
