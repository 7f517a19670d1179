package db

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
	dir, err := c.fs.OpenDir(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		if c.ReadOnly {
			return nil, noStore(c.path)
		}
		if err := vfs.MakeAll(c.fs, filepath.Clean(c.path)); err != nil {
			return nil, err
		}
		dir, err = c.fs.OpenDir(c.path)
	}
	if err != nil {
		return nil, fmt.Errorf("colom: %s is not a store's directory: %w", c.path, err)
	}
	locked, err := lockDirectory(c, dir)
	if err != nil {
		_ = dir.Close() // nothing was written through it
	}
	return locked, err
}

func noStore(path string) error {
	return fmt.Errorf("colom: there is no store at %s: %w", path, fs.ErrNotExist)
}

func lockDirectory(c *config, dir vfs.Dir) (*directory, error) {
	names, err := dir.List()
	if err != nil {
		return nil, fmt.Errorf("colom: %s is not a store's directory: %w", c.path, err)
	}
	switch {
	case !slices.Contains(names, layout.Manifest):
		// A listing can miss a manifest that a running store is just replacing.
		if _, err = manifest.Load(dir); errors.Is(err, fs.ErrNotExist) {
			err = prepareEmpty(c, dir, names)
		}
	case !slices.Contains(names, layout.Lock):
		_, err = manifest.Load(dir)
	}
	if err != nil {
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
	return vfs.SyncParents(c.fs, path)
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
