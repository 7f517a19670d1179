package vfs

import (
	"fmt"
	"io"
	"os"
)

// OS is the operating system's file system.
type OS struct{}

const (
	createFlags = os.O_RDWR | os.O_CREATE | os.O_EXCL
	fileMode    = 0o644
)

type osFile struct{ *os.File }

func wrap(f *os.File, err error) (File, error) {
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

// Create implements FS.
func (OS) Create(path string) (File, error) {
	return wrap(os.OpenFile(path, createFlags, fileMode))
}

// Open implements FS. The file's names can be removed while it is open.
func (OS) Open(path string) (File, error) { return wrap(openToRead(path)) }

// Remove implements FS.
func (OS) Remove(path string) error { return os.Remove(path) }

// Mkdir implements FS.
func (OS) Mkdir(path string) error { return os.Mkdir(path, 0o755) }

// List implements FS.
func (OS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name()
	}
	return names, err
}

func lockFlags(shared bool) int {
	if shared {
		return os.O_RDONLY
	}
	return os.O_RDWR | os.O_CREATE
}

// takeLock takes over f. The lock belongs to the descriptor, so it also keeps out
// a second open from the same process, and it ends with the process.
func takeLock(f *os.File, shared bool) (io.Closer, error) {
	if err := lockFile(f, shared); err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%w: %s", err, f.Name())
	}
	return heldLock{f}, nil
}

type heldLock struct{ file *os.File }

// Close unlocks first: a child process that is being started holds a copy of
// the descriptor, and with it the lock, until it calls exec.
func (l heldLock) Close() error {
	unlockFile(l.file)
	return l.file.Close()
}

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
