package vfs

import "io"

// Dir is an open directory. Its calls reach the directory that was opened, whatever
// its path has come to mean since. It is safe for concurrent use, and its calls fail
// with fs.ErrClosed after Close.
type Dir interface {
	// Path returns the path that a name had when the directory was opened, and for the
	// empty name that of the directory. It is for messages only.
	Path(name string) string
	// Create makes a new file for reading and writing. It fails if one exists.
	Create(name string) (File, error)
	// Open opens a file for reading.
	Open(name string) (File, error)
	// Remove removes a file.
	Remove(name string) error
	// Rename replaces newName, atomically.
	Rename(oldName, newName string) error
	// Link makes newName a hard link to a file of another directory.
	Link(from Dir, oldName, newName string) error
	// List returns the names in the directory, sorted.
	List() ([]string, error)
	// Sync makes the creations, renames and removals in the directory durable.
	Sync() error
	// Lock locks a file or fails with ErrLocked. An exclusive lock creates the file.
	// A shared lock writes nothing, and needs it to exist.
	Lock(name string, shared bool) (io.Closer, error)
	// Identify tells which file a name leads to, and for "." which directory this is.
	// Results can be compared for as long as the caller holds the first file open.
	Identify(name string) (FileID, error)
	// Base returns the directory without any wrappers, which promote this method.
	Base() Dir
	io.Closer
}

// FileID tells files apart. It is zero on systems that let nobody remove or replace an open file.
type FileID struct{ Device, Inode uint64 }
