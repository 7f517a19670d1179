package fault

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"unsafe"
)

// Mapping is a file in memory, which a memory fault within it is blamed on. Values
// point into mappings and travel far, so only the address tells which file it was.
type Mapping struct {
	path       string
	file       io.ReaderAt
	start, end uintptr
}

var mappings = struct {
	mu  sync.Mutex // guards all
	all map[*Mapping]struct{}
}{all: make(map[*Mapping]struct{})}

// Mapped records that data is the file at path from its start, until Forget.
func Mapped(path string, file io.ReaderAt, data []byte) *Mapping {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(data))) // only ever compared
	m := &Mapping{path: path, file: file, start: start, end: start + uintptr(len(data))}
	mappings.mu.Lock()
	defer mappings.mu.Unlock()
	mappings.all[m] = struct{}{}
	return m
}

// Forget must be called before the memory is unmapped, as another may get its address.
func (m *Mapping) Forget() {
	mappings.mu.Lock()
	defer mappings.mu.Unlock()
	delete(mappings.all, m)
}

func mappingAt(address uintptr) *Mapping {
	mappings.mu.Lock()
	defer mappings.mu.Unlock()
	for m := range mappings.all {
		if m.start <= address && address < m.end {
			return m
		}
	}
	return nil
}

// explain reads the byte that faulted with a system call, since a fault does not
// say whether the file has lost it or the system failed to deliver it.
func (m *Mapping) explain(address uintptr) error {
	offset := int64(address - m.start)
	n, err := m.file.ReadAt(make([]byte, 1), offset)
	switch {
	case n == 1:
		err = errors.New("the file has that page, so the disk has failed for a moment, or memory or disk space has run out")
	case errors.Is(err, io.EOF):
		return Corrupt(m.path, fmt.Errorf("the file was cut short before offset %d while it was in use", offset+1))
	}
	return &fs.PathError{Op: "access", Path: m.path, Err: fmt.Errorf("the mapped page at offset %d is unreachable: %w", offset, err)}
}
