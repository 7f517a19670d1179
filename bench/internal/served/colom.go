package served

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"runtime/pprof"
	"strings"
	"syscall"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/remote/rpc"
	"github.com/colomdb/colom/server"
	"github.com/colomdb/colom/ycsb"
)

// Task is what a child process serves.
type Task struct {
	// Dir has the store. If it is empty, the child runs the handler that does nothing.
	Dir string
	// Profile, if not empty, is the file for a CPU profile of the child's whole life.
	Profile string
	// Member makes the server a member of a cluster, which the First one starts.
	Member, First bool
}

// StartCoLoM serves a task by child, a command that calls [RunChild]. The calls of
// the service's client end with ctx.
func StartCoLoM(ctx context.Context, child *exec.Cmd, task Task) (*Service, error) {
	s := new(Service)
	address, err := s.startChild(child, task)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s.connect(ctx, address)
}

func (s *Service) connect(ctx context.Context, address string) (*Service, error) {
	// A retry would hide an error.
	store, err := client.Open(address, &client.Options{RetryFor: -1})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.Store, s.disconnect = ycsb.Remote(ctx, store), store.Close
	return s, nil
}

// startChild returns once the child listens.
func (s *Service) startChild(child *exec.Cmd, task Task) (address string, _ error) {
	input, err := json.Marshal(task)
	if err != nil {
		return "", err
	}
	from, to, err := os.Pipe()
	if err != nil {
		return "", err
	}
	defer func() { _ = from.Close() }() // it was only read
	child.Stdin, child.Stdout, child.Stderr = bytes.NewReader(input), to, os.Stderr
	_, err = s.start("the server", child)
	if err := errors.Join(err, to.Close(), from.SetReadDeadline(time.Now().Add(patience))); err != nil {
		return "", err
	}
	line, err := bufio.NewReader(from).ReadString('\n')
	if err != nil {
		return "", fmt.Errorf("waiting for the server's address: %w", err)
	}
	return strings.TrimSpace(line), nil
}

// RunChild reads a Task from standard input, prints its address, and serves until SIGTERM.
func RunChild() (err error) {
	var task Task
	if err := json.NewDecoder(os.Stdin).Decode(&task); err != nil {
		return err
	}
	if task.Profile != "" {
		var profile bytes.Buffer
		if err := pprof.StartCPUProfile(&profile); err != nil {
			return err
		}
		defer func() {
			pprof.StopCPUProfile()
			err = errors.Join(err, os.WriteFile(task.Profile, profile.Bytes(), 0o644))
		}()
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	if task.Dir == "" {
		defer runtime.KeepAlive(rpc.NewBallast()) // as the server has
		return serveIdle(ctx)
	}
	return serveStore(ctx, task)
}

func serveStore(ctx context.Context, task Task) error {
	opts := &server.Options{Listen: anyPort}
	if task.Member {
		opts.Cluster = &server.ClusterOptions{New: task.First}
	}
	s, err := server.Start(task.Dir, opts)
	if err != nil {
		return err
	}
	fmt.Println(s.Addr())
	select {
	case <-ctx.Done():
	case <-s.Done():
	}
	return s.Shutdown(context.Background())
}
