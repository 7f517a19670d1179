package cluster

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/storetar"
)

const metaFile, unfinished = "meta.json", ".tmp"

// snapshotStore is Raft's SnapshotStore. A snapshot is a directory with a checkpoint,
// whose runs are hard links, and is an archive only while it is being sent. It is made
// under a temporary name. Only the newest is kept, once no other is being read.
type snapshotStore struct {
	dir *vfs.HeldDir
	// admit says whether a snapshot that another member has sent may be kept.
	admit func(*snapshot) error

	mu     sync.Mutex
	newest *snapshot
}

type snapshot struct {
	Format int               `json:"format"`
	Meta   raft.SnapshotMeta `json:"raft"`

	dir     string
	readers int
}

func (s *snapshot) storeDir() string { return filepath.Join(s.dir, "store") }

func openSnapshots(dir string) (*snapshotStore, error) {
	// The last process may have died before it synced the name of its newest snapshot.
	if err := cmp.Or(vfs.MakeDir(vfs.OS{}, dir), vfs.OS{}.SyncDir(dir)); err != nil {
		return nil, err
	}
	held, err := vfs.HoldDir(dir)
	if err != nil {
		return nil, err
	}
	files, err := held.List()
	s := &snapshotStore{dir: held}
	for i := len(files) - 1; i >= 0 && err == nil; i-- { // the names start with the index
		if name := files[i].Name(); s.newest != nil || strings.HasSuffix(name, unfinished) {
			err = held.RemoveAll(name)
		} else if files[i].IsDir() {
			s.newest, err = readSnapshot(held.Path(name))
		}
	}
	if err != nil {
		return nil, errors.Join(err, held.Close())
	}
	return s, nil
}

func readSnapshot(dir string) (*snapshot, error) {
	s, path := &snapshot{dir: dir}, filepath.Join(dir, metaFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	} else if err := json.Unmarshal(data, s); err != nil {
		return nil, fmt.Errorf("%w: %s: %w", db.ErrCorrupt, path, err)
	} else if err := checkVersion("colom: "+path, s.Format); err != nil {
		return nil, err
	}
	s.Meta.Size, err = storetar.Size(s.storeDir())
	return s, err
}

func (s *snapshotStore) List() ([]*raft.SnapshotMeta, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newest == nil {
		return nil, nil
	}
	return []*raft.SnapshotMeta{new(s.newest.Meta)}, nil
}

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
	return new(s.newest.Meta), &snapshotReader{snapshot: s.newest, owner: s}, nil
}

// sweep removes a snapshot that is no longer needed. s.mu is held.
func (s *snapshotStore) sweep(old *snapshot) {
	if old != nil && old != s.newest && old.readers == 0 {
		_ = s.remove(old) // or the next start removes it
	}
}

func (s *snapshotStore) remove(old *snapshot) error { return s.dir.RemoveAll(filepath.Base(old.dir)) }

type snapshotReader struct {
	*snapshot
	owner   *snapshotStore
	archive *io.PipeReader
	writing sync.WaitGroup
}

func (r *snapshotReader) Read(into []byte) (int, error) {
	if r.archive == nil {
		var w *io.PipeWriter
		r.archive, w = io.Pipe()
		r.writing.Go(func() { w.CloseWithError(storetar.Write(w, r.storeDir())) })
	}
	return r.archive.Read(into)
}

func (r *snapshotReader) Close() error {
	if r.archive != nil {
		_ = r.archive.Close() // which never fails
		r.writing.Wait()
	}
	r.owner.mu.Lock()
	defer r.owner.mu.Unlock()
	r.readers--
	r.owner.sweep(r.snapshot)
	return nil
}

func (s *snapshotStore) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	id := fmt.Sprintf("%020d-%s", index, newID())
	sink := &snapshotSink{owner: s, snapshot: &snapshot{
		Format: formatVersion, dir: s.dir.Path(id + unfinished),
		Meta: raft.SnapshotMeta{Version: version, ID: id, Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex},
	}}
	return sink, s.dir.Within(func() error { return s.dir.Mkdir(id + unfinished) })
}

// snapshotSink is given either a checkpoint in its storeDir, or an archive through Write.
type snapshotSink struct {
	*snapshot
	owner     *snapshotStore
	archive   *io.PipeWriter
	extracted chan error
}

func (s *snapshotSink) ID() string { return s.Meta.ID }

func (s *snapshotSink) Write(data []byte) (int, error) {
	if s.archive == nil {
		var r *io.PipeReader
		r, s.archive = io.Pipe()
		s.extracted = make(chan error, 1)
		go func() {
			err := s.owner.dir.Within(func() error { return storetar.Extract(r, s.storeDir()) })
			r.CloseWithError(err)
			s.extracted <- err
		}()
	}
	return s.archive.Write(data)
}

func (s *snapshotSink) endArchive(cause error) error {
	if s.archive == nil {
		return nil
	}
	s.archive.CloseWithError(cause)
	s.archive = nil
	return <-s.extracted
}

func (s *snapshotSink) Cancel() error {
	_ = s.endArchive(errors.New("cancelled")) // that comes back
	return s.owner.remove(s.snapshot)
}

func (s *snapshotSink) Close() error {
	arrived := s.archive != nil
	err := s.endArchive(nil)
	if err == nil && arrived {
		err = s.owner.admit(s.snapshot)
	}
	if err == nil {
		s.Meta.Size, err = storetar.Size(s.storeDir())
	}
	if err == nil {
		err = s.writeMeta()
	}
	if err == nil {
		err = s.owner.dir.Within(func() error { return s.owner.publish(s.snapshot) })
	}
	if err != nil {
		return errors.Join(err, s.Cancel())
	}
	return nil
}

func (s *snapshotSink) writeMeta() error {
	data, err := json.Marshal(s.snapshot)
	file, createErr := os.Create(filepath.Join(s.dir, metaFile))
	if err = cmp.Or(err, createErr); err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close(), vfs.OS{}.SyncDir(s.dir))
}

func (s *snapshotStore) publish(made *snapshot) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, dir := s.newest, strings.TrimSuffix(made.dir, unfinished)
	if old != nil && old.Meta.Index > made.Meta.Index {
		return fmt.Errorf("the snapshot at %d is behind the one at %d", made.Meta.Index, old.Meta.Index)
	} else if old != nil && old.Meta.Index == made.Meta.Index {
		// Were both kept, a crash while the old one is removed could leave its remains as the newest.
		made.Meta.ID = old.Meta.ID
		return s.remove(made)
	} else if err := s.dir.Rename(filepath.Base(made.dir), filepath.Base(dir)); err != nil {
		return err
	}
	made.dir = dir
	if err := s.dir.Sync(); err != nil {
		return err
	}
	s.newest = made
	s.sweep(old)
	return nil
}
