package runtest

import (
	"errors"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/vfs"
)

var errDisk = errors.New("injected I/O error")

// disk is the real file system, counting what is open and failing on request.
type disk struct {
	vfs.OS
	noMap bool
	// failAt is the number of the one read that fails, counting from 1.
	failAt int64

	reads, open atomic.Int64
}

func (d *disk) Open(path string) (vfs.File, error) {
	file, err := d.OS.Open(path)
	if err != nil {
		return nil, err
	}
	d.open.Add(1)
	return diskFile{file, d}, nil
}

type diskFile struct {
	vfs.File
	disk *disk
}

func (f diskFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.disk.reads.Add(1) == f.disk.failAt {
		return 0, errDisk
	}
	return f.File.ReadAt(p, offset)
}

func (f diskFile) Map(sizeBytes int64, writable bool) (vfs.Mapping, error) {
	if f.disk.noMap {
		return nil, errors.ErrUnsupported
	}
	mapping, err := f.File.Map(sizeBytes, writable)
	if err != nil {
		return nil, err
	}
	f.disk.open.Add(1)
	return diskMapping{mapping, f.disk}, nil
}

func (f diskFile) Close() error {
	f.disk.open.Add(-1)
	return f.File.Close()
}

type diskMapping struct {
	vfs.Mapping
	disk *disk
}

func (m diskMapping) Close() error {
	m.disk.open.Add(-1)
	return m.Mapping.Close()
}

// failingWriter fails the one write that passes roomBytes. Later ones succeed,
// so an error that is dropped does not come back by itself.
type failingWriter struct {
	roomBytes int
	failed    bool
}

func (w *failingWriter) Write(p []byte) (int, error) {
	if !w.failed && len(p) > w.roomBytes {
		w.failed = true
		return w.roomBytes, errDisk
	}
	w.roomBytes -= len(p)
	return len(p), nil
}
