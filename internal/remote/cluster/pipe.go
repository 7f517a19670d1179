package cluster

import (
	"net"
	"os"
	"slices"
	"time"
)

// Pipe carries bytes between two members, in order, in both directions.
type Pipe interface {
	Send([]byte) error
	// Receive returns io.EOF once either end has ended the pipe.
	Receive() ([]byte, error)
}

const pipeChunkBytes = 256 << 10

// pipeConn is a Pipe as a net.Conn, for one reader and one writer. A deadline that passes
// during a call ends the pipe, as Raft would.
type pipeConn struct {
	pipe            Pipe
	end             func()
	rest            []byte
	readBy, writeBy time.Time
}

// until returns a function that reports whether it was called before the deadline.
func (c *pipeConn) until(deadline time.Time) (inTime func() bool) {
	if deadline.IsZero() {
		return func() bool { return true }
	}
	return time.AfterFunc(time.Until(deadline), c.end).Stop
}

func (c *pipeConn) Read(into []byte) (n int, err error) {
	for len(c.rest) == 0 && err == nil {
		inTime := c.until(c.readBy)
		if c.rest, err = c.pipe.Receive(); !inTime() {
			err = os.ErrDeadlineExceeded
		}
	}
	n = copy(into, c.rest)
	c.rest = c.rest[n:]
	return n, err
}

func (c *pipeConn) Write(data []byte) (n int, _ error) {
	defer c.until(c.writeBy)()
	for chunk := range slices.Chunk(data, pipeChunkBytes) {
		if err := c.pipe.Send(chunk); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

func (c *pipeConn) Close() error {
	c.end()
	return nil
}

func (c *pipeConn) SetDeadline(t time.Time) error {
	c.readBy, c.writeBy = t, t
	return nil
}

func (c *pipeConn) SetReadDeadline(t time.Time) error {
	c.readBy = t
	return nil
}

func (c *pipeConn) SetWriteDeadline(t time.Time) error {
	c.writeBy = t
	return nil
}

func (*pipeConn) LocalAddr() net.Addr  { return pipeAddress("") }
func (*pipeConn) RemoteAddr() net.Addr { return pipeAddress("") }

type pipeAddress string

func (pipeAddress) Network() string  { return "pipe" }
func (a pipeAddress) String() string { return string(a) }
