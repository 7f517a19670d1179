package simfs

import (
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/internal/base/vfs"
)

// dir is an open directory. It keeps to its node, wherever that is moved.
type dir struct{ *handle }

// OpenDir implements vfs.FS.
func (s *FS) OpenDir(path string) (d vfs.Dir, err error) {
	err = s.withNode(Open, s.place(path), func(p place, found *node) error {
		if found.entries == nil {
			return errNotDir
		}
		d = dir{s.newHandle(p, found)}
		return nil
	})
	return d, err
}

func (d dir) Path(name string) string { return filepath.Join(d.path, name) }

func (d dir) Base() vfs.Dir { return d }

// place returns where a name is, as of the call that it is used in.
func (d dir) place(name string) locator {
	return locator{d.Path(name), func() (place, error) {
		if d.closed {
			return place{}, fs.ErrClosed
		}
		return place{slot{d.node, name}, d.Path(name)}, nil
	}}
}

func (d dir) Create(name string) (vfs.File, error) { return d.fs.create(d.place(name)) }

func (d dir) Open(name string) (vfs.File, error) { return d.fs.open(d.place(name)) }

func (d dir) Remove(name string) error { return d.fs.remove(d.place(name)) }

func (d dir) Rename(oldName, newName string) error { return d.fs.rename(d.place(oldName), newName) }

func (d dir) Link(from vfs.Dir, oldName, newName string) error {
	return d.fs.add(Link, d.place(newName), func(place) *node { return from.Base().(dir).node.entries[oldName] })
}

func (d dir) List() (names []string, err error) {
	err = d.unlessFailed(List, func(n *node) { names = slices.Sorted(maps.Keys(n.entries)) })
	return names, err
}

func (d dir) Sync() error { return unlessSkipped(d.unlessFailed(SyncDir, (*node).syncEntries)) }

func (d dir) Identify(name string) (id vfs.FileID, err error) {
	if name == "." {
		err = d.unlessFailed(Identify, func(n *node) { id = d.fs.identify(n) })
		return id, err
	}
	err = d.fs.withNode(Identify, d.place(name), func(_ place, found *node) error {
		id = d.fs.identify(found)
		return nil
	})
	return id, err
}

// identify is called with s.mu held.
func (s *FS) identify(n *node) vfs.FileID {
	if n.inode == 0 {
		s.lastInode++
		n.inode = s.lastInode
	}
	return vfs.FileID{Inode: n.inode}
}

func (d dir) Lock(name string, shared bool) (held io.Closer, err error) {
	err = d.fs.withEntry(Lock, d.place(name), func(p place, found *node) error {
		if found == nil && shared {
			return fs.ErrNotExist
		}
		if found == nil {
			found = new(node)
			p.dir.change(change{added: name, node: found})
		}
		if found.locks > 0 && (!shared || !found.lockShared) {
			return vfs.ErrLocked
		}
		h := d.fs.newHandle(p, found)
		h.isLock, found.lockShared = true, shared
		found.locks++
		held = h
		return nil
	})
	return held, err
}
