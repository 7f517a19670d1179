package runfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// Draft is a directory that is being made a store. Until it has a manifest it holds
// layout.Unfinished, so whatever a crash leaves of it is refused, and not taken for a
// new store. A draft ends with Finish or Abandon.
type Draft struct {
	*vfs.Owned
	fs   vfs.FS
	path string
	// made says that the directory was not there before.
	made bool
}

// Unfinished returns the error for a directory that holds the marker and no manifest.
func Unfinished(dir vfs.Dir) error {
	return fault.Corrupt(dir.Path(layout.Unfinished), errors.New("this copy is unfinished: what was making it has been stopped, or is still at work; remove the directory and make it again"))
}

// CheckEmpty returns an error unless path is absent or an empty directory.
func CheckEmpty(filesystem vfs.FS, path string) error {
	_, err := findEmpty(filesystem, path)
	return err
}

func findEmpty(filesystem vfs.FS, path string) (exists bool, _ error) {
	if path == "" {
		return false, errors.New("colom: the new store's directory is an empty string")
	}
	names, err := filesystem.List(filepath.Clean(path))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return true, holdsOnly(path, names)
}

func holdsOnly(path string, names []string, allowed ...string) error {
	for _, name := range names {
		if name != layout.LostAndFound && !slices.Contains(allowed, name) {
			return fmt.Errorf("colom: %s is not empty; it holds %q: %w", path, name, fs.ErrExist)
		}
	}
	return nil
}

// NewDraft begins a store at path, which must be absent or an empty directory.
func NewDraft(filesystem vfs.FS, path string) (*Draft, error) {
	exists, err := findEmpty(filesystem, path)
	if err != nil {
		return nil, err
	}
	d := &Draft{fs: filesystem, made: !exists}
	if d.path, err = vfs.Absolute(path); err != nil {
		return nil, err
	}
	if exists {
		err = mark(filesystem, d.path)
	} else {
		err = d.makeMarked()
	}
	if err != nil {
		return nil, err
	}
	if err := d.take(); err != nil {
		d.unmark()
		return nil, err
	}
	return d, nil
}

// mark makes the marker durably. Of two drafts that race for a directory, this fails for one.
func mark(filesystem vfs.FS, dir string) error {
	path := filepath.Join(dir, layout.Unfinished)
	marker, err := filesystem.Create(path)
	if err != nil {
		return err
	}
	err = errors.Join(marker.Close(), filesystem.SyncDir(dir))
	if err != nil {
		_ = filesystem.Remove(path)
	}
	return err
}

// aside returns a new name beside the draft's.
func (d *Draft) aside() string {
	return filepath.Join(filepath.Dir(d.path), ".colom-unfinished-"+rand.Text()[:12])
}

// makeMarked makes the directory under another name, so that it is never seen empty under its own.
func (d *Draft) makeMarked() error {
	aside := d.aside()
	if err := vfs.MakeAll(d.fs, aside); err != nil {
		return fmt.Errorf("colom: making %s: %w", d.path, err)
	}
	err := mark(d.fs, aside)
	if err == nil {
		err = d.fs.Rename(aside, d.path)
	}
	if err != nil {
		d.removeAside(aside)
	}
	return err
}

func (d *Draft) removeAside(aside string) {
	_ = d.fs.Remove(filepath.Join(aside, layout.Unfinished))
	_ = d.fs.Remove(aside)
}

// take opens and locks the marked directory.
func (d *Draft) take() error {
	if err := vfs.SyncParents(d.fs, d.path); err != nil {
		return err
	}
	dir, err := d.fs.OpenDir(d.path)
	if err != nil {
		return err
	}
	if d.Owned, err = vfs.Own(dir, layout.Lock); err != nil {
		return errors.Join(err, dir.Close())
	}
	names, err := dir.List()
	if err == nil { // someone may have opened a store here since we looked
		err = holdsOnly(d.path, names, layout.Lock, layout.Unfinished)
	}
	if err != nil {
		return errors.Join(err, d.release())
	}
	return nil
}

func (d *Draft) release() error { return errors.Join(d.Unlock(), d.Close()) }

// unmark takes the marker away, and the directory with it if that is ours and holds no more.
// The directory is then renamed first, and durably, so that it is never seen empty under its name.
func (d *Draft) unmark() {
	if !d.made {
		_ = d.fs.Remove(filepath.Join(d.path, layout.Unfinished))
		return
	}
	names, err := d.fs.List(d.path)
	if err != nil || !slices.Equal(names, []string{layout.Unfinished}) {
		return
	}
	aside := d.aside()
	if d.fs.Rename(d.path, aside) == nil && vfs.SyncParents(d.fs, aside) == nil {
		d.removeAside(aside)
	}
}

// Finish ends a draft whose manifest has been published.
func (d *Draft) Finish() error {
	_ = d.Remove(layout.Unfinished) // beside a manifest it means nothing, and the next writer removes it
	return d.release()
}

// Abandon removes what it can of the draft. The marker goes last, and only if all else has gone.
func (d *Draft) Abandon() {
	cleared := d.clear()
	inPlace := d.inPlace()
	_ = d.Unlock()
	cleared = cleared && d.Dir.Remove(layout.Lock) == nil
	_ = d.Close()
	if cleared && inPlace {
		d.unmark()
	}
}

// clear removes the store's files, the manifest first, and reports whether it could.
func (d *Draft) clear() bool {
	names, err := d.List()
	if err != nil {
		return false
	}
	doomed := []string{layout.Manifest, layout.ManifestTemp}
	for _, f := range layout.Numbered(names) {
		doomed = append(doomed, f.Name())
	}
	for _, name := range doomed {
		if err := d.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return false
		}
	}
	return true
}

// inPlace reports whether the draft's path still leads to its directory.
func (d *Draft) inPlace() bool {
	own, err := d.Identify(".")
	if err != nil {
		return false
	}
	there, err := d.fs.OpenDir(d.path)
	if err != nil {
		return false
	}
	defer func() { _ = there.Close() }()
	same, _ := vfs.Holds(there, ".", own)
	return same
}
