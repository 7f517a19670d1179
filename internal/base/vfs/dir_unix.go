//go:build unix

package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// osDir is a directory's descriptor. os.Root would do, but that it refuses a run which
// is a symbolic link to another disk, and makes no hard link between two directories.
type osDir struct {
	path string
	// mu is held for reading while fd is in use, so that Close cannot free the number meanwhile.
	mu sync.RWMutex
	fd int
}

// OpenDir implements FS.
func (OS) OpenDir(path string) (Dir, error) {
	d := &osDir{path: filepath.Clean(path), fd: unix.AT_FDCWD}
	fd, err := d.openAt(d.path, unix.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	d.fd = fd
	return d, nil
}

const closedDescriptor = -1

// use runs a system call on the descriptor, again if a signal interrupts it.
func (d *osDir) use(syscall func(fd int) error) error {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if d.fd == closedDescriptor {
		return fs.ErrClosed
	}
	for {
		if err := syscall(d.fd); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func (d *osDir) named(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: d.Path(name), Err: err}
}

func (d *osDir) openAt(name string, flags int) (opened int, _ error) {
	err := d.use(func(fd int) (err error) {
		opened, err = unix.Openat(fd, name, flags|unix.O_CLOEXEC, fileMode)
		return err
	})
	return opened, err
}

func (d *osDir) openFile(name string, flags int) (*os.File, error) {
	fd, err := d.openAt(name, flags)
	if err != nil {
		return nil, d.named("open", name, err)
	}
	return os.NewFile(uintptr(fd), d.Path(name)), nil
}

func (d *osDir) Path(name string) string { return filepath.Join(d.path, name) }

func (d *osDir) Base() Dir { return d }

func (d *osDir) Create(name string) (File, error) { return wrap(d.openFile(name, createFlags)) }

func (d *osDir) Open(name string) (File, error) { return wrap(d.openFile(name, os.O_RDONLY)) }

func (d *osDir) Remove(name string) error {
	return d.named("remove", name, d.use(func(fd int) error { return unix.Unlinkat(fd, name, 0) }))
}

func (d *osDir) Rename(oldName, newName string) error {
	return d.named("rename", oldName, d.use(func(fd int) error { return unix.Renameat(fd, oldName, fd, newName) }))
}

func (d *osDir) Link(from Dir, oldName, newName string) error {
	source, ok := from.Base().(*osDir)
	if !ok || source == d {
		return d.named("link", newName, errors.ErrUnsupported)
	}
	err := source.use(func(sourceFD int) error {
		// A link to a symbolic link would lead elsewhere from here, so it is followed.
		return d.use(func(fd int) error { return unix.Linkat(sourceFD, oldName, fd, newName, unix.AT_SYMLINK_FOLLOW) })
	})
	return d.named("link", newName, err)
}

func (d *osDir) List() ([]string, error) {
	self, err := d.openFile(".", os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	names, err := self.Readdirnames(-1)
	slices.Sort(names)
	return names, errors.Join(err, self.Close())
}

func (d *osDir) Sync() error {
	self, err := d.openFile(".", os.O_RDONLY)
	if err != nil {
		return err
	}
	return syncAndClose(self)
}

func (d *osDir) Lock(name string, shared bool) (io.Closer, error) {
	f, err := d.openFile(name, lockFlags(shared))
	if err != nil {
		return nil, err
	}
	lock, err := takeLock(f, shared)
	if err != nil {
		return nil, err
	}
	return d.alsoLockItself(lock, shared)
}

func (d *osDir) Identify(name string) (id FileID, _ error) {
	err := d.use(func(fd int) (err error) {
		id, err = identifyAt(fd, name)
		return err
	})
	if errors.Is(err, unix.ESTALE) { // how NFS tells of a directory that another machine has removed
		err = fs.ErrNotExist
	}
	return id, d.named("stat", name, err)
}

func identifyByStat(dirFD int, name string) (FileID, error) {
	var stat unix.Stat_t
	err := unix.Fstatat(dirFD, name, &stat, 0)
	return FileID{widen(stat.Dev), widen(stat.Ino)}, err
}

// widen takes the types that systems have for the numbers of devices and files.
func widen[T int32 | uint32 | int64 | uint64](n T) uint64 { return uint64(n) }

func (d *osDir) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.fd == closedDescriptor {
		return d.named("close", "", fs.ErrClosed)
	}
	fd := d.fd
	d.fd = closedDescriptor
	return d.named("close", "", unix.Close(fd))
}

// Absolute returns a path that means what path means now, whatever the working
// directory is later. filepath.Abs would take ".." from the shell's idea of that directory.
func Absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return filepath.Clean(path), nil
	}
	working, err := unix.Getwd()
	if err != nil {
		return "", &fs.PathError{Op: "getwd", Path: path, Err: err}
	}
	return filepath.Join(working, path), nil
}
