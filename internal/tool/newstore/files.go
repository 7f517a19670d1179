package newstore

import (
	"os"
	"slices"

	"github.com/colomdb/colom/internal/lsm/layout"
)

// Owns tells whether a store takes a name in its directory for its own.
func Owns(name string) bool { return name == layout.Lock || layout.IsData(name) }

// Holds tells whether dir has the files of a store, whole or damaged.
func Holds(dir string) bool {
	files, _ := os.ReadDir(dir) // what cannot be listed is no store
	return slices.ContainsFunc(files, func(file os.DirEntry) bool { return layout.IsData(file.Name()) })
}
