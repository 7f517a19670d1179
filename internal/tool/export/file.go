package export

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/colomdb/colom/internal/base/vfs"
)

// ToFile puts what write writes where name leads. A Stream gets it as it comes.
// An ordinary file stays as it is until write has succeeded, and keeps its mode,
// its owner and its other names.
func ToFile(name string, write func(*os.File) error) error {
	target, err := Resolve(name)
	if err != nil {
		return err
	}
	if target.Stream {
		stream, err := openStream(target.Path)
		if err != nil {
			return err
		}
		return errors.Join(write(stream), stream.Close())
	}
	d, err := newDraft(target.Path)
	if err != nil {
		return unwritable(name, err)
	}
	err = write(d.file)
	if err == nil {
		err = d.file.Sync()
	}
	if err = errors.Join(err, d.file.Close()); err != nil {
		return errors.Join(err, os.Remove(d.file.Name()))
	}
	return d.publish()
}

// draft is a temporary file that holds an output until it is whole.
type draft struct {
	file *os.File
	path string // of the output
	// inPlace is set if a rename cannot stand in for writing to the old file.
	inPlace bool
}

func newDraft(path string) (*draft, error) {
	d := &draft{path: path}
	beside := filepath.Join(filepath.Dir(path), ".colom-"+rand.Text()+".tmp")
	// This also refuses a file that is write-protected, which a rename would not.
	old, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		d.file, err = os.OpenFile(beside, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		return d, err
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = old.Close() }() // nothing was written
	info, err := old.Stat()
	if err != nil {
		return nil, err
	}
	d.file, err = os.OpenFile(beside, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		d.inPlace = true
		d.file, err = os.CreateTemp("", "colom-output-")
		return d, err
	}
	if err != nil {
		return nil, err
	}
	d.inPlace = hasOtherNames(old, info) || !takeOwner(d.file, info)
	if !d.inPlace {
		_ = d.file.Chmod(info.Mode()) // not every file system has modes
	}
	return d, nil
}

// publish makes the closed draft the output.
func (d *draft) publish() error {
	if d.inPlace {
		return d.overwrite()
	}
	err := vfs.OS{}.Rename(d.file.Name(), d.path)
	if errors.Is(err, syscall.EBUSY) { // the file is a mount, as in a container
		return d.overwrite()
	}
	if err != nil {
		return errors.Join(err, os.Remove(d.file.Name()))
	}
	// A directory that may be written to but not read cannot be synced.
	if err := (vfs.OS{}).SyncDir(filepath.Dir(d.path)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

func (d *draft) overwrite() error {
	if err := copyOver(d.path, d.file.Name()); err != nil {
		return fmt.Errorf("%s may be incomplete, and the whole output is in %s: %w", d.path, d.file.Name(), err)
	}
	return os.Remove(d.file.Name())
}

func copyOver(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // it is only read
	dest, err := os.OpenFile(to, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(dest, source)
	return errors.Join(err, dest.Sync(), dest.Close())
}
