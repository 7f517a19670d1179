package cluster

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

const (
	pooledPipes = 3
	callTimeout = 30 * time.Second
)

// raftAddress has the ID in it, since Raft's transport would talk to whoever is at an address.
func raftAddress(id, address string) raft.ServerAddress {
	return raft.ServerAddress(id + "@" + address)
}

func splitAddress(at raft.ServerAddress) (id, address string) {
	id, address, _ = strings.Cut(string(at), "@")
	return id, address
}

// transport is Raft's own, but asks for a vote again if a pooled pipe turns out to be
// dead. Raft would wait for the next election. What arrives goes through an inbox.
type transport struct {
	*raft.NetworkTransport
	layer *streamLayer
	calls chan raft.RPC
	// sendSnapshot passes a snapshot to send, or what the receiver is to get in its place.
	sendSnapshot func(to raft.ServerAddress, request *raft.InstallSnapshotRequest, stored io.Reader, send func(io.Reader) error) error
}

func newTransport(layer *streamLayer, logger hclog.Logger) *transport {
	return &transport{NetworkTransport: raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: layer, Logger: logger, MaxPool: pooledPipes, Timeout: callTimeout, MsgpackUseNewTimeFormat: true,
	}), layer: layer, calls: make(chan raft.RPC)}
}

func (t *transport) Consumer() <-chan raft.RPC { return t.calls }

// SetHeartbeatHandler declines Raft's handler; see inbox.heartbeat.
func (*transport) SetHeartbeatHandler(func(raft.RPC)) {}

// receive hands Raft the calls of other members until ctx ends.
func (t *transport) receive(ctx context.Context, r progress) {
	in := newInbox(r, t.calls, t.layer.endServed)
	t.NetworkTransport.SetHeartbeatHandler(func(call raft.RPC) { in.heartbeat(ctx, call) })
	in.relay(ctx, t.NetworkTransport.Consumer())
}

func (t *transport) AppendEntriesPipeline(id raft.ServerID, at raft.ServerAddress) (raft.AppendPipeline, error) {
	inner, err := t.NetworkTransport.AppendEntriesPipeline(id, at)
	if err != nil {
		return nil, err
	}
	return newPipeline(inner), nil
}

func (t *transport) InstallSnapshot(id raft.ServerID, at raft.ServerAddress, request *raft.InstallSnapshotRequest, response *raft.InstallSnapshotResponse, stored io.Reader) error {
	send := func(archive io.Reader) error {
		return t.NetworkTransport.InstallSnapshot(id, at, request, response, archive)
	}
	if t.sendSnapshot == nil {
		return send(stored)
	}
	return t.sendSnapshot(at, request, stored, send)
}

func pastDeadPipes(call func() error) error {
	start, err := time.Now(), call()
	for tries := 0; err != nil && tries < pooledPipes && time.Since(start) < heartbeatTimeout; tries++ {
		err = call()
	}
	return err
}

func (t *transport) RequestVote(id raft.ServerID, at raft.ServerAddress, request *raft.RequestVoteRequest, response *raft.RequestVoteResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.RequestVote(id, at, request, response) })
}

func (t *transport) RequestPreVote(id raft.ServerID, at raft.ServerAddress, request *raft.RequestPreVoteRequest, response *raft.RequestPreVoteResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.RequestPreVote(id, at, request, response) })
}

func (t *transport) TimeoutNow(id raft.ServerID, at raft.ServerAddress, request *raft.TimeoutNowRequest, response *raft.TimeoutNowResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.TimeoutNow(id, at, request, response) })
}

// streamLayer gives Raft pipes in place of TCP connections. Closing it ends them all.
type streamLayer struct {
	self     pipeAddress
	dial     func(ctx context.Context, address, id string) (Pipe, error)
	incoming chan net.Conn
	ctx      context.Context
	cancel   context.CancelFunc

	mu sync.Mutex
	// served is the pipes that others have opened.
	served map[*pipeConn]struct{}
}

func newStreamLayer(self raft.ServerAddress, dial func(context.Context, string, string) (Pipe, error)) *streamLayer {
	l := &streamLayer{self: pipeAddress(self), dial: dial, incoming: make(chan net.Conn), served: make(map[*pipeConn]struct{})}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

func (l *streamLayer) Addr() net.Addr { return l.self }

func (l *streamLayer) Close() error {
	l.cancel()
	return nil
}

func (l *streamLayer) Accept() (net.Conn, error) {
	select {
	case conn := <-l.incoming:
		return conn, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

// Dial leaves the timeout to the connection that carries the pipe.
func (l *streamLayer) Dial(at raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithCancel(l.ctx)
	id, address := splitAddress(at)
	pipe, err := l.dial(ctx, address, id)
	if err != nil {
		cancel()
		return nil, err
	}
	return &pipeConn{pipe: pipe, end: cancel}, nil
}

func (l *streamLayer) serve(ctx context.Context, pipe Pipe) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	conn := &pipeConn{pipe: pipe, end: cancel}
	l.mu.Lock()
	l.served[conn] = struct{}{}
	l.mu.Unlock()
	select {
	case l.incoming <- conn:
	case <-ctx.Done():
	}
	<-ctx.Done()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.served, conn)
}

// endServed ends the pipes that others have opened. Those that are alive open new ones.
func (l *streamLayer) endServed() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for conn := range l.served {
		conn.end()
	}
}

// Serve hands Raft a pipe that was opened for the member with an ID, and returns when Raft
// is done with it or ctx ends. The caller then ends the pipe.
func (m *Member) Serve(ctx context.Context, id string, pipe Pipe) error {
	if id != m.id {
		return fmt.Errorf("%w: this is the member %s, and not %.40q", ErrMembership, m.id, id)
	}
	m.transport.layer.serve(ctx, pipe)
	return nil
}
