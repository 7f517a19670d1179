package vfs

import (
	"errors"
	"io"
	iofs "io/fs"
	"path/filepath"
	"syscall"
)

// Files is the files of an FS by their paths, or of a Dir by their names.
type Files interface {
	Create(path string) (File, error)
	Open(path string) (File, error)
	Remove(path string) error
}

// PathIn returns what messages call a file.
func PathIn(files Files, name string) string {
	if dir, ok := files.(Dir); ok {
		return dir.Path(name)
	}
	return name
}

// WriteFile writes and syncs a new file, in place of any that is at path.
func WriteFile(fs Files, path string, data []byte) error {
	f, err := fs.Create(path)
	if errors.Is(err, iofs.ErrExist) {
		if err = fs.Remove(path); err == nil {
			f, err = fs.Create(path)
		}
	}
	if err != nil {
		return err
	}
	if _, err = f.WriteAt(data, 0); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// MakeDir makes dir and any missing parents, durably. dir may exist.
func MakeDir(fs FS, dir string) error {
	dir, err := Absolute(dir)
	if err != nil {
		return err
	}
	if err := MakeAll(fs, dir); err != nil {
		return err
	}
	return SyncParents(fs, dir)
}

// SyncParents makes the way to a directory durable, given its absolute path. Whoever
// made a directory on the way, such as an earlier try, may not have synced it.
func SyncParents(fs FS, dir string) error {
	for ; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		err := fs.SyncDir(filepath.Dir(dir))
		// One that cannot be synced by us was not changed by us either.
		if err != nil && !errors.Is(err, iofs.ErrPermission) && !errors.Is(err, syscall.EROFS) {
			return err
		}
	}
	return nil
}

// MakeAll is MakeDir without the syncs.
func MakeAll(fs FS, dir string) error {
	err := fs.Mkdir(dir)
	if parent := filepath.Dir(dir); errors.Is(err, iofs.ErrNotExist) && parent != dir {
		if err = MakeAll(fs, parent); err == nil {
			err = fs.Mkdir(dir)
		}
	}
	if errors.Is(err, iofs.ErrExist) {
		return nil
	}
	return err
}

// LockShared takes a reader's lock. A copy of a store that was made without its
// lock file cannot have a writer, and needs none.
func LockShared(dir Dir, name string) (io.Closer, error) {
	lock, err := dir.Lock(name, true)
	if errors.Is(err, iofs.ErrNotExist) {
		return io.NopCloser(nil), nil
	}
	return lock, err
}
