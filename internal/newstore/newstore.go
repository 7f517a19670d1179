// Package newstore takes back a store that was created for work that then failed.
//
// It removes only a store that holds nothing, and only under the store's lock, so
// one that another program has opened or written to in the meantime stays.
package newstore

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/layout"
)

// Site is the place of a store, as it was before the store was opened.
type Site struct {
	// Existing is the store's directory, or else the nearest above it that was there.
	Existing string

	dir      string
	newDirs  []string // innermost first
	hadStore bool
}

// Survey notes what is at dir now.
func Survey(dir string) Site {
	s := Site{Existing: filepath.Clean(dir), dir: dir, hadStore: !absent(filepath.Join(dir, layout.Manifest))}
	for ; absent(s.Existing) && s.Existing != filepath.Dir(s.Existing); s.Existing = filepath.Dir(s.Existing) {
		s.newDirs = append(s.newDirs, s.Existing)
	}
	return s
}

// Undo removes a store that was created since Survey, if it is closed and has
// neither keys nor named keyspaces, and then the directories made for it.
func (s Site) Undo() (err error) {
	if !s.hadStore && !absent(filepath.Join(s.dir, layout.Manifest)) {
		err = removeIfEmpty(s.dir)
	}
	for _, dir := range s.newDirs {
		_ = os.Remove(dir) // one that is not empty stays
	}
	return err
}

func absent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func removeIfEmpty(dir string) error {
	// Windows may refuse to remove a file that is mapped.
	store, err := db.Open(dir, &db.Options{ReadOnly: true, NoMmap: true})
	if err != nil {
		return nil
	}
	keyspaces, err := store.Keyspaces()
	empty := err == nil && len(keyspaces) == 0
	store.All(db.Range{})(func(db.Entry, error) bool {
		empty = false // a key or an error
		return false
	})
	if !empty {
		return store.Close()
	}
	files, err := os.ReadDir(dir)
	for _, file := range files {
		if _, ours := layout.Parse(file.Name()); err == nil && (ours || file.Name() == layout.ManifestTemp) {
			err = os.Remove(filepath.Join(dir, file.Name()))
		}
	}
	// Data files without their manifest would be taken for a damaged store.
	if err == nil {
		err = os.Remove(filepath.Join(dir, layout.Manifest))
	}
	if err = errors.Join(err, store.Close()); err != nil {
		return err
	}
	return os.Remove(filepath.Join(dir, layout.Lock))
}
