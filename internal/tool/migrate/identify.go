package migrate

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/colomdb/colom/internal/tool/newstore"
)

// Engine is a kind of store, by the name that the command line gives it.
type Engine string

// The engines that can be read, and those that are only recognized.
const (
	Pebble  Engine = "pebble"
	LevelDB Engine = "leveldb"

	rocksDB Engine = "rocksdb"
	badger  Engine = "badger"
)

var titles = map[Engine]string{Pebble: "Pebble", LevelDB: "LevelDB", rocksDB: "RocksDB", badger: "Badger"}

// Title returns the name that the engine's makers give it.
func (e Engine) Title() string { return titles[e] }

// Recognize returns the other engine whose store is in dir, or "" if there is none.
// Files of a user's that lie beside those of a CoLoM store make no other store.
func Recognize(dir string) Engine {
	files, _ := os.ReadDir(dir) // what cannot be listed is no store
	var names []string
	for _, file := range files {
		names = append(names, file.Name())
	}
	hasManifest := slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "MANIFEST-") })
	switch {
	case isBadger(names):
		return badger
	case !hasManifest || newstore.Holds(dir):
		return ""
	}
	options, _ := readOptions(dir, names) // the names alone tell most
	return recognize(names, options)
}

// isBadger comes before all else, since Badger's manifest has the name of ours.
func isBadger(names []string) bool {
	return slices.Contains(names, "KEYREGISTRY") && slices.ContainsFunc(names, func(name string) bool { return filepath.Ext(name) == ".vlog" })
}

// recognize tells apart Pebble, LevelDB and RocksDB, which name their files alike.
func recognize(names []string, options storedOptions) Engine {
	switch {
	case isBadger(names):
		return badger
	case options["Version.pebble_version"] != "" || slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "marker.") }):
		return Pebble
	case options["Version.rocksdb_version"] != "" || slices.Contains(names, "IDENTITY"):
		return rocksDB
	case slices.Contains(names, currentName):
		return LevelDB
	}
	return ""
}

// identify checks that the source is a store of the given engine. Each library
// opens some of the others' stores and misreads them.
func (s *source) identify(want Engine, names []string, options storedOptions) error {
	switch found := recognize(names, options); {
	case found == want:
		return nil
	case found == Pebble || found == LevelDB:
		return fmt.Errorf("%s is a %s store, not a %s store; give --from %s", s.dir, found.Title(), want.Title(), found)
	case found != "":
		return fmt.Errorf("%s is a %s store; only Pebble and LevelDB stores can be migrated", s.dir, found.Title())
	case newstore.Holds(s.dir):
		return fmt.Errorf("%s is a CoLoM store already; the old store comes first, and colom backup copies a CoLoM store", s.dir)
	}
	return fmt.Errorf("%s is not a %s store: no file in it names the current manifest", s.dir, want.Title())
}

// storedOptions is an OPTIONS file of Pebble or RocksDB, by "Section.name".
type storedOptions map[string]string

// readOptions reads the newest OPTIONS file among names, if there is one.
func readOptions(dir string, names []string) (storedOptions, error) {
	var newest string
	var highest uint64
	for _, name := range names {
		digits, ok := strings.CutPrefix(name, "OPTIONS-")
		if number, err := strconv.ParseUint(digits, 10, 64); ok && err == nil && number >= highest {
			newest, highest = name, number
		}
	}
	options := storedOptions{}
	if newest == "" {
		return options, nil
	}
	text, err := os.ReadFile(filepath.Join(dir, newest))
	var section string
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "[") {
			section = strings.Trim(line, "[]")
		} else if name, value, ok := strings.Cut(line, "="); ok {
			options[section+"."+name] = value
		}
	}
	return options, err
}
