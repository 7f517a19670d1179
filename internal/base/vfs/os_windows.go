package vfs

import (
	"errors"
	"fmt"
	"math"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// openToRead adds FILE_SHARE_DELETE to what os.Open asks for. Without it, no hard
// link to a run, as in a snapshot or a backup, can be removed while a store reads the run.
func openToRead(path string) (*os.File, error) {
	const sharing = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	var handle windows.Handle
	name, err := windows.UTF16PtrFromString(path)
	if err == nil {
		handle, err = windows.CreateFile(name, windows.GENERIC_READ, sharing, nil, windows.OPEN_EXISTING, windows.FILE_ATTRIBUTE_NORMAL, 0)
	}
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

// WriteAt reports a full disk as syscall.ENOSPC, which no error of Windows matches.
func (f osFile) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.File.WriteAt(p, offset)
	if errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL) {
		err = fmt.Errorf("%w (%w)", err, syscall.ENOSPC)
	}
	return n, err
}

// move tries for two seconds. Windows refuses while either file, or one in a
// directory that is to move, is open, as a virus scanner has a new file for a moment.
func move(from, to *uint16) error {
	for pause := time.Millisecond; ; pause *= 2 {
		err := windows.MoveFileEx(from, to, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
		if busy := errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION); !busy || pause > 2*time.Second {
			return err
		}
		time.Sleep(pause)
	}
}

// Rename implements FS. Unlike os.Rename it writes through, as SyncDir does nothing.
func (OS) Rename(oldPath, newPath string) error {
	from, errFrom := windows.UTF16PtrFromString(oldPath)
	to, errTo := windows.UTF16PtrFromString(newPath)
	err := errors.Join(errFrom, errTo)
	if err == nil {
		err = move(from, to)
	}
	if err != nil {
		return &os.LinkError{Op: "rename", Old: oldPath, New: newPath, Err: err}
	}
	return nil
}

// SyncDir implements FS. Windows has no such call; NTFS journals directory
// changes, and flushing a file commits the journal up to its creation.
func (OS) SyncDir(string) error { return nil }

func lockFile(f *os.File, shared bool) error {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if !shared {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, new(windows.Overlapped))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return ErrLocked
	}
	return err
}

func unlockFile(f *os.File) {
	_ = windows.UnlockFileEx(windows.Handle(f.Fd()), 0, 1, 0, new(windows.Overlapped))
}

func (osFile) StartSync(_, _ int64) {}

func (osFile) Allocate(_, _ int64) error { return errors.ErrUnsupported }

type mapping struct {
	address uintptr
	data    []byte
}

// Map is read-only here: a view cannot reach past the end of its file.
func (f osFile) Map(sizeBytes int64, writable bool) (Mapping, error) {
	if writable || sizeBytes > math.MaxInt {
		return nil, errors.ErrUnsupported
	}
	handle, err := windows.CreateFileMapping(windows.Handle(f.Fd()), nil, windows.PAGE_READONLY, 0, 0, nil)
	if err != nil {
		return nil, err
	}
	address, err := windows.MapViewOfFile(handle, windows.FILE_MAP_READ, 0, 0, uintptr(sizeBytes))
	_ = windows.CloseHandle(handle) // the view keeps the mapping object alive
	if err != nil {
		return nil, err
	}
	// The view lies outside Go's heap, so its address is a stable pointer.
	return mapping{address, unsafe.Slice((*byte)(unsafe.Add(nil, address)), sizeBytes)}, nil
}

func (m mapping) Bytes() []byte { return m.data }

func (mapping) Advise(int, int, Advice) {}

func (m mapping) Close() error { return windows.UnmapViewOfFile(m.address) }
