// Package vfs is the file system under the store. Everything that the store
// does to a disk goes through FS, so that tests can put a failing one there.
package vfs

import (
	"errors"
	"io"
)

// ErrLocked means that another open store holds the directory's lock.
var ErrLocked = errors.New("colom: store is in use")

// FS is a file system. Its errors match io/fs's ErrNotExist and ErrExist.
//
// Its calls go by paths, which can change their meaning. A store uses them to reach its
// directory, and from then on only the Dir.
type FS interface {
	OpenDir(path string) (Dir, error)
	// Create makes a new file for reading and writing. It fails if one exists.
	Create(path string) (File, error)
	// Open opens a file for reading.
	Open(path string) (File, error)
	Remove(path string) error
	// Rename replaces newPath, atomically.
	Rename(oldPath, newPath string) error
	// Mkdir makes one directory. It fails if the path exists.
	Mkdir(path string) error
	// List returns the names in a directory, sorted.
	List(dir string) ([]string, error)
	// SyncDir makes the creations, renames and removals in a directory durable.
	SyncDir(dir string) error
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	// Sync makes the contents and the size durable, also what was written
	// through a mapping.
	Sync() error
	// StartSync begins writing a range to the disk, so that a later Sync has less
	// to wait for. It is a hint, and promises nothing.
	StartSync(offset, sizeBytes int64)
	// Allocate gives the range disk blocks, extending the file with zeros. It
	// returns errors.ErrUnsupported where that cannot be promised.
	Allocate(offset, sizeBytes int64) error
	Truncate(sizeBytes int64) error
	// Map maps the first sizeBytes of the file. A writable mapping may reach
	// past the file's end, and is usable as far as Allocate has extended it.
	// The mapping outlives Close. Callers fall back to ReadAt and WriteAt on
	// any error.
	Map(sizeBytes int64, writable bool) (Mapping, error)
}

// Mapping is a file's contents in memory.
type Mapping interface {
	Bytes() []byte
	// Advise tells the system how a range is about to be used. It is a hint.
	Advise(offset, sizeBytes int, advice Advice)
	Close() error
}

// Advice is a hint about a mapped range.
type Advice uint8

const (
	// Random says that a page fault should not read ahead.
	Random Advice = iota
	// WillRead asks for the range to be read from the disk in the background.
	WillRead
	// WillWrite asks for the range to be made writable in one step, which is
	// cheaper than a fault for each page.
	WillWrite
	// Written asks for the range to be taken out of the page tables, with its bytes kept. A sync
	// would otherwise protect its pages one by one, and interrupt the other cores for each.
	Written
)
