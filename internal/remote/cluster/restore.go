package cluster

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/engine"
)

// open opens the state store. It installs the newest snapshot first if the state is behind
// that, as after a crash in the middle of Restore.
func (s *state) open(snapshots *snapshotStore) error {
	snapshots.admit = s.checkCluster
	if err := errors.Join(s.home.RemoveAll(stateDir+".new"), s.home.RemoveAll(stateDir+".old")); err != nil {
		return err
	} else if err := s.openStore(); err != nil || snapshots.newest == nil {
		return err
	}
	return s.goOnFrom(snapshots.newest)
}

// goOnFrom brings the state and the log in line with a snapshot. A state that is
// further already stays, so that readers never see it go back.
func (s *state) goOnFrom(from *snapshot) error {
	return s.home.Within(func() error {
		at, cluster, err := s.identify(from)
		if err != nil {
			return err
		}
		if err := s.log.bind(cluster); err != nil {
			return err
		}
		if s.at.before(at) || cluster != s.current.Load().cluster {
			if err := s.install(from.storeDir()); err != nil {
				return err
			}
		}
		return s.log.dropUnlessLeadsTo(from.Meta.Index, from.Meta.Term)
	})
}

// identify returns a snapshot's position and cluster, unless that is one that the member may not belong to.
func (s *state) identify(from *snapshot) (at position, cluster string, _ error) {
	store, err := db.Open(from.storeDir(), &db.Options{ReadOnly: true})
	if err != nil {
		return at, "", err
	}
	at, cluster, err = s.readOwn(store)
	if err := errors.Join(err, store.Close()); err != nil {
		return at, "", err
	}
	bound, err := s.log.Get(clusterName)
	switch {
	case err != nil:
	case s.config.Cluster != "" && cluster != s.config.Cluster:
		err = fmt.Errorf("colom: %s is of the cluster %s, and the member is meant to be of %s", from.dir, cluster, s.config.Cluster)
	case bound != nil && cluster != string(bound):
		err = fmt.Errorf("colom: %s is of the cluster %s, and the member's log is of %s", from.dir, cluster, bound)
	}
	return at, cluster, err
}

// checkCluster returns an error unless a snapshot that has arrived may replace the member's data.
func (s *state) checkCluster(arrived *snapshot) error {
	_, _, err := s.identify(arrived)
	return err
}

// checkDir returns an error if the state's directory is no longer in its place.
func (s *state) checkDir() error {
	if !s.swapping.TryLock() {
		return nil
	}
	defer s.swapping.Unlock()
	return s.current.Load().dir.Check()
}

func (s *state) dir(suffix string) string { return s.home.Path(stateDir + suffix) }

func (s *state) openStore() (err error) {
	r, opts := new(replica), s.config.Store
	opts.Sync = false
	engine.SetHost(&opts, engine.Host{
		// Until the position has been read the time is zero, so nothing has expired.
		Now:           func() time.Time { return time.Unix(0, r.nanos.Load()) },
		EarliestNanos: r.releasedNanos.Load,
		// What a command may write is for Execute to say, in the same way in every version.
		Replica: true,
	})
	if r.store, err = db.Open(s.dir(""), &opts); err != nil {
		return err
	}
	if r.dir, err = vfs.HoldDir(s.dir("")); err != nil {
		return errors.Join(err, r.close())
	}
	if r.own, err = r.store.Keyspace(s.config.Keyspace); err == nil {
		s.at, r.cluster, err = s.readOwn(r.store)
	}
	if err != nil {
		return errors.Join(err, r.close())
	}
	r.nanos.Store(s.at.nanos)
	r.recordedNanos.Store(s.at.nanos)
	s.applied.Store(s.at.index)
	s.current.Store(r)
	return nil
}

func (s *state) readOwn(store *db.DB) (at position, cluster string, _ error) {
	own, err := store.Keyspace(s.config.Keyspace)
	if err != nil {
		return at, "", err
	}
	values, err := own.MultiGet([][]byte{positionKey, clusterKey})
	if err != nil || values[0] == nil {
		return at, "", err
	}
	if at, err = decodePosition(values[0]); err != nil {
		return at, "", fmt.Errorf("colom: %s: %w", s.config.Dir, err)
	}
	return at, string(values[1]), nil
}

// found makes the state the start of a new cluster. Its first entry exists only as a
// snapshot, so whoever joins is sent that.
func (s *state) found(snapshots *snapshotStore, self raft.Server, cluster string) error {
	r := s.current.Load()
	r.cluster, s.at = cluster, position{index: 1, nanos: max(s.config.Store.Now().UnixNano(), 0)}
	r.nanos.Store(s.at.nanos)
	s.applied.Store(1)
	if err := r.own.Put(clusterKey, []byte(r.cluster)); err != nil {
		return err
	}
	snapshot, err := s.Snapshot()
	if err != nil {
		return err
	}
	sink, err := snapshots.Create(raft.SnapshotVersionMax, 1, 1, raft.Configuration{Servers: []raft.Server{self}}, 1, nil)
	if err != nil {
		return err
	} else if err := snapshot.Persist(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	if err := sink.Close(); err != nil {
		return err
	}
	return s.log.bind(cluster)
}

// Snapshot implements raft.FSM. Raft goes on from a snapshot at the next start, so the
// state must be on the disk that far.
func (s *state) Snapshot() (raft.FSMSnapshot, error) {
	r := s.current.Load()
	if s.failure != nil {
		return nil, s.failure
	}
	return checkpoint{r.store}, r.record(s.at)
}

// checkpoint may hold later commands than Raft believes. Its position makes up for that.
type checkpoint struct{ store *db.DB }

func (c checkpoint) Persist(sink raft.SnapshotSink) error {
	into := sink.(*snapshotSink)
	if err := into.owner.dir.Within(func() error { return c.store.Checkpoint(into.storeDir()) }); err != nil {
		return err
	}
	return c.store.Sync()
}

func (checkpoint) Release() {}

// Restore implements raft.FSM. It takes the snapshot's files, and reads no archive.
func (s *state) Restore(source io.ReadCloser) error {
	if wrapper, ok := source.(raft.ReadCloserWrapper); ok {
		source = wrapper.WrappedReadCloser()
	}
	if s.failure == nil {
		if err := s.goOnFrom(source.(*snapshotReader).snapshot); err != nil {
			s.fail(fmt.Errorf("colom: a snapshot could not be installed: %w", err))
		}
	}
	return s.failure
}

// install replaces the state with the store in dir. Readers see the old state, then for a
// moment db.ErrClosed, and then the new one.
func (s *state) install(dir string) error {
	source, err := db.Open(dir, &db.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	err = s.home.Within(func() error { return source.Checkpoint(s.dir(".new")) })
	if err := errors.Join(err, source.Close()); err != nil {
		return err
	}
	s.swapping.Lock()
	defer s.swapping.Unlock()
	_ = s.current.Load().close() // nothing of it is kept
	if err := s.swap(); err != nil {
		return err
	}
	return s.openStore()
}

// swap puts the new state's directory in the place of the old one.
func (s *state) swap() error {
	if err := s.home.RemoveAll(stateDir + ".old"); err != nil {
		return err
	}
	if err := s.home.Rename(stateDir, stateDir+".old"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := errors.Join(s.home.Rename(stateDir+".new", stateDir), s.home.Sync()); err != nil {
		return err
	}
	_ = s.home.RemoveAll(stateDir + ".old") // or the next start or install removes it
	return s.home.Check()
}
