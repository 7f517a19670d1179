// Package salvage checks a store for damage, and rescues what a damaged one still
// holds. It never writes to the store that it examines.
package salvage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"syscall"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
)

const cacheBytes = 64 << 20

// Damage is something wrong with one file.
type Damage struct {
	// File is a name in the store's directory.
	File  string
	Cause error
	// Keys is the keys of Space that cannot be read from the file. It is nil if
	// that is unknown, or if Harmless.
	Keys  *entry.Span
	Space entry.Space
	// Harmless says that every entry can still be read.
	Harmless bool
	// Uncovers says that other files may hold older values of those keys, or
	// values that the lost entries had deleted. Only Repair sets it.
	Uncovers bool
}

// store is a store's files, as far as they open.
type store struct {
	dir  vfs.Dir
	lock io.Closer
	runs *runfile.Dir
	// state is nil if the manifest is damaged. files is then every run in the directory.
	state  *manifest.State
	files  []*tree.File
	logs   []layout.File
	damage []Damage
}

func openStore(filesystem vfs.FS, path string) (*store, error) {
	dir, err := filesystem.OpenDir(path)
	if err != nil {
		return nil, fmt.Errorf("colom: there is no store at %s: %w", path, err)
	}
	numbered, err := listStore(dir)
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	s := &store{dir: dir}
	if s.lock, err = vfs.LockShared(dir, layout.Lock); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	// Reads are not mapped: the disk under a damaged store may be failing.
	s.runs = runfile.NewDir(dir, cacheBytes, false)
	if state, err := manifest.Load(dir); err == nil {
		s.state = &state
		s.openListed()
		if err := s.findLogs(); err != nil {
			s.close()
			return nil, err
		}
	} else {
		s.damage = append(s.damage, Damage{File: layout.Manifest, Cause: err})
		s.openUnlisted(numbered)
	}
	if err := s.obstacle(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// obstacle returns the first failure so far that is no damage, and must not be reported
// or repaired away as such: what a newer release wrote, a bug, or a want of rights,
// descriptors or memory. A file that is missing, or that the disk cannot read, is damage.
func (s *store) obstacle() error {
	for _, d := range s.damage {
		isLost := errors.Is(d.Cause, fs.ErrNotExist) || isUnreadable(d.Cause)
		if errors.Is(d.Cause, errors.ErrUnsupported) || fault.Incidental(d.Cause) && !isLost {
			return d.Cause
		}
	}
	return nil
}

// isUnreadable reports whether the system has refused a read for any cause but those
// that say nothing of the file. Disks and file systems tell of bad blocks in many ways.
func isUnreadable(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	if !ok || errors.Is(err, fault.ErrInternal) || errors.Is(errno, fs.ErrPermission) {
		return false
	}
	return !errno.Temporary() && errno != syscall.ENOMEM
}

// listStore returns the numbered files of a directory that is a store, or the remains of one.
func listStore(dir vfs.Dir) ([]layout.File, error) {
	names, err := dir.List()
	if err != nil {
		return nil, fmt.Errorf("colom: there is no store at %s: %w", dir.Path(""), err)
	}
	numbered := layout.Numbered(names)
	switch {
	case slices.Contains(names, layout.Manifest):
	case slices.Contains(names, layout.Unfinished):
		return nil, runfile.Unfinished(dir)
	case len(numbered) == 0:
		return nil, fmt.Errorf("colom: there is no store at %s: %w", dir.Path(""), fs.ErrNotExist)
	}
	return numbered, nil
}

// openRun opens a listed run. Damage to a checksum changes a file's digest, but costs only
// its page, so a file is taken for another one only if it is sound.
func (s *store) openRun(listed *manifest.File) (*tree.File, error) {
	f, err := s.runs.OpenAlike(listed)
	if err != nil {
		return nil, err
	}
	if err := s.runs.CheckDigest(f, listed); err != nil && !errors.Is(f.Reader.Verify(), fault.ErrCorrupt) {
		_ = f.Close() // it was only ever read
		return nil, err
	}
	return f, nil
}

func (s *store) openListed() {
	var edit tree.Edit
	for i := range s.state.Files {
		listed := &s.state.Files[i]
		f, err := s.openRun(listed)
		if err != nil {
			s.damage = append(s.damage, Damage{File: listed.Name(), Cause: err, Keys: &listed.Info.Bounds, Space: listed.Info.Space})
			continue
		}
		s.files = append(s.files, f)
		edit.Added = append(edit.Added, tree.Addition{Place: tree.Place{Level: listed.Level, ID: listed.Run}, File: f})
	}
	if _, err := (tree.Forest{}).Apply(edit); err != nil {
		s.damage = append(s.damage, Damage{File: layout.Manifest, Cause: err, Harmless: true})
	}
}

// findLogs finds the logs that continue the manifest, and the files that do not belong with it.
func (s *store) findLogs() error {
	found, err := s.runs.Inventory(s.state)
	s.logs = found.Logs
	for _, stranger := range found.Strangers {
		s.damage = append(s.damage, Damage{File: stranger.Name(), Cause: stranger.Err})
	}
	return err
}

// openUnlisted takes the runs and logs of a store that has lost its manifest. If they are
// of several stores, it takes those of the one that has the most.
func (s *store) openUnlisted(numbered []layout.File) {
	own := commonestStore(numbered)
	for _, file := range numbered {
		switch {
		case file.Tag.Store != own && file.Tag.Store != 0:
			s.damage = append(s.damage, Damage{File: file.Name(), Cause: errors.New("it is of another store than most files here, and is left out")})
		case file.Kind == layout.Log:
			s.logs = append(s.logs, file)
		case file.IsRun():
			f, err := s.runs.Open(file.Name())
			if err != nil {
				s.damage = append(s.damage, Damage{File: file.Name(), Cause: err})
				continue
			}
			f.Number, f.Tag = file.Number, file.Tag
			s.files = append(s.files, f)
		}
	}
}

func commonestStore(files []layout.File) (commonest uint64) {
	counts := make(map[uint64]int)
	for _, f := range files {
		if store := f.Tag.Store; store != 0 {
			counts[store]++
			if counts[store] > counts[commonest] {
				commonest = store
			}
		}
	}
	return commonest
}

func (s *store) close() {
	for _, f := range s.files {
		_ = f.Close() // it was only ever read
	}
	s.runs.Close()
	_ = s.lock.Close()
	_ = s.dir.Close()
}
