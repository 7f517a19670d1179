package vfs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrMoved means that the path of a HeldDir no longer leads to it.
var ErrMoved = errors.New("has been removed, renamed or replaced")

// HeldDir lets a long-running process keep using the paths inside a directory of the operating
// system that it opened long before, or learn that they have come to mean something else.
//
// The directory is held open, so no other can get its identity. Its path is absolute and has no
// links, so neither a change of the working directory nor of a link moves it.
type HeldDir struct {
	path string
	// root has the calls on trees, and files those that must be durable.
	root  *os.Root
	files Dir
	info  fs.FileInfo
}

// HoldDir holds a directory that exists.
func HoldDir(path string) (*HeldDir, error) {
	fixed, err := resolve(path)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(fixed)
	if err != nil {
		return nil, err
	}
	info, err := root.Stat(".")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	files, err := OS{}.OpenDir(fixed)
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	d := &HeldDir{path: fixed, root: root, files: files, info: info}
	if err := d.Check(); err != nil { // so that both handles are of one directory
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// resolve reads a path as a store does.
func resolve(path string) (string, error) {
	absolute, err := Absolute(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(absolute)
}

// Path returns the path of the directory, or of something in it. It is good only while Check is.
func (d *HeldDir) Path(names ...string) string {
	return filepath.Join(append([]string{d.path}, names...)...)
}

// Check returns ErrMoved if the path no longer leads to the directory.
func (d *HeldDir) Check() error {
	info, err := os.Stat(d.path)
	switch {
	case err == nil && os.SameFile(info, d.info):
		return nil
	case err == nil || errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the directory %s %w", d.path, ErrMoved)
	}
	return err
}

// Within runs a step that uses paths in the directory. The step does not begin if they are no
// longer good, and does not count as done if they have stopped being so meanwhile.
func (d *HeldDir) Within(step func() error) error {
	if err := d.Check(); err != nil {
		return err
	}
	err := step()
	return cmp.Or(d.Check(), err)
}

// Mkdir makes a directory in this one, wherever that is by now.
func (d *HeldDir) Mkdir(name string) error { return d.root.Mkdir(name, 0o755) }

// RemoveAll removes a name from the directory, wherever that is by now.
func (d *HeldDir) RemoveAll(name string) error { return d.root.RemoveAll(name) }

// Rename renames within the directory, wherever that is by now.
func (d *HeldDir) Rename(oldName, newName string) error { return d.files.Rename(oldName, newName) }

// Sync makes the changes of names in the directory durable.
func (d *HeldDir) Sync() error { return d.files.Sync() }

// List returns the directory's entries in the order of their names.
func (d *HeldDir) List() ([]fs.DirEntry, error) { return fs.ReadDir(d.root.FS(), ".") }

// Close lets go of the directory.
func (d *HeldDir) Close() error { return errors.Join(d.root.Close(), d.files.Close()) }
