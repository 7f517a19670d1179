package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestADirectoryThatHasNoSyncIsNoError(t *testing.T) {
	// Like some shared folders, this file system answers fsync with EINVAL.
	if err := (OS{}).SyncDir("/proc"); err != nil {
		t.Error(err)
	}
	if err := (OS{}).SyncDir(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestNoBlocksArePromisedOnAFileSystemThatCopiesOnWrite(t *testing.T) {
	f, err := OS{}.Create(filepath.Join(t.TempDir(), "log"))
	testenv.Check(t, err)
	defer func() { testenv.Check(t, f.Close()) }()
	// The numbers are those that stat -f -c %t prints.
	for name, magic := range map[string]uint32{"ZFS": 0x2fc12fc1, "Btrfs": 0x9123683e, "bcachefs": 0xca451a4e} {
		if err := f.(osFile).allocateOn(magic, 0, 4096); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if sizeBytes, err := f.Size(); sizeBytes != 0 || err != nil {
		t.Errorf("the file has grown to %d bytes, %v", sizeBytes, err)
	}
}

func TestAStoresLockDoesNotMeetAFlockOnItsDirectory(t *testing.T) {
	path := t.TempDir()
	scripts, err := os.Open(path)
	testenv.Check(t, errors.Join(err, lockFile(scripts, false)))
	dir, err := OS{}.OpenDir(path)
	testenv.Check(t, err)
	owned, err := Own(dir, "LOCK")
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(owned.Unlock(), dir.Close(), scripts.Close()))
}
