package vfs

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/sys/windows"
)

// osDir goes by a directory's real path. That keeps its meaning: the handle is open
// without FILE_SHARE_DELETE, so neither the directory nor one above it can be moved.
type osDir struct {
	given, real string
	handle      *os.File
	closed      atomic.Bool
}

// OpenDir implements FS.
func (OS) OpenDir(path string) (Dir, error) {
	real, err := Absolute(path)
	if err != nil {
		return nil, err
	}
	if resolved, err := filepath.EvalSymlinks(real); err == nil {
		real = resolved
	}
	handle, err := os.Open(real)
	if err != nil {
		return nil, err
	}
	info, err := handle.Stat()
	if err == nil && !info.IsDir() {
		err = &fs.PathError{Op: "open", Path: path, Err: windows.ERROR_DIRECTORY}
	}
	if err != nil {
		_ = handle.Close()
		return nil, err
	}
	return &osDir{given: filepath.Clean(path), real: real, handle: handle}, nil
}

func (d *osDir) find(name string) (string, error) {
	if d.closed.Load() {
		return "", &fs.PathError{Op: "open", Path: d.Path(name), Err: fs.ErrClosed}
	}
	return filepath.Join(d.real, name), nil
}

func (d *osDir) Path(name string) string { return filepath.Join(d.given, name) }

func (d *osDir) Base() Dir { return d }

func (d *osDir) Create(name string) (File, error) {
	path, err := d.find(name)
	if err != nil {
		return nil, err
	}
	return OS{}.Create(path)
}

func (d *osDir) Open(name string) (File, error) {
	path, err := d.find(name)
	if err != nil {
		return nil, err
	}
	return OS{}.Open(path)
}

func (d *osDir) Remove(name string) error {
	path, err := d.find(name)
	if err != nil {
		return err
	}
	return os.Remove(path)
}

func (d *osDir) Rename(oldName, newName string) error {
	path, err := d.find(oldName)
	if err != nil {
		return err
	}
	return OS{}.Rename(path, filepath.Join(d.real, newName))
}

func (d *osDir) Link(from Dir, oldName, newName string) error {
	path, err := d.find(newName)
	if err != nil {
		return err
	}
	source, ok := from.Base().(*osDir)
	if !ok {
		return &fs.PathError{Op: "link", Path: d.Path(newName), Err: windows.ERROR_NOT_SAME_DEVICE}
	}
	return os.Link(filepath.Join(source.real, oldName), path)
}

func (d *osDir) List() ([]string, error) {
	path, err := d.find("")
	if err != nil {
		return nil, err
	}
	return OS{}.List(path)
}

func (d *osDir) Sync() error { return OS{}.SyncDir(d.real) }

func (d *osDir) Lock(name string, shared bool) (io.Closer, error) {
	path, err := d.find(name)
	if err != nil {
		return nil, err
	}
	f, err := os.OpenFile(path, lockFlags(shared), fileMode)
	if err != nil {
		return nil, err
	}
	return takeLock(f, shared)
}

func (*osDir) Identify(string) (FileID, error) { return FileID{}, nil }

func (d *osDir) Close() error {
	d.closed.Store(true)
	return d.handle.Close()
}

// Absolute returns a path that means what path means now, whatever the working directory is later.
func Absolute(path string) (string, error) { return filepath.Abs(path) }
