//go:build unix

package vfs

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

func openToRead(path string) (*os.File, error) { return os.Open(path) }

// Rename implements FS.
func (OS) Rename(oldPath, newPath string) error { return os.Rename(oldPath, newPath) }

// SyncDir implements FS.
func (OS) SyncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return syncAndClose(d)
}

// syncAndClose syncs a directory. Some file systems, such as SMB shares and the shared
// folders of virtual machines, have no such call, and nothing more can be done there.
func syncAndClose(dir *os.File) error {
	err := dir.Sync()
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOTTY) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, dir.Close())
}

// call runs a system call on the file, again if a signal interrupts it.
func call(f *os.File, op string, syscall func(fd int) error) error {
	for {
		err := syscall(int(f.Fd()))
		if err == nil {
			return nil
		}
		if !errors.Is(err, unix.EINTR) {
			return &os.PathError{Op: op, Path: f.Name(), Err: err}
		}
	}
}

func lockFile(f *os.File, shared bool) error {
	how := unix.LOCK_EX
	if shared {
		how = unix.LOCK_SH
	}
	err := call(f, "flock", func(fd int) error { return unix.Flock(fd, how|unix.LOCK_NB) })
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrLocked
	}
	return err
}

func unlockFile(f *os.File) { _ = unix.Flock(int(f.Fd()), unix.LOCK_UN) }

type mapping []byte

func (f osFile) Map(sizeBytes int64, writable bool) (Mapping, error) {
	if sizeBytes > math.MaxInt {
		return nil, errors.ErrUnsupported
	}
	protection := unix.PROT_READ
	if writable {
		protection |= unix.PROT_WRITE
	}
	var data []byte
	err := call(f.File, "mmap", func(fd int) (err error) {
		data, err = unix.Mmap(fd, 0, int(sizeBytes), protection, unix.MAP_SHARED)
		return err
	})
	if err != nil {
		return nil, err
	}
	return mapping(data), nil
}

func (m mapping) Bytes() []byte { return m }

func (m mapping) Close() error { return unix.Munmap(m) }

func (m mapping) Advise(offset, sizeBytes int, advice Advice) {
	start, end := offset&^(os.Getpagesize()-1), min(offset+sizeBytes, len(m))
	if start < end {
		flags := [...]int{Random: unix.MADV_RANDOM, WillRead: unix.MADV_WILLNEED, WillWrite: adviseWrite, Written: adviseWritten}
		_ = unix.Madvise(m[start:end], flags[advice])
	}
}
