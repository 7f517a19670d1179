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

// pipeConn is a Pipe as a net.Conn. A deadline that passes during a call ends the pipe, as Raft would.
//
// It has no lock. It is for one reader, to which rest and readBy belong, and one writer, to which
// writeBy does. Anyone may call end.
type pipeConn struct {
	pipe Pipe
	end  func()
	// rest has been received, and not yet read.
	rest    []byte
	readBy  time.Time
	writeBy time.Time
}

// endAt ends the pipe at a deadline, unless that is zero or disarm is called first. disarm reports whether it was in time.
func (c *pipeConn) endAt(deadline time.Time) (disarm func() bool) {
	if deadline.IsZero() {
		return func() bool { return true }
	}
	timer := time.AfterFunc(time.Until(deadline), c.end)
	return timer.Stop
}

func (c *pipeConn) Read(into []byte) (int, error) {
	var err error
	for len(c.rest) == 0 && err == nil {
		c.rest, err = c.receive()
	}
	n := copy(into, c.rest)
	c.rest = c.rest[n:]
	return n, err
}

func (c *pipeConn) receive() ([]byte, error) {
	disarm := c.endAt(c.readBy)
	data, err := c.pipe.Receive()
	inTime := disarm()
	if !inTime {
		return data, os.ErrDeadlineExceeded
	}
	return data, err
}

func (c *pipeConn) Write(data []byte) (n int, _ error) {
	disarm := c.endAt(c.writeBy)
	defer disarm()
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
	c.readBy = t
	c.writeBy = t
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
