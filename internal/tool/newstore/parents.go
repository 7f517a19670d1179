package newstore

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Nearest returns dir if it exists, or else the nearest directory above it that does.
func Nearest(dir string) string {
	for dir != filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// missingParents lists the directories above dir that are not there, innermost first.
func missingParents(dir string) []string {
	var missing []string
	existing := Nearest(filepath.Dir(dir))
	for parent := filepath.Dir(dir); parent != existing; parent = filepath.Dir(parent) {
		missing = append(missing, parent)
	}
	return missing
}

// parents are the directories that were made above a store's, innermost first. They
// are kept open, so that no other directory can get the identity of one.
type parents []*os.File

func hold(paths []string) parents {
	var held parents
	for _, path := range paths {
		if dir, err := os.Open(path); err == nil {
			held = append(held, dir)
		}
	}
	return held
}

func (p parents) release() {
	for _, dir := range p {
		_ = dir.Close() // it was never written through
	}
}

// remove releases them, and removes those that are empty and still at their paths.
func (p parents) remove() {
	for _, dir := range p {
		own, err := dir.Stat()
		inPlace := err == nil && leadsTo(dir.Name(), own)
		_ = dir.Close() // Windows removes no open directory
		if inPlace {
			_ = os.Remove(dir.Name()) // one that is not empty stays
		}
	}
}
