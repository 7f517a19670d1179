//go:build unix

package migrate

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// lockShared takes a reader's lock on an existing file, of both kinds: Pebble
// and the C++ LevelDB use fcntl, goleveldb uses flock, and on Linux neither kind
// sees the other. A process loses its fcntl lock when it closes any descriptor
// of the file, so nothing else in this one may open it.
func lockShared(path string) (io.Closer, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	err = unix.FcntlFlock(f.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_RDLCK})
	if err == nil {
		err = unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB)
	}
	if err == nil {
		return f, nil
	}
	_ = f.Close()
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return nil, errInUse
	}
	return nil, &os.PathError{Op: "lock", Path: path, Err: err}
}
