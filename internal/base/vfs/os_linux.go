package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

const adviseWrite = unix.MADV_POPULATE_WRITE

// Sync needs no msync: Linux writes back pages dirtied through a mapping too.
func (f osFile) Sync() error { return call(f.File, "fdatasync", unix.Fdatasync) }

// StartSync waits for nothing, and so leaves any write error for Sync to report.
func (f osFile) StartSync(offset, sizeBytes int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, sizeBytes, unix.SYNC_FILE_RANGE_WRITE)
}

// Allocate's EOPNOTSUPP and ENOSYS match errors.ErrUnsupported.
func (f osFile) Allocate(offset, sizeBytes int64) error {
	var stat unix.Statfs_t
	_ = unix.Fstatfs(int(f.Fd()), &stat) // a file system that does not say is taken for an ordinary one
	return f.allocateOn(uint32(stat.Type), offset, sizeBytes)
}

func (f osFile) allocateOn(fileSystem uint32, offset, sizeBytes int64) error {
	if copiesOnWrite(fileSystem) {
		return errors.ErrUnsupported
	}
	return call(f.File, "fallocate", func(fd int) error { return unix.Fallocate(fd, 0, offset, sizeBytes) })
}

// On a shared mapping of a file, this leaves the pages in the page cache, and dirty.
const adviseWritten = unix.MADV_DONTNEED

// copiesOnWrite reports whether a kind of file system writes a changed page to new blocks.
// fallocate succeeds there, but reserves none of those.
func copiesOnWrite(magic uint32) bool {
	const zfsMagic = 0x2fc12fc1
	return magic == zfsMagic || magic == unix.BTRFS_SUPER_MAGIC || magic == unix.BCACHEFS_SUPER_MAGIC
}

// identifyAt does not ask for the file's times. Linux would then give the next write a time
// of its own, and each sync of a log would take half as long again.
func identifyAt(dirFD int, name string) (FileID, error) {
	var stat unix.Statx_t
	err := unix.Statx(dirFD, name, 0, unix.STATX_INO, &stat)
	if errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) { // an old kernel, or an old container's filter
		return identifyByStat(dirFD, name)
	}
	return FileID{unix.Mkdev(stat.Dev_major, stat.Dev_minor), stat.Ino}, err
}
