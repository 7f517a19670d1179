//go:build unix && !linux

package vfs

import (
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

const adviseWrite = unix.MADV_WILLNEED

func (osFile) StartSync(_, _ int64) {}

// Allocate is refused, so logs are not mapped and os.File.Sync, which uses
// F_FULLFSYNC on macOS, covers all that was written.
func (osFile) Allocate(_, _ int64) error { return errors.ErrUnsupported }

const adviseWritten = unix.MADV_NORMAL

// alsoLockItself adds nothing here: the lock file stands alone.
func (*osDir) alsoLockItself(lock io.Closer, _ bool) (io.Closer, error) { return lock, nil }

func identifyAt(dirFD int, name string) (FileID, error) { return identifyByStat(dirFD, name) }
