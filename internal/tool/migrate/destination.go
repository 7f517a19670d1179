package migrate

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/tool/newstore"
)

// destination is the store being filled, and what was made for the purpose.
type destination struct {
	dir      string
	store    *db.DB
	keyspace *db.Keyspace

	oldKeyspaces []string
}

func checkOutside(dest string, src *source) error {
	dest = filepath.Clean(dest)
	for _, dir := range append([]string{src.dir}, src.logDirs...) {
		if within(newstore.Nearest(dest), dir) {
			return fmt.Errorf("%s is inside the source, %s, which must not change; give a directory outside it", dest, dir)
		}
	}
	return nil
}

// openDestination opens the store at path, which is or will become job.Dest.
func openDestination(job Job, path string) (*destination, error) {
	d := &destination{dir: filepath.Clean(job.Dest)}
	var err error
	if d.store, err = db.Open(path, nil); err != nil {
		return nil, err
	}
	if d.oldKeyspaces, err = d.store.Keyspaces(); err != nil {
		return nil, errors.Join(err, d.store.Close())
	}
	if d.keyspace, err = job.Keyspace(d.store); err != nil {
		return nil, errors.Join(err, d.abandon())
	}
	if isTable(d.keyspace) {
		err = fmt.Errorf("the keyspace %q of %s is a table, which takes only rows; give another --keyspace", d.keyspace.Name(), d.dir)
		return nil, errors.Join(err, d.store.Close())
	}
	err = d.scan(func(key, _ []byte) error {
		return fmt.Errorf("%s already holds keys, such as %s; give another directory or --keyspace", d.dir, quoteKey(key))
	})
	if err != nil {
		return nil, errors.Join(err, d.store.Close())
	}
	return d, nil
}

func isTable(keyspace *db.Keyspace) bool {
	return (*engine.Keyspace)(keyspace).Schema() != nil
}

func absent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}

// within tells whether path is dir or lies under it. It compares files and not
// names, so links and letter case do not hide the answer.
func within(path, dir string) bool {
	target, errDir := os.Stat(dir)
	path, errPath := filepath.EvalSymlinks(path)
	if errDir != nil || errPath != nil {
		return false
	}
	var below fs.FileInfo
	for ; ; path = filepath.Join(path, "..") {
		here, err := os.Stat(path)
		if err != nil || os.SameFile(here, below) { // the root is its own parent
			return false
		}
		if os.SameFile(here, target) {
			return true
		}
		below = here
	}
}

func (d *destination) scan(visit visitor) error {
	for e, err := range d.keyspace.All(db.Range{}) {
		if err == nil {
			err = visit(e.Key, e.Value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// abandon closes the store, and drops the keyspace that was made for the migration.
func (d *destination) abandon() error {
	keyspaces, err := d.store.Keyspaces()
	for _, name := range keyspaces {
		if !slices.Contains(d.oldKeyspaces, name) {
			err = errors.Join(err, d.store.DropKeyspace(name))
		}
	}
	return errors.Join(err, d.store.Close())
}
