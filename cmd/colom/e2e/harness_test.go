package e2e

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// anyPort lets a server pick a free port, which it prints.
const anyPort = "127.0.0.1:0"

// binary is the path of the colom command.
var binary string

func TestMain(m *testing.M) {
	if testenv.Race {
		fmt.Println("skipped: the race detector does not see into another process")
		return
	}
	dir, err := os.MkdirTemp("", "colom-e2e-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = filepath.Join(dir, "colom.exe") // Windows needs the suffix, and no other system minds
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "..").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, out))
	}
	m.Run()
}

// touchSources lists the directories that the binary is built from. go test notes what a
// test opens, and would otherwise repeat a cached result after the command has changed.
var touchSources = sync.OnceValue(func() error {
	out, err := exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", "..").Output()
	for dir := range strings.Lines(string(out)) {
		_, readErr := os.ReadDir(strings.TrimSpace(dir))
		err = errors.Join(err, readErr)
	}
	return err
})

// bounded returns a context that ends with the test, and before go test's own timeout,
// which would leave processes behind.
func bounded(t *testing.T) context.Context {
	deadline, ok := t.Deadline()
	if !ok {
		return t.Context()
	}
	ctx, cancel := context.WithDeadline(t.Context(), deadline.Add(-5*time.Second))
	t.Cleanup(cancel)
	return ctx
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	testenv.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// holdPort returns a port of 127.0.0.1 that is taken until the test ends.
func holdPort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", anyPort)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// result is what a command line has done.
type result struct {
	stdout, stderr string
	status         int
}

func (r result) String() string {
	return fmt.Sprintf("exit status %d\nstandard output:\n%.2000s\nstandard error:\n%.2000s", r.status, r.stdout, r.stderr)
}

// command returns a command line of colom that inherits no token.
func command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	return commandOf(t, binary, args...)
}

// commandOf is command for any build of colom.
func commandOf(t *testing.T, program string, args ...string) *exec.Cmd {
	t.Helper()
	testenv.Check(t, touchSources())
	cmd := exec.CommandContext(bounded(t), program, args...)
	cmd.Env = append(os.Environ(), "COLOM_TOKEN=")
	return cmd
}

func runCommand(t *testing.T, cmd *exec.Cmd) result {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatalf("%v: %v", cmd, err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

func run(t *testing.T, args ...string) result {
	t.Helper()
	return runCommand(t, command(t, args...))
}

// succeed returns the standard output of a command line that must exit with 0.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	r := run(t, args...)
	if r.status != 0 {
		t.Fatalf("colom %q: %v", args, r)
	}
	return r.stdout
}

// fail runs a command line that must exit with 1, print no result, and say message.
func fail(t *testing.T, message string, args ...string) {
	t.Helper()
	if r := run(t, args...); r.status != 1 || r.stdout != "" || !strings.Contains(r.stderr, message) {
		t.Errorf("colom %q should fail with %q: %v", args, message, r)
	}
}

// output is what a running process has written so far.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
	// grown is signalled after each write.
	grown chan struct{}
}

func newOutput() *output { return &output{grown: make(chan struct{}, 1)} }

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	select {
	case o.grown <- struct{}{}:
	default:
	}
	return o.text.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// process is a run of colom serve. Its methods belong to the test's goroutine.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr *output
	exited         chan struct{}
	// url starts with grpc://, and httpURL with http:// or https://.
	url, httpURL string
}

// serve starts a server with both ports on loopback, and waits until it is ready. It is
// killed when the test ends, and its log is shown if the test has failed.
func serve(t *testing.T, dir string, flags ...string) *process {
	t.Helper()
	return launch(t, serving(t, binary, dir, flags...)).ready()
}

// serving returns the command line of serve for any build of colom.
func serving(t *testing.T, program, dir string, flags ...string) *exec.Cmd {
	t.Helper()
	return commandOf(t, program, append([]string{"serve", dir, "--listen", anyPort, "--http", anyPort}, flags...)...)
}

// launch starts a server, and records the output that does not go elsewhere.
func launch(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, stdout: newOutput(), stderr: newOutput(), exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = cmp.Or[io.Writer](cmd.Stdout, p.stdout), cmp.Or[io.Writer](cmd.Stderr, p.stderr)
	testenv.Check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // wait returns the status
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("the log of %s:\n%s", p.url, p.stderr)
		}
	})
	return p
}

// ready waits until the server has printed its addresses.
func (p *process) ready() *process {
	p.t.Helper()
	p.await(p.stdout, "\n", 2)
	lines := strings.Split(p.stdout.String(), "\n")
	p.url, p.httpURL = lines[0], lines[1]
	return p
}

// await waits until the process has written text count times.
func (p *process) await(from *output, text string, count int) {
	p.t.Helper()
	for exited := false; strings.Count(from.String(), text) < count; {
		if exited {
			p.t.Fatalf("the server ended (%v) before it wrote %q", p.cmd.ProcessState, text)
		}
		select {
		case <-from.grown:
		case <-p.exited:
			exited = true
		}
	}
}

// wait returns the exit status, which is -1 after a signal.
func (p *process) wait() int {
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// kill ends the process at once, if it has not ended.
func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	p.wait()
}

func (p *process) address() string { return strings.TrimPrefix(p.url, rpc.Scheme) }

func (p *process) connect(opts *client.Options) *client.DB {
	p.t.Helper()
	store, err := client.Open(p.url, opts)
	testenv.Check(p.t, err)
	p.t.Cleanup(func() { _ = store.Close() })
	return store
}

// bare returns the generated client, which checks and repeats nothing.
func (p *process) bare(options ...grpc.DialOption) pb.StoreClient {
	p.t.Helper()
	conn, err := grpc.NewClient("passthrough:///"+p.address(), append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	testenv.Check(p.t, err)
	p.t.Cleanup(func() { _ = conn.Close() })
	return pb.NewStoreClient(conn)
}

// fetch gets a path from the HTTP port, with a bearer token if that is not empty.
func (p *process) fetch(path string, opts client.Options) (status int, body string, _ error) {
	request, err := http.NewRequestWithContext(bounded(p.t), http.MethodGet, p.httpURL+path, nil)
	if err != nil {
		return 0, "", err
	} else if opts.Token != "" {
		request.Header.Set("Authorization", "Bearer "+opts.Token)
	}
	response, err := (&http.Transport{TLSClientConfig: opts.TLS, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, "", err
	}
	data, err := io.ReadAll(response.Body)
	return response.StatusCode, string(data), errors.Join(err, response.Body.Close())
}
