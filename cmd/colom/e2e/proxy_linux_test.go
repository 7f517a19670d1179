package e2e

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/dev/testenv"
)

const (
	clusterSize = 3
	// clients stands for the test's own process where a member's number is expected.
	clients = clusterSize
)

// link is what happens to the bytes that one party sends to another. The zero value passes them on.
type link struct {
	// hang keeps them until the link is mended, as TCP does.
	hang bool
	// reset ends the connections that the sender has opened, and refuses new ones.
	reset bool
	// replyDelay holds them back on the connections that the receiver has opened.
	replyDelay time.Duration
}

// network is a TCP proxy in front of each member. The members advertise these, so all traffic
// passes them. They serve only the members and the test, and no other command.
type network struct {
	addresses [clusterSize]string
	running   sync.WaitGroup

	mu sync.Mutex
	// links is indexed by the sender and then the receiver.
	links [clusterSize + 1][clusterSize + 1]link
	// backends and pids are zero for a member that is down.
	backends [clusterSize]string
	pids     [clusterSize + 1]int
	// changed is closed and replaced when a link changes.
	changed chan struct{}
}

func newNetwork(t *testing.T) *network {
	n := &network{changed: make(chan struct{})}
	n.pids[clients] = os.Getpid()
	t.Cleanup(n.running.Wait)
	for member := range clusterSize {
		listener, err := net.Listen("tcp", anyPort)
		testenv.Check(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		n.addresses[member] = listener.Addr().String()
		n.running.Go(func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				n.running.Go(func() { n.carry(t.Context(), conn.(*net.TCPConn), member) })
			}
		})
	}
	return n
}

func (n *network) attach(member int, backend string, pid int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.backends[member], n.pids[member] = backend, pid
}

func (n *network) set(from, to int, l link) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.links[from][to] = l
	close(n.changed)
	n.changed = make(chan struct{})
}

// surround sets the links between a member and the other members.
func (n *network) surround(member int, outward, inward link) {
	for _, other := range othersThan(member) {
		n.set(member, other, outward)
		n.set(other, member, inward)
	}
}

func othersThan(member int) []int {
	return []int{(member + 1) % clusterSize, (member + 2) % clusterSize}
}

func (n *network) mend() {
	for from := range clients + 1 {
		for to := range clients + 1 {
			n.set(from, to, link{})
		}
	}
}

func (n *network) look(from, to int) (link, <-chan struct{}) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.links[from][to], n.changed
}

// until waits for a link to meet a condition, and returns false if ctx ends first.
func (n *network) until(ctx context.Context, from, to int, met func(link) bool) bool {
	for {
		l, changed := n.look(from, to)
		if met(l) {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// carry serves one connection to a member.
func (n *network) carry(ctx context.Context, front *net.TCPConn, to int) {
	defer func() { _ = front.Close() }()
	n.mu.Lock()
	backend, pids := n.backends[to], n.pids
	n.mu.Unlock()
	if backend == "" {
		return
	}
	from, found := dialer(front, pids[:])
	if !found {
		return // it has died, or is only starting and will try again
	}
	back, err := net.Dial("tcp", backend)
	if err != nil {
		return
	}
	defer func() { _ = back.Close() }()
	ctx, end := context.WithCancel(ctx)
	defer end()
	n.running.Go(func() { n.forward(ctx, front, back, from, to, false); end() })
	n.running.Go(func() { n.forward(ctx, back, front, to, from, true); end() })
	if n.until(ctx, from, to, func(l link) bool { return l.reset }) {
		_ = front.SetLinger(0) // which makes Close send a reset
	}
}

// forward carries one direction of a connection. A link that hangs also hides its end.
func (n *network) forward(ctx context.Context, source, sink net.Conn, from, to int, replies bool) {
	type packet struct {
		data []byte
		due  time.Time
	}
	packets := make(chan packet, 32)
	n.running.Go(func() {
		defer close(packets)
		for buffer := make([]byte, 64<<10); ; {
			size, err := source.Read(buffer)
			p := packet{data: bytes.Clone(buffer[:size])}
			if l, _ := n.look(from, to); replies {
				p.due = time.Now().Add(l.replyDelay)
			}
			select {
			case packets <- p:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	})
	for p := range packets {
		time.Sleep(time.Until(p.due))
		if !n.until(ctx, from, to, func(l link) bool { return !l.hang && !l.reset }) {
			return
		} else if _, err := sink.Write(p.data); err != nil {
			return
		}
	}
}

// dialer returns which of some processes holds the other end of a connection over loopback.
func dialer(conn net.Conn, pids []int) (index int, found bool) {
	socket := "socket:[" + farInode(conn) + "]"
	for i, pid := range pids {
		dir := fmt.Sprintf("/proc/%d/fd/", pid)
		files, _ := os.ReadDir(dir) // a process that has ended holds nothing
		for _, file := range files {
			if target, _ := os.Readlink(dir + file.Name()); target == socket {
				return i, true
			}
		}
	}
	return 0, false
}

func farInode(conn net.Conn) string {
	const local, remote, state, inode, established = 1, 2, 3, 9, "01"
	port := func(a net.Addr) string { return fmt.Sprintf(":%04X", a.(*net.TCPAddr).Port) }
	far, near := port(conn.RemoteAddr()), port(conn.LocalAddr())
	for range 3 { // the table may skip a line while other sockets come and go
		table, _ := os.ReadFile("/proc/net/tcp")
		for line := range strings.Lines(string(table)) {
			if !strings.Contains(line, far) {
				continue
			} else if f := strings.Fields(line); strings.HasSuffix(f[local], far) && strings.HasSuffix(f[remote], near) && f[state] == established {
				return f[inode]
			}
		}
	}
	return ""
}
