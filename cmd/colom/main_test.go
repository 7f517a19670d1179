package main

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

const asCommand = "COLOM_TEST_AS_COMMAND"

// TestMain lets the test binary stand in for colom where a test needs a process.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// process returns colom as a process that has tmp for its temporary files.
func process(t *testing.T, tmp string, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	testenv.Check(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), asCommand+"=1", "TMPDIR="+tmp, "TMP="+tmp)
	return cmd
}

type outcome struct {
	status   int
	out, err string
}

func invoke(terminal bool, args ...string) outcome {
	var out, err strings.Builder
	status := execute(args, &console{out: bufio.NewWriter(&out), err: &err, outIsTerminal: terminal, errIsTerminal: terminal})
	return outcome{status, out.String(), err.String()}
}

// succeed runs a command into a pipe and returns its output.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	got := invoke(false, args...)
	if got.status != exitDone || got.err != "" {
		t.Fatalf("colom %q: status %d: %s", args, got.status, got.err)
	}
	return got.out
}

func wantOutput(t *testing.T, want string, args ...string) {
	t.Helper()
	if got := succeed(t, args...); got != want {
		t.Errorf("colom %q printed %q, want %q", args, got, want)
	}
}

func wantFailure(t *testing.T, status int, message string, args ...string) {
	t.Helper()
	if got := invoke(false, args...); got.status != status || got.out != "" || !strings.Contains(got.err, message) {
		t.Errorf("colom %.80q: got %+v, want status %d and %q", args, got, status, message)
	}
}

func wantContains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, err := os.ReadDir(dir); err != nil || len(left) != 0 {
		t.Errorf("%s holds %v, %v", dir, left, err)
	}
}

func TestWrongUsageExitsWithTwoAndCreatesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, message := range map[string]string{
		"gte s k":                           `unknown command "gte"`,
		"help gte":                          `unknown command "gte"`,
		"help ycsb lode":                    `unknown command "lode"`,
		"put s":                             "missing KEY and VALUE",
		"get s k extra":                     `"extra" is one too many`,
		"put s k v --fast":                  "unknown flag",
		"put s zz 00 --hex":                 "KEY must be pairs",
		"put s 00 abc --hex":                "VALUE must be pairs",
		"put http://127.0.0.1:1 k v":        "http:// is not supported",
		"put grpc://127.0.0.1 k v":          "is not HOST:PORT",
		"inspect grpc://127.0.0.1:1":        "takes a directory",
		"scan s --limit -1":                 "cannot be negative",
		"scan s --limit ten":                "--limit",
		"scan s --from b --to a":            "is after --to",
		"scan s --hex --prefix g":           "--prefix must be pairs",
		"compact s --optimize fun":          "speed or size",
		"ycsb lode s":                       `unknown command "lode"`,
		"ycsb --threads 0":                  "threadcount",
		"ycsb load":                         "missing STORE",
		"ycsb load s -p recordcount":        "name=value",
		"ycsb load s -p recordcount=lots":   "recordcount",
		"ycsb load s -P absent":             "-P absent",
		"ycsb run s --workload g":           "a to f",
		"ycsb run s -p operationcount=0":    "operationcount",
		"ycsb run s -p scanproportion=1e99": "scanproportion",
	} {
		wantFailure(t, exitUsage, message, strings.Fields(line)...)
	}
	wantFailure(t, exitUsage, "path is empty", "put", "", "k", "v")
	wantEmpty(t, ".")
}

func TestOnlyPutAndLoadCreateAStore(t *testing.T) {
	empty := t.TempDir()
	for _, dir := range []string{empty, filepath.Join(empty, "absent")} {
		for _, args := range [][]string{
			{"get", dir, "k"}, {"delete", dir, "k"}, {"scan", dir}, {"stats", dir},
			{"inspect", dir}, {"compact", dir}, {"ycsb", "run", dir},
		} {
			wantFailure(t, exitFailed, dir, args...)
		}
	}
	wantEmpty(t, empty)
}

func TestAStoreInUseIsRefused(t *testing.T) {
	dir := t.TempDir()
	store, err := db.Open(dir, nil)
	testenv.Check(t, err)
	wantFailure(t, exitFailed, "in use", "put", dir, "k", "v")
	testenv.Check(t, store.Close())
	wantOutput(t, "", "scan", dir)
}

func TestErrorsCannotDriveATerminal(t *testing.T) {
	for _, args := range [][]string{{"stats", filepath.Join(t.TempDir(), "\x1b[2J")}, {"scan", "--\x1b[2J"}} {
		if got := invoke(true, args...); strings.Contains(got.err, "\x1b") || !strings.Contains(got.err, `\x1b[2J`) {
			t.Errorf("got %q", got.err)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestOutputThatCannotBeWrittenIsAFailure(t *testing.T) {
	dir := t.TempDir()
	succeed(t, "put", dir, "k", "v")
	var message strings.Builder
	if status := execute([]string{"scan", dir}, &console{out: bufio.NewWriter(fullDisk{}), err: &message}); status != exitFailed {
		t.Errorf("status %d", status)
	}
	wantContains(t, message.String(), "no space left")
}

func TestTheProcessExitsWithTheStatus(t *testing.T) {
	dir := t.TempDir()
	for status, args := range [][]string{{"put", dir, "k", "v"}, {"get", dir, "other"}, {"get"}} {
		cmd := process(t, dir, args...)
		if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
			t.Errorf("colom %q: %v, want status %d", args, err, status)
		}
	}
}

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		wantContains(t, succeed(t, append(strings.Fields(path)[1:], "--help")...), "Examples:\n  "+path)
		wantContains(t, succeed(t, append([]string{"help"}, strings.Fields(path)[1:]...)...), "Examples:\n  "+path)
		for _, child := range cmd.Commands() {
			check(child)
		}
	}
	check(newRoot(&console{}))
}
