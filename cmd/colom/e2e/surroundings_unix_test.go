//go:build unix

package e2e

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// through has a command line run by another program.
func through(cmd *exec.Cmd, program string, args ...string) *exec.Cmd {
	cmd.Path, cmd.Args = program, append(append([]string{program}, args...), cmd.Args...)
	return cmd
}

// freeAddress is for a server whose output the test cannot read.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", anyPort)
	testenv.Check(t, err)
	testenv.Check(t, listener.Close())
	return listener.Addr().String()
}

func TestAServerOutlivesItsTerminal(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, *exec.Cmd) *exec.Cmd{
		"as it is":    func(_ *testing.T, cmd *exec.Cmd) *exec.Cmd { return cmd },
		"under nohup": func(t *testing.T, cmd *exec.Cmd) *exec.Cmd { return through(cmd, testenv.Program(t, "nohup")) },
		"with its output closed": func(t *testing.T, cmd *exec.Cmd) *exec.Cmd {
			return through(cmd, testenv.Program(t, "sh"), "-c", `exec "$0" "$@" >&- 2>&-`)
		},
		"with nobody to read its output": func(t *testing.T, cmd *exec.Cmd) *exec.Cmd {
			r, w, err := os.Pipe()
			testenv.Check(t, err)
			testenv.Check(t, r.Close())
			t.Cleanup(func() { _ = w.Close() })
			cmd.Stdout, cmd.Stderr = w, w
			return cmd
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir, address := t.TempDir(), freeAddress(t)
			p := launch(t, start(t, serving(t, binary, dir, "--listen", address)))
			put := func(value string) {
				eventually(t, "the server takes a write", func() error {
					select {
					case <-p.exited:
						t.Fatalf("the server has ended: %v", p.cmd.ProcessState)
					default:
					}
					if r := run(t, "put", "grpc://"+address, "k", value); r.status != 0 {
						return errors.New(r.String())
					}
					return nil
				})
			}
			put("before")
			for _, value := range []string{"after one", "after two"} {
				testenv.Check(t, p.cmd.Process.Signal(syscall.SIGHUP))
				put(value)
			}
			testenv.Check(t, p.cmd.Process.Signal(syscall.SIGTERM))
			p.wantCleanExit()
			if got := succeed(t, "get", dir, "k"); got != "after two\n" {
				t.Errorf("the store has %q", got)
			}
		})
	}
}

func TestMembersDialEachOtherPastAProxy(t *testing.T) {
	t.Parallel()
	proxy, err := net.Listen("tcp", anyPort)
	testenv.Check(t, err)
	defer func() { _ = proxy.Close() }()
	var proxied atomic.Int64
	go func() {
		for conn, err := proxy.Accept(); err == nil; conn, err = proxy.Accept() {
			proxied.Add(1)
			_ = conn.Close()
		}
	}()
	// Go exempts "localhost" from proxies, but only in lower case.
	member := func(flags ...string) (address string) {
		listen := freeAddress(t)
		address = strings.Replace(listen, "127.0.0.1", "LOCALHOST", 1)
		cmd := serving(t, binary, t.TempDir(), append(flags, "--listen", listen, "--advertise", address)...)
		cmd.Env = append(cmd.Env, "HTTPS_PROXY=http://"+proxy.Addr().String(), "NO_PROXY=", "no_proxy=")
		p := launch(t, cmd).ready()
		eventually(t, "the member is in", func() error {
			if proxied.Load() > 0 {
				t.Fatal("a member has dialled the proxy")
			}
			if roles, err := statusColumn(t, roleColumn, p.url); err != nil || roles[address] != "leader" && roles[address] != "follower" {
				return errors.Join(err, errors.New("it does not vote"))
			}
			return nil
		})
		return address
	}
	member("--join", member("--cluster", "new"))
}

func wantFailure(t *testing.T, p *process, message string) {
	t.Helper()
	if p.wait() != 1 || !strings.Contains(p.stderr.String(), message) || strings.Contains(p.stderr.String(), "goroutine ") {
		t.Errorf("the member ended with %v; want exit status 1 and %q", p.cmd.ProcessState, message)
	}
}

func TestAMemberWhoseDirectoryIsGoneStopsWithAMessage(t *testing.T) {
	t.Parallel()
	for _, part := range []string{"", "raft", "state", "snapshots"} {
		dir := filepath.Join(t.TempDir(), "member")
		p := serve(t, dir, "--cluster", "new")
		gone := filepath.Join(dir, part)
		testenv.Check(t, os.Rename(gone, filepath.Join(t.TempDir(), "moved")))
		testenv.Check(t, os.Mkdir(gone, 0o755))
		wantFailure(t, p, "removed, renamed or replaced")
		if files, err := os.ReadDir(gone); err != nil || len(files) > 0 {
			t.Errorf("the directory that took the place of %q has %v, %v", part, files, err)
		}
	}
}
