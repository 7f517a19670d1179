// Package helddir lets a long-running process keep using the paths inside a directory that it
// opened long before, or learn that they have come to mean something else.
//
// The directory is held open, so no other can get its identity. Its path is absolute and has no
// links, so neither a change of the working directory nor of a link moves it.
package helddir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/colomdb/colom/internal/base/vfs"
)

// ErrGone means that a directory's path no longer leads to it.
var ErrGone = errors.New("has been removed, renamed or replaced")

// Dir is a directory that is held open.
type Dir struct {
	path string
	// root has the calls on trees, and files those that must be durable.
	root  *os.Root
	files vfs.Dir
	info  fs.FileInfo
}

// Open holds a directory that exists.
func Open(path string) (*Dir, error) {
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
	files, err := vfs.OS{}.OpenDir(fixed)
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	d := &Dir{fixed, root, files, info}
	if err := d.Check(); err != nil { // so that both handles are of one directory
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// resolve reads a path as a store does.
func resolve(path string) (string, error) {
	absolute, err := vfs.Absolute(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(absolute)
}

// Path returns the path of the directory, or of something in it. It is good only while Check is.
func (d *Dir) Path(names ...string) string {
	return filepath.Join(append([]string{d.path}, names...)...)
}

// Check returns ErrGone if the path no longer leads to the directory.
func (d *Dir) Check() error {
	info, err := os.Stat(d.path)
	switch {
	case err == nil && os.SameFile(info, d.info):
		return nil
	case err == nil || errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the directory %s %w", d.path, ErrGone)
	}
	return err
}

// Within runs a step that uses paths in the directory. The step does not begin if they are no
// longer good, and does not count as done if they have stopped being so meanwhile.
func (d *Dir) Within(step func() error) error {
	if err := d.Check(); err != nil {
		return err
	}
	err := step()
	return cmp.Or(d.Check(), err)
}

// Mkdir makes a directory in this one, wherever that is by now.
func (d *Dir) Mkdir(name string) error { return d.root.Mkdir(name, 0o755) }

// RemoveAll removes a name from the directory, wherever that is by now.
func (d *Dir) RemoveAll(name string) error { return d.root.RemoveAll(name) }

// Rename renames within the directory, wherever that is by now.
func (d *Dir) Rename(oldName, newName string) error { return d.files.Rename(oldName, newName) }

// Sync makes the changes of names in the directory durable.
func (d *Dir) Sync() error { return d.files.Sync() }

// List returns the directory's entries in the order of their names.
func (d *Dir) List() ([]fs.DirEntry, error) { return fs.ReadDir(d.root.FS(), ".") }

// Close lets go of the directory.
func (d *Dir) Close() error { return errors.Join(d.root.Close(), d.files.Close()) }
