//go:build unix

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// eachWriter runs a test for each command that writes a file, in a directory with
// the store s. args lacks only the file's name, and the output starts with start.
func eachWriter(t *testing.T, test func(t *testing.T, args []string, start string)) {
	for start, args := range map[string][]string{
		"n\n1\n":      {"query", "s", "SELECT n FROM t LIMIT 1", "--format=csv", "--output"},
		"<!doctype":   {"inspect", "s", "--html"},
		"\\ the plan": {"tune", "s", "--lp"},
	} {
		t.Run(args[0], func(t *testing.T) {
			importForQueries(t)
			test(t, args, start)
		})
	}
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testenv.Check(t, err)
	return strings.ToLower(string(data))
}

func wantStart(t *testing.T, path, start string) {
	t.Helper()
	if got := textOf(t, path); !strings.HasPrefix(got, start) {
		t.Errorf("%s starts with %.40q, want %q", path, got, start)
	}
}

func TestOutputToADescriptorKeepsWhatItsFileHolds(t *testing.T) {
	testenv.SkipUnderRace(t)
	eachWriter(t, func(t *testing.T, args []string, start string) {
		testenv.Check(t, os.Symlink("/dev/stdout", "link"))
		for _, name := range []string{"/dev/stdout", "/dev/stderr", "/dev/fd/3", "link", "-"} {
			// These are the shell's >> and the > of a group of commands.
			for _, flag := range []int{os.O_APPEND, 0} {
				log, err := os.OpenFile("log", os.O_WRONLY|os.O_CREATE|os.O_TRUNC|flag, 0o644)
				testenv.Check(t, err)
				_, err = log.WriteString("before\n")
				testenv.Check(t, err)
				cmd := process(t, t.TempDir(), append(args, name)...)
				cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = log, log, []*os.File{log}
				testenv.Check(t, cmd.Run())
				_, err = log.WriteString("after\n")
				testenv.Check(t, errors.Join(err, log.Close()))
				if got := textOf(t, "log"); !strings.HasPrefix(got, "before\n"+start) || !strings.HasSuffix(got, "after\n") {
					t.Errorf("%s, flag %#x: got %.40q", name, flag, got)
				}
			}
		}
	})
}

func TestOutputToADescriptorThatIsOnlyReadOrClosedIsRefused(t *testing.T) {
	importForQueries(t)
	input, err := os.Open("a.csv")
	testenv.Check(t, err)
	for _, number := range []uintptr{input.Fd(), 1 << 30} {
		wantFailure(t, exitFailed, "not open for writing", "query", "s", "SELECT n FROM t", "--output", fmt.Sprint("/dev/fd/", number))
	}
	testenv.Check(t, input.Close())
	wantStart(t, "a.csv", "n,text")
}

func TestOutputGoesThroughLinks(t *testing.T) {
	eachWriter(t, func(t *testing.T, args []string, start string) {
		old := strings.Repeat("old\n", 100_000)
		saveAs(t, "hard", old)
		saveAs(t, "target", old)
		testenv.Check(t, errors.Join(
			os.Link("hard", "twin"), os.Symlink("target", "soft"), os.Symlink("soft", "chain"), os.Symlink("loop", "loop"),
			os.MkdirAll("deep/er", 0o755), os.Symlink("deep/er", "short"), os.Symlink("../absent", "deep/er/dangling")))
		for name, other := range map[string]string{"hard": "twin", "chain": "target", "short/dangling": "deep/absent"} {
			before, err := os.Lstat(name)
			testenv.Check(t, err)
			succeed(t, append(args, name)...)
			if after, err := os.Lstat(name); err != nil || !os.SameFile(before, after) {
				t.Errorf("%s was replaced: %v", name, err)
			}
			wantStart(t, other, start)
			if strings.HasSuffix(textOf(t, other), "old\n") {
				t.Errorf("%s has its old end", other)
			}
		}
		wantFailure(t, exitFailed, "loop", append(args, "loop")...)
		wantFailure(t, exitFailed, "directory", append(args, "deep")...)
		if left, _ := filepath.Glob(".colom*"); left != nil {
			t.Errorf("left %q", left)
		}
	})
}

func TestAFailedQueryLeavesAHardLinkedFileAsItWas(t *testing.T) {
	importForQueries(t)
	saveAs(t, "out", "old")
	testenv.Check(t, os.Link("out", "twin"))
	wantFailure(t, exitFailed, "colom: ", "query", "s", "SELECT sum(n) FROM t", "--output", "out")
	wantStart(t, "twin", "old")
}

func TestOutputGoesIntoPipesAndDevices(t *testing.T) {
	eachWriter(t, func(t *testing.T, args []string, start string) {
		testenv.Check(t, syscall.Mkfifo("pipe", 0o600))
		read := make(chan string)
		go func() {
			var text strings.Builder
			if pipe, err := os.Open("pipe"); err == nil {
				_, _ = io.Copy(&text, pipe) // a failure shows in the text
				_ = pipe.Close()
			}
			read <- strings.ToLower(text.String())
		}()
		succeed(t, append(args, "pipe")...)
		if got := <-read; !strings.HasPrefix(got, start) {
			t.Errorf("read %.40q", got)
		}
		succeed(t, append(args, os.DevNull)...)
		if _, err := os.Stat("/dev/full"); err == nil {
			wantFailure(t, exitFailed, "no space left", append(args, "/dev/full")...)
		}
	})
}

func TestAReplacedFileKeepsItsModeAndOwner(t *testing.T) {
	eachWriter(t, func(t *testing.T, args []string, start string) {
		saveAs(t, "out", "old")
		_ = os.Chown("out", 12345, 54321) // which only root may
		testenv.Check(t, os.Chmod("out", 0o662))
		describe := func() string {
			info, err := os.Stat("out")
			testenv.Check(t, err)
			stat := info.Sys().(*syscall.Stat_t)
			return fmt.Sprint(info.Mode(), stat.Uid, stat.Gid)
		}
		before := describe()
		succeed(t, append(args, "out")...)
		wantStart(t, "out", start)
		if after := describe(); after != before {
			t.Errorf("%s became %s", before, after)
		}
	})
}

func TestOutputNeverOverwritesAFileOfAStore(t *testing.T) {
	eachWriter(t, func(t *testing.T, args []string, _ string) {
		succeed(t, "backup", "s", "copy")
		runs, err := filepath.Glob("s/*.vest")
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(os.Link(runs[0], "hard"), os.Symlink("s/MANIFEST", "soft")))
		held, err := os.OpenFile(runs[0], os.O_WRONLY|os.O_APPEND, 0)
		testenv.Check(t, err)
		for _, name := range []string{runs[0], "s/MANIFEST", "s/LOCK", "s/99999999.wal", "copy/MANIFEST", "hard", "soft", fmt.Sprint("/dev/fd/", held.Fd())} {
			wantFailure(t, exitUsage, "a file of the store", append(args, name)...)
		}
		testenv.Check(t, held.Close())
		succeed(t, append(args, "s/notes.txt")...)
		succeed(t, "verify", "s")
		succeed(t, "verify", "copy")
	})
}
