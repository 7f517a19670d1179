package vfs

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// A writer marks one byte of the directory, and a reader another.
const (
	writersByte = 0
	readersByte = 1
)

// alsoLockItself adds a lock on the directory to that on its lock file, so that someone who
// removes a lock file that "must be stale" cannot let a second writer in. It takes over lock.
//
// A directory opens for reading only, and so can only have read locks. Each user therefore
// sets its own, and then asks whether any other would be in the way of a write lock. These
// locks do not meet those of flock(1), which scripts take on directories. Where the file
// system has none, the lock file stands alone.
func (d *osDir) alsoLockItself(lock io.Closer, shared bool) (io.Closer, error) {
	self, err := d.openFile(".", os.O_RDONLY)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	both := dirLock{self, lock}
	mine := unix.Flock_t{Type: unix.F_RDLCK, Start: writersByte, Len: 1}
	rival := unix.Flock_t{Type: unix.F_WRLCK, Start: writersByte, Len: 2}
	if shared {
		mine.Start, rival.Len = readersByte, 1
	}
	if unix.FcntlFlock(self.Fd(), unix.F_OFD_SETLK, &mine) != nil {
		return both, nil
	}
	if unix.FcntlFlock(self.Fd(), unix.F_OFD_GETLK, &rival) == nil && rival.Type != unix.F_UNLCK {
		_ = both.Close()
		return nil, fmt.Errorf("%w: %s, though its lock file was removed or replaced", ErrLocked, d.path)
	}
	return both, nil
}

type dirLock struct {
	dir  *os.File
	file io.Closer
}

// Close unlocks the directory first, or the next to get the lock file would find it locked.
func (l dirLock) Close() error {
	_ = unix.FcntlFlock(l.dir.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_UNLCK})
	return errors.Join(l.dir.Close(), l.file.Close())
}
