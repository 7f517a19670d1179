package simfs

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/internal/base/vfs"
)

// slot is a name in a directory.
type slot struct {
	dir  *node
	name string
}

// place is a slot, and the path that hooks and errors call it.
type place struct {
	slot
	path string
}

// locator finds a place when it is called with s.mu held.
type locator struct {
	path string
	find func() (place, error)
}

func (s *FS) place(path string) locator {
	return locator{path, func() (place, error) {
		clean := filepath.Clean(path)
		if filepath.Dir(clean) == clean {
			return place{slot{s.root, "."}, path}, nil
		}
		return place{slot{s.find(filepath.Dir(clean)), filepath.Base(clean)}, path}, nil
	}}
}

func (s *FS) find(path string) *node {
	path = filepath.Clean(path)
	parent := filepath.Dir(path)
	if parent == path {
		return s.root
	}
	if dir := s.find(parent); dir != nil {
		return dir.entries[filepath.Base(path)]
	}
	return nil
}

// withEntry runs a call on a place, and on what is there, if anything.
func (s *FS) withEntry(op Op, at locator, call func(p place, found *node) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.enter(op, at.path); err != nil {
		return err
	}
	p, err := at.find()
	switch {
	case err != nil:
	case p.dir == nil || p.dir.entries == nil || p.dir.removed:
		err = fs.ErrNotExist
	case p.name == ".":
		err = call(p, p.dir)
	default:
		err = call(p, p.dir.entries[p.name])
	}
	return pathError(op, at.path, err)
}

// withNode runs a call on something that exists.
func (s *FS) withNode(op Op, at locator, call func(p place, found *node) error) error {
	return s.withEntry(op, at, func(p place, found *node) error {
		if found == nil {
			return fs.ErrNotExist
		}
		return call(p, found)
	})
}

func (s *FS) add(op Op, at locator, fresh func(place) *node) error {
	return s.withEntry(op, at, func(p place, found *node) error {
		if found != nil {
			return fs.ErrExist
		}
		n := fresh(p)
		if n == nil {
			return fs.ErrNotExist
		}
		p.dir.change(change{added: p.name, node: n})
		return nil
	})
}

// Create implements vfs.FS.
func (s *FS) Create(path string) (vfs.File, error) { return s.create(s.place(path)) }

func (s *FS) create(at locator) (f vfs.File, err error) {
	err = s.add(Create, at, func(p place) *node {
		n := new(node)
		f = file{s.newHandle(p, n)}
		return n
	})
	return f, err
}

// Mkdir implements vfs.FS.
func (s *FS) Mkdir(path string) error {
	return s.add(Mkdir, s.place(path), func(place) *node { return newDir() })
}

// Open implements vfs.FS.
func (s *FS) Open(path string) (vfs.File, error) { return s.open(s.place(path)) }

func (s *FS) open(at locator) (f vfs.File, err error) {
	err = s.withNode(Open, at, func(p place, found *node) error {
		f = file{s.newHandle(p, found)}
		return nil
	})
	return f, err
}

// Remove implements vfs.FS.
func (s *FS) Remove(path string) error { return s.remove(s.place(path)) }

func (s *FS) remove(at locator) error {
	return s.withNode(Remove, at, func(p place, found *node) error {
		if found.users[p.slot] > 0 || len(found.entries) > 0 {
			return errBusy
		}
		p.dir.change(change{removed: p.name})
		return nil
	})
}

// RemoveAll removes a file or a directory of files as rm -r does on Unix, though they be in use.
func (s *FS) RemoveAll(path string) error {
	return s.withNode(Remove, s.place(path), func(p place, found *node) error {
		for _, name := range slices.Sorted(maps.Keys(found.entries)) {
			found.change(change{removed: name})
		}
		found.removed = true
		p.dir.change(change{removed: p.name})
		return nil
	})
}

// Rename implements vfs.FS, within one directory.
func (s *FS) Rename(oldPath, newPath string) error {
	if filepath.Dir(oldPath) != filepath.Dir(newPath) {
		return pathError(Rename, oldPath, errors.ErrUnsupported)
	}
	return s.rename(s.place(oldPath), filepath.Base(newPath))
}

func (s *FS) rename(at locator, newName string) error {
	return s.withNode(Rename, at, func(p place, found *node) error {
		if target := p.dir.entries[newName]; target != nil && target.entries != nil {
			return fs.ErrExist
		}
		p.dir.change(change{removed: p.name, added: newName, node: found})
		return nil
	})
}

// List implements vfs.FS.
func (s *FS) List(dir string) (names []string, err error) {
	err = s.withNode(List, s.place(dir), func(_ place, found *node) error {
		names = slices.Sorted(maps.Keys(found.entries))
		return nil
	})
	return names, err
}

// SyncDir implements vfs.FS.
func (s *FS) SyncDir(dir string) error {
	return unlessSkipped(s.withNode(SyncDir, s.place(dir), func(_ place, found *node) error {
		found.syncEntries()
		return nil
	}))
}

func unlessSkipped(err error) error {
	if errors.Is(err, ErrSkip) {
		return nil
	}
	return err
}
