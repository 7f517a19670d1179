package engine

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
)

// directory is a store's directory, open and locked. All that the store does to its files
// goes through it, so the path that it was opened by is never used again.
type directory struct {
	vfs.Dir
	// owned is the same directory, and nil in a store that is read-only.
	owned  *vfs.Owned
	unlock func() error
}

// lost returns why a writer's directory is known not to be its own any more, or nil.
func (d *directory) lost() error {
	if d.owned == nil {
		return nil
	}
	return d.owned.Lost()
}

// openDirectory opens and locks a directory that is a store or may become one. It
// leaves any other directory as it was.
func openDirectory(c *config) (*directory, error) {
	dir, err := c.FS.OpenDir(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		if c.ReadOnly {
			return nil, noStore(c.path)
		}
		if err := vfs.MakeAll(c.FS, filepath.Clean(c.path)); err != nil {
			return nil, err
		}
		dir, err = c.FS.OpenDir(c.path)
	}
	if err != nil {
		return nil, fmt.Errorf("colom: %s is not a store's directory: %w", c.path, err)
	}
	locked, err := lockDirectory(c, dir)
	if err != nil {
		_ = dir.Close() // nothing was written through it
		return nil, err
	}
	return locked, nil
}

func noStore(path string) error {
	return fmt.Errorf("colom: there is no store at %s: %w", path, fs.ErrNotExist)
}

// lockDirectory looks before it locks, as locking may create a file.
func lockDirectory(c *config, dir vfs.Dir) (*directory, error) {
	if err := checkLockable(c, dir); err != nil {
		return nil, err
	}
	if c.ReadOnly {
		lock, err := vfs.LockShared(dir, layout.Lock)
		if err != nil {
			return nil, err
		}
		return &directory{Dir: dir, unlock: lock.Close}, nil
	}
	owned, err := vfs.Own(dir, layout.Lock)
	if err != nil {
		return nil, err
	}
	return &directory{Dir: owned, owned: owned, unlock: owned.Unlock}, nil
}

// checkLockable returns an error unless a directory is a store, or has been readied to become one.
func checkLockable(c *config, dir vfs.Dir) error {
	names, err := dir.List()
	if err != nil {
		return fmt.Errorf("colom: %s is not a store's directory: %w", c.path, err)
	}
	hasManifest := slices.Contains(names, layout.Manifest)
	if hasManifest && slices.Contains(names, layout.Lock) {
		return nil
	}
	// A listing can miss a manifest that a running store is just replacing.
	_, err = manifest.Load(dir)
	if !hasManifest && errors.Is(err, fs.ErrNotExist) {
		return prepareEmpty(c, dir, names)
	}
	return err
}

// prepareEmpty readies a directory without a manifest to become a store.
func prepareEmpty(c *config, dir vfs.Dir, names []string) error {
	if err := checkUnused(dir, names); err != nil {
		return err
	}
	if c.ReadOnly {
		return noStore(c.path)
	}
	path, err := vfs.Absolute(c.path)
	if err != nil {
		return err
	}
	return vfs.SyncParents(c.FS, path)
}

// checkUnused returns an error unless a directory without a manifest holds no more than
// an earlier try to make a new store can have left.
func checkUnused(dir vfs.Dir, names []string) error {
	if slices.Contains(names, layout.Unfinished) {
		return runfile.Unfinished(dir)
	}
	if numbered := layout.Numbered(names); len(numbered) > 0 {
		return fault.Corrupt(dir.Path(layout.Manifest), fmt.Errorf("it is missing, though %s is there; colom repair can do without it", numbered[0].Name()))
	}
	for _, name := range slices.Backward(names) {
		if name != layout.Lock && name != layout.ManifestTemp && name != layout.LostAndFound {
			return fmt.Errorf("colom: %s is not a store, and not empty: it holds %q", dir.Path(""), name)
		}
	}
	return nil
}
