package cluster

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// streamLayer gives Raft pipes in place of TCP connections. Closing it ends them all.
type streamLayer struct {
	self     pipeAddress
	dial     func(ctx context.Context, address, id string) (Pipe, error)
	incoming chan net.Conn
	// ctx ends when the layer is closed.
	ctx    context.Context
	cancel context.CancelFunc

	// mu guards served, which is the pipes that others have opened.
	mu     sync.Mutex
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

// serve hands a pipe to Accept, and returns when it has ended. The pipe is listed before Raft
// gets it, so endServed reaches any pipe that Raft is reading.
func (l *streamLayer) serve(ctx context.Context, pipe Pipe) {
	ctx, end := context.WithCancel(ctx)
	defer end()
	stopWatching := context.AfterFunc(l.ctx, end)
	defer stopWatching()
	conn := &pipeConn{pipe: pipe, end: end}
	l.addServed(conn)
	defer l.removeServed(conn)
	select {
	case l.incoming <- conn:
	case <-ctx.Done():
	}
	<-ctx.Done()
}

func (l *streamLayer) addServed(conn *pipeConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.served[conn] = struct{}{}
}

func (l *streamLayer) removeServed(conn *pipeConn) {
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
