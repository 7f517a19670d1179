package client_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// mock fails its first calls with one error, and counts them all.
type mock struct {
	pb.UnimplementedStoreServer
	failure  error
	failures int64
	calls    atomic.Int64
}

func (m *mock) answer() error {
	if m.calls.Add(1) <= m.failures {
		return m.failure
	}
	return nil
}

func (m *mock) Get(context.Context, *pb.GetRequest) (*pb.GetResponse, error) {
	return &pb.GetResponse{}, m.answer()
}

func (m *mock) Put(context.Context, *pb.PutRequest) (*pb.PutResponse, error) {
	return &pb.PutResponse{}, m.answer()
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

func (m *mock) serve(t *testing.T) string {
	server, listener := grpc.NewServer(), listen(t)
	pb.RegisterStoreServer(server, m)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

// hangUp returns an address that closes each connection at once.
func hangUp(t *testing.T) string {
	listener := listen(t)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	return listener.Addr().String()
}

func open(t *testing.T, addresses ...string) *client.DB {
	c, err := client.Open("grpc://"+strings.Join(addresses, ","), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func TestOnlyWhatIsSafeIsRepeated(t *testing.T) {
	lost := status.Error(codes.Unavailable, "the connection was lost")
	for name, c := range map[string]struct {
		failure           error
		readErr, writeErr error
	}{
		"an answer that is lost": {lost, nil, client.ErrOutcomeUnknown},
		"a refusal":              {rpc.ToStatus(rpc.ErrUnavailable).Err(), nil, nil},
		"overload":               {rpc.ToStatus(rpc.ErrOverloaded).Err(), nil, nil},
		"a deadline":             {status.Error(codes.DeadlineExceeded, "late"), context.DeadlineExceeded, client.ErrOutcomeUnknown},
		"a lost leadership":      {rpc.ToStatus(rpc.ErrOutcomeUnknown).Err(), client.ErrOutcomeUnknown, client.ErrOutcomeUnknown},
		"a conflict":             {rpc.ToStatus(db.ErrConflict).Err(), db.ErrConflict, db.ErrConflict},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{failure: c.failure}
			store := open(t, m.serve(t))
			check := func(what string, want error, call func() error) {
				m.calls.Store(0)
				wantCalls := map[bool]int64{true: 3, false: 1}[want == nil]
				if err := call(); !errors.Is(err, want) || m.calls.Load() != wantCalls || errors.Is(err, client.ErrUnavailable) {
					t.Errorf("%s: %v after %d calls; want %v after %d", what, err, m.calls.Load(), want, wantCalls)
				}
			}
			m.failures = 2
			m.calls.Store(2)
			if _, err := store.Get(t.Context(), nil); err != nil {
				t.Fatal(err)
			}
			check("a read", c.readErr, func() error { _, err := store.Get(t.Context(), nil); return err })
			check("a write", c.writeErr, func() error { return store.Put(t.Context(), nil, nil) })
		})
	}
}

func TestAWriteFindsTheLeaderPastADeadServerAndAFollower(t *testing.T) {
	leader := new(mock)
	follower := &mock{failures: 1000, failure: rpc.ToStatus(&rpc.Redirect{Leader: leader.serve(t)}).Err()}
	store := open(t, hangUp(t), follower.serve(t))
	err := errors.Join(store.Put(t.Context(), nil, nil), store.Put(t.Context(), nil, nil))
	if err != nil || follower.calls.Load() != 1 || leader.calls.Load() != 2 {
		t.Errorf("%v, after %d calls to the follower and %d to the leader", err, follower.calls.Load(), leader.calls.Load())
	}
}

func TestWhatCannotBeSentIsRefusedPlainly(t *testing.T) {
	store, err := client.Open(hangUp(t), &client.Options{RetryFor: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	if err := store.Put(t.Context(), nil, nil); !errors.Is(err, client.ErrUnavailable) || errors.Is(err, client.ErrOutcomeUnknown) {
		t.Errorf("with no server: %v", err)
	}
	b, value := store.NewBatch(), make([]byte, 50<<20)
	if err := errors.Join(b.Put(nil, value), b.Put(nil, value), b.Put(nil, value)); !errors.Is(err, db.ErrTooLarge) || b.Len() != 2 {
		t.Errorf("a batch of %d writes: %v", b.Len(), err)
	}
	if err := errors.Join(store.Close(), store.Put(t.Context(), nil, nil)); !errors.Is(err, db.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
	for _, target := range []string{"", "grpc://", "grpc://host", "grpc://a:1,,b:2", "grpc://a:1/path", "http://a:1"} {
		if _, err := client.Open(target, nil); err == nil {
			t.Errorf("%q is accepted", target)
		}
	}
	// Open makes no connection.
	if _, err := client.Open("grpc://db.invalid:1", &client.Options{Token: "0123456789abcdef"}); err == nil || !strings.Contains(err.Error(), "unencrypted") {
		t.Errorf("a token without TLS: %v", err)
	}
}

// lateListener hangs up on its first connections, as a port does whose server is still starting.
type lateListener struct {
	net.Listener
	hangUps int
}

func (l *lateListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil || l.hangUps == 0 {
			return conn, err
		}
		l.hangUps--
		_ = conn.Close()
	}
}

func TestAClientThatIsMadeBeforeItsServerIsUpRetries(t *testing.T) {
	for name, call := range map[string]func(*client.DB) error{
		"a read":  func(store *client.DB) error { _, err := store.Get(t.Context(), nil); return err },
		"a write": func(store *client.DB) error { return store.Put(t.Context(), nil, nil) },
	} {
		m, server, listener := new(mock), grpc.NewServer(), &lateListener{listen(t), 3}
		pb.RegisterStoreServer(server, m)
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(server.Stop)
		store, err := client.Open(listener.Addr().String(), &client.Options{RetryFor: time.Minute})
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(call(store), store.Close()); err != nil || m.calls.Load() != 1 {
			t.Errorf("%s: %v, after %d calls", name, err, m.calls.Load())
		}
	}
}

func TestAClientWithoutAServerTriesForAsLongAsItIsTold(t *testing.T) {
	const retryFor = 200 * time.Millisecond
	store, err := client.Open(hangUp(t), &client.Options{RetryFor: retryFor})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	start := time.Now()
	if err := store.Put(t.Context(), nil, nil); !errors.Is(err, client.ErrUnavailable) || time.Since(start) < retryFor {
		t.Errorf("%v, after %v", err, time.Since(start))
	}
}
