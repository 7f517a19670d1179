package simfs

import (
	"errors"
	"io"
	"io/fs"

	"github.com/colomdb/colom/internal/base/vfs"
)

// handle is a use of a node: a lock, a mapping, or the base of an open file or directory.
type handle struct {
	fs *FS
	// place is where the node was opened.
	place
	node           *node
	isLock, closed bool
}

// newHandle is called with s.mu held.
func (s *FS) newHandle(p place, n *node) *handle {
	if n.users == nil {
		n.users = make(map[slot]int)
	}
	n.users[p.slot]++
	s.handles++
	return &handle{fs: s, place: p, node: n}
}

// Close releases the handle even when it reports an error, as close(2) does.
func (h *handle) Close() error {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	if h.closed {
		return pathError(Close, h.path, fs.ErrClosed)
	}
	h.closed = true
	h.node.users[h.slot]--
	if h.isLock {
		h.node.locks--
	}
	h.fs.handles--
	return h.fs.enter(Close, h.path)
}

// call runs the hook and then do, which is told of the hook's error.
func (h *handle) call(op Op, do func(injected error) error) error {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	if h.closed {
		return pathError(op, h.path, fs.ErrClosed)
	}
	return do(h.fs.enter(op, h.path))
}

// unlessFailed runs the hook, and do if that passes.
func (h *handle) unlessFailed(op Op, do func(n *node)) error {
	return h.call(op, func(injected error) error {
		if injected == nil {
			do(h.node)
		}
		return injected
	})
}

type file struct{ *handle }

func (f file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.unlessFailed(Read, func(node *node) { n = copy(p, node.contents()[min(int(offset), node.sizeBytes):]) })
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (f file) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.call(Write, func(injected error) error {
		if n = len(p); injected != nil {
			n = f.fs.rng.IntN(len(p) + 1)
		}
		f.node.write(p[:n], int(offset))
		return injected
	})
	return n, err
}

func (f file) Size() (sizeBytes int64, err error) {
	err = f.unlessFailed(Size, func(n *node) { sizeBytes = int64(n.sizeBytes) })
	return sizeBytes, err
}

func (f file) Sync() error {
	return f.call(Sync, func(injected error) error {
		if errors.Is(injected, ErrSkip) {
			return nil
		}
		f.node.writeBack(func([]byte) bool { return injected == nil || f.fs.rng.IntN(2) == 0 })
		return injected
	})
}

func (file) StartSync(_, _ int64) {}

func (f file) Allocate(offset, sizeBytes int64) error {
	return f.unlessFailed(Allocate, func(n *node) { n.resize(max(n.sizeBytes, int(offset+sizeBytes))) })
}

func (f file) Truncate(sizeBytes int64) error {
	return f.unlessFailed(Truncate, func(n *node) { n.resize(int(sizeBytes)) })
}

// Map gives a writable mapping the file's own memory. What is written to it past
// the end of the file is lost, where a real one would fault.
func (f file) Map(sizeBytes int64, writable bool) (m vfs.Mapping, err error) {
	err = f.unlessFailed(Map, func(n *node) {
		data := make([]byte, sizeBytes)
		if copied := copy(data, n.contents()); writable {
			n.mapped, n.rest = data, n.contents()[copied:]
		}
		m = mapping{f.fs.newHandle(f.place, n), data, writable}
	})
	return m, err
}

type mapping struct {
	*handle
	data     []byte
	writable bool
}

func (m mapping) Bytes() []byte { return m.data }

func (mapping) Advise(int, int, vfs.Advice) {}

// Close wipes a read-only mapping, so that whoever still uses it reads nonsense.
func (m mapping) Close() error {
	if !m.writable {
		clear(m.data)
	}
	return m.handle.Close()
}
