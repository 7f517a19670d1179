// Package newstore makes a store appear whole or not at all.
//
// The store is built in a folder inside its directory. That directory has the marker
// of an unfinished copy and no manifest, so every Open refuses it, also after a kill.
// When the work is done the files move up, the manifest last. The directory is held by
// handle and locked throughout, so nothing else that comes to stand at its path is touched.
package newstore

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/runfile"
)

// workshop is the folder in which the store is built.
const workshop = "unfinished-store"

// Fill calls work, which opens a store at the path that it is given, writes to it and
// closes it. If dir is absent, empty, or what a killed Fill left, that store is a new one:
// it comes to dir if work succeeds, and otherwise goes, with the directories made for it.
// Any other dir is given to work as it is.
func Fill(dir string, work func(path string) error) error {
	s, err := begin(filepath.Clean(dir))
	if err != nil {
		return err
	}
	if s == nil {
		return work(dir)
	}
	err = work(filepath.Join(s.dir, workshop))
	if err == nil {
		err = s.moveUp()
	}
	if err != nil {
		return errors.Join(err, s.undo())
	}
	return s.finish()
}

// Scratch calls work with the path for a store in the temporary directory, which
// goes again in any case.
func Scratch(prefix string, work func(path string) error) error {
	s, err := begin(filepath.Join(os.TempDir(), prefix+rand.Text()))
	if err != nil {
		return err
	}
	if s == nil {
		return fmt.Errorf("no directory can be made in %s; set TMPDIR to another", os.TempDir())
	}
	return errors.Join(work(filepath.Join(s.dir, workshop)), s.undo())
}

// claim is the lock on a directory that holds the marker.
type claim interface {
	// Check returns an error if the lock is gone.
	Check() error
	Sync() error
	Finish() error
	Abandon()
}

// site is a directory in which a store is being built.
type site struct {
	dir     string
	claim   claim
	root    *os.Root
	parents parents
}

// begin returns nil if dir is no place for a new store.
func begin(dir string) (*site, error) {
	s := &site{dir: dir}
	var err error
	switch {
	case runfile.CheckEmpty(vfs.OS{}, dir) == nil:
		missing := missingParents(dir)
		s.claim, err = runfile.NewDraft(vfs.OS{}, dir)
		s.parents = hold(missing)
	case wasAbandoned(dir):
		s.claim, err = reclaim(dir)
	default:
		return nil, nil
	}
	if err != nil {
		s.parents.remove()
		return nil, err
	}
	s.root, err = os.OpenRoot(dir)
	if err != nil {
		s.claim.Abandon()
		s.parents.remove()
		return nil, err
	}
	err = errors.Join(s.clear(workshop), s.clear("."))
	if err == nil {
		err = s.root.MkdirAll(workshop, 0o777)
	}
	if err != nil {
		return nil, errors.Join(err, s.undo())
	}
	return s, nil
}

// storeFiles lists a store's files in a folder, but not its lock.
func (s *site) storeFiles(folder string) ([]string, error) {
	files, err := fs.ReadDir(s.root.FS(), folder)
	var names []string
	for _, file := range files {
		if layout.IsData(file.Name()) {
			names = append(names, file.Name())
		}
	}
	return names, err
}

// clear removes a store's files from a folder, if there is one.
func (s *site) clear(folder string) error {
	if err := s.claim.Check(); err != nil {
		return err
	}
	names, err := s.storeFiles(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, name := range names {
		err = errors.Join(err, s.root.Remove(filepath.Join(folder, name)))
	}
	return err
}

func (s *site) removeWorkshop() error {
	if err := s.clear(workshop); err != nil {
		return err
	}
	for _, name := range []string{filepath.Join(workshop, layout.Lock), workshop} {
		if err := s.root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// moveUp publishes the store. The directory opens as soon as it has a manifest, so
// all the other files must have arrived, durably, before that does.
func (s *site) moveUp() error {
	if err := s.claim.Check(); err != nil {
		return err
	}
	names, err := s.storeFiles(workshop)
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(names, func(name string) bool { return name == layout.Manifest })
	for _, group := range [][]string{others, {layout.Manifest}} {
		for _, name := range group {
			if err := s.root.Rename(filepath.Join(workshop, name), name); err != nil {
				return err
			}
		}
		if err := s.claim.Sync(); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) finish() error {
	defer s.parents.release()
	var moved error
	own, err := s.root.Stat(".")
	if err == nil && !leadsTo(s.dir, own) {
		moved = fmt.Errorf("the directory %s was moved meanwhile; the new store is whole, and is wherever that now is", s.dir)
	}
	return errors.Join(moved, err, s.removeWorkshop(), s.root.Close(), s.claim.Finish())
}

func (s *site) undo() error {
	var err error
	if s.claim.Check() == nil { // or else the directory is not ours any more
		err = s.removeWorkshop()
	}
	err = errors.Join(err, s.root.Close())
	s.claim.Abandon()
	s.parents.remove()
	return err
}

func leadsTo(path string, file fs.FileInfo) bool {
	there, err := os.Stat(path)
	return err == nil && os.SameFile(there, file)
}
