package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/storetar"
)

const (
	metaFile = "meta.json"
	// unfinished ends the name of a directory that is no snapshot yet, and that the next start removes.
	unfinished = ".tmp"
)

// snapshotStore is Raft's SnapshotStore. A snapshot is a directory with a checkpoint,
// whose runs are hard links, and is an archive only while it is being sent. It is made
// under a temporary name. Only the newest is kept, once no other is being read.
type snapshotStore struct {
	dir *vfs.HeldDir
	// admit says whether a snapshot that another member has sent may be kept. It is set before Raft starts.
	admit func(*snapshot) error

	// mu guards newest, the readers of each snapshot, and the names of the published ones in dir.
	// Until Raft starts there is one goroutine, which reads newest without it.
	mu     sync.Mutex
	newest *snapshot
}

// snapshot is one directory of a snapshotStore. Its exported fields are its metaFile. Once it
// is published, only readers changes.
type snapshot struct {
	Format int               `json:"format"`
	Meta   raft.SnapshotMeta `json:"raft"`

	dir     string
	readers int
}

func (s *snapshot) storeDir() string { return filepath.Join(s.dir, "store") }

func (s *snapshot) openStore() (*db.DB, error) {
	return db.Open(s.storeDir(), &db.Options{ReadOnly: true})
}

// measure sets the size that the snapshot has as an archive.
func (s *snapshot) measure() error {
	sizeBytes, err := storetar.Size(s.storeDir())
	if err != nil {
		return err
	}
	s.Meta.Size = sizeBytes
	return nil
}

func readSnapshot(dir string) (*snapshot, error) {
	path := filepath.Join(dir, metaFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s := &snapshot{dir: dir}
	if err := json.Unmarshal(data, s); err != nil {
		return nil, fmt.Errorf("%w: %s: %w", db.ErrCorrupt, path, err)
	}
	if err := checkVersion("colom: "+path, s.Format); err != nil {
		return nil, err
	}
	if err := s.measure(); err != nil {
		return nil, err
	}
	return s, nil
}

func openSnapshots(dir string) (*snapshotStore, error) {
	if err := vfs.MakeDir(vfs.OS{}, dir); err != nil {
		return nil, err
	}
	// The last process may have died before it synced the name of its newest snapshot. That
	// name must be durable before the older snapshots are removed for its sake.
	if err := (vfs.OS{}).SyncDir(dir); err != nil {
		return nil, err
	}
	held, err := vfs.HoldDir(dir)
	if err != nil {
		return nil, err
	}
	newest, err := keepNewest(held)
	if err != nil {
		closeErr := held.Close()
		return nil, errors.Join(err, closeErr)
	}
	return &snapshotStore{dir: held, newest: newest}, nil
}

// keepNewest returns the newest snapshot in a directory, or nil, and removes the older and the unfinished.
func keepNewest(dir *vfs.HeldDir) (newest *snapshot, _ error) {
	files, err := dir.List()
	if err != nil {
		return nil, err
	}
	for _, file := range slices.Backward(files) { // the names start with the index
		name := file.Name()
		switch {
		case newest != nil || strings.HasSuffix(name, unfinished):
			err = dir.RemoveAll(name)
		case file.IsDir():
			newest, err = readSnapshot(dir.Path(name))
		}
		if err != nil {
			return nil, err
		}
	}
	return newest, nil
}

// List implements raft.SnapshotStore.
func (s *snapshotStore) List() ([]*raft.SnapshotMeta, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newest == nil {
		return nil, nil
	}
	meta := s.newest.Meta
	return []*raft.SnapshotMeta{&meta}, nil
}

// Open implements raft.SnapshotStore. The snapshot stays until the reader is closed.
func (s *snapshotStore) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newest == nil || s.newest.Meta.ID != id {
		return nil, nil, fmt.Errorf("the snapshot %s has been replaced", id)
	}
	if err := s.dir.Check(); err != nil {
		return nil, nil, err
	}
	s.newest.readers++
	meta := s.newest.Meta
	return &meta, &snapshotReader{snapshot: s.newest, owner: s}, nil
}

// release ends one reader's use of a snapshot.
func (s *snapshotStore) release(read *snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if invariants.Enabled {
		invariants.Assert(read.readers > 0, "the snapshot %s is released more often than it was opened", read.dir)
	}
	read.readers--
	s.sweep(read)
}

// Create implements raft.SnapshotStore.
func (s *snapshotStore) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	id := fmt.Sprintf("%020d-%s", index, newID())
	name := id + unfinished
	if err := s.dir.Within(func() error { return s.dir.Mkdir(name) }); err != nil {
		return nil, err
	}
	meta := raft.SnapshotMeta{Version: version, ID: id, Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex}
	made := &snapshot{Format: formatVersion, Meta: meta, dir: s.dir.Path(name)}
	return &snapshotSink{snapshot: made, owner: s}, nil
}

// publish makes a snapshot the newest. All its files are durable already.
//
// Its name is synced before the old one is removed, and before Raft hears of it and deletes
// entries. So at any moment there is a whole snapshot on the disk that the log goes on from.
func (s *snapshotStore) publish(made *snapshot) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.newest
	if old != nil && old.Meta.Index > made.Meta.Index {
		return fmt.Errorf("the snapshot at %d is behind the one at %d", made.Meta.Index, old.Meta.Index)
	}
	if old != nil && old.Meta.Index == made.Meta.Index {
		// Were both kept, a crash while the old one is removed could leave its remains as the newest.
		// Raft asks the sink for the ID afterwards, and so opens the old one.
		made.Meta.ID = old.Meta.ID
		return s.remove(made)
	}
	final := strings.TrimSuffix(made.dir, unfinished)
	if err := s.dir.Rename(filepath.Base(made.dir), filepath.Base(final)); err != nil {
		return err
	}
	made.dir = final
	if err := s.dir.Sync(); err != nil {
		return err
	}
	s.newest = made
	if old != nil {
		s.sweep(old)
	}
	return nil
}

// discard removes a snapshot whose sink has failed, unless it was published before the failure.
// The one before it has then been swept, and the member could not start without either.
func (s *snapshotStore) discard(made *snapshot) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if made == s.newest || made.readers > 0 {
		return nil
	}
	return s.remove(made)
}

// sweep removes a snapshot if it is no longer needed. s.mu is held.
func (s *snapshotStore) sweep(old *snapshot) {
	invariants.AssertHeld(&s.mu)
	if old != s.newest && old.readers == 0 {
		_ = s.remove(old) // or the next start removes it
	}
}

func (s *snapshotStore) remove(old *snapshot) error { return s.dir.RemoveAll(filepath.Base(old.dir)) }
