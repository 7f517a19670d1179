package cluster

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/base/invariants"
)

// A snapshot that another member sends replaces the state in these steps:
//
//  1. The sink extracts it under a temporary name, checks its cluster, and publishes it.
//  2. The log is bound to its cluster.
//  3. It is copied to state.new.
//  4. The state is closed, and renamed to state.old. Then state.new is renamed to state, and opened.
//  5. The entries of the log that do not lead to it are deleted.
//
// A crash before it is published changes nothing. From then on it is durable, and each start takes
// the other steps again as far as they are needed. It trusts nothing of state.new or state.old, and
// a state that is missing opens as an empty one, which is behind any snapshot.
const (
	newSuffix = ".new"
	oldSuffix = ".old"
)

func (s *state) dir(suffix string) string { return s.home.Path(stateDir + suffix) }

// open opens the state store, and finishes any restore that a crash has cut short.
func (s *state) open(snapshots *snapshotStore) error {
	snapshots.admit = s.checkCluster
	newErr := s.home.RemoveAll(stateDir + newSuffix)
	oldErr := s.home.RemoveAll(stateDir + oldSuffix)
	if err := errors.Join(newErr, oldErr); err != nil {
		return err
	}
	if err := s.openStore(); err != nil {
		return err
	}
	if snapshots.newest == nil {
		return nil
	}
	return s.goOnFrom(snapshots.newest)
}

// openStore makes the store in the state's directory the current one. It is shown to readers last, when it is whole.
func (s *state) openStore() error {
	r, err := openReplica(s.dir(""), s.config)
	if err != nil {
		return err
	}
	s.at = r.recorded
	s.applied.Store(s.at.index)
	s.current.Store(r)
	return nil
}

// Restore implements raft.FSM. It takes the snapshot's files, and reads no archive.
//
// Raft's main goroutine waits for it, so nothing else appends to the log meanwhile. The
// snapshot stays while source is open, even if a newer one is published.
func (s *state) Restore(source io.ReadCloser) error {
	if s.failure != nil {
		return s.failure
	}
	if wrapper, ok := source.(raft.ReadCloserWrapper); ok {
		source = wrapper.WrappedReadCloser()
	}
	arrived := source.(*snapshotReader).snapshot
	if err := s.goOnFrom(arrived); err != nil {
		s.fail(fmt.Errorf("colom: a snapshot could not be installed: %w", err))
	}
	return s.failure
}

// goOnFrom brings the state and the log in line with a published snapshot. A state of its
// cluster that is further already stays, so that readers never see it go back.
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
			if err := s.install(from); err != nil {
				return err
			}
		}
		if invariants.Enabled {
			invariants.Assert(!s.at.before(at), "the state at %+v is behind the snapshot at %+v", s.at, at)
		}
		return s.log.dropUnlessLeadsTo(from.Meta.Index, from.Meta.Term)
	})
}

// identify returns a snapshot's position and cluster, or an error if the member may not belong to that.
func (s *state) identify(from *snapshot) (at position, cluster string, _ error) {
	store, err := from.openStore()
	if err != nil {
		return position{}, "", err
	}
	at, cluster, readErr := readOwn(store, s.config)
	closeErr := store.Close()
	if err := errors.Join(readErr, closeErr); err != nil {
		return position{}, "", err
	}
	bound, err := s.log.Get(clusterName)
	if err != nil {
		return position{}, "", err
	}
	if s.config.Cluster != "" && cluster != s.config.Cluster {
		return position{}, "", fmt.Errorf("colom: %s is of the cluster %s, and the member is meant to be of %s", from.dir, cluster, s.config.Cluster)
	}
	if bound != nil && cluster != string(bound) {
		return position{}, "", fmt.Errorf("colom: %s is of the cluster %s, and the member's log is of %s", from.dir, cluster, bound)
	}
	return at, cluster, nil
}

// checkCluster returns an error unless a snapshot that has arrived may replace the member's data.
// Raft's main goroutine calls it, so it uses nothing that belongs to the FSM goroutine.
func (s *state) checkCluster(arrived *snapshot) error {
	_, _, err := s.identify(arrived)
	return err
}

// install replaces the state with a snapshot's store. The copy is made before the old store
// is closed, so readers see the old state, then only for a moment db.ErrClosed, and then the new one.
func (s *state) install(from *snapshot) error {
	source, err := from.openStore()
	if err != nil {
		return err
	}
	copyErr := s.home.Within(func() error { return source.Checkpoint(s.dir(newSuffix)) })
	closeErr := source.Close()
	if err := errors.Join(copyErr, closeErr); err != nil {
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

// swap puts the new state's directory in the place of the old one. s.swapping is held.
//
// The old one is removed only after the renames are durable. Otherwise a crash could leave
// a part of it under the name of the state, which would not open.
func (s *state) swap() error {
	invariants.AssertHeld(&s.swapping)
	if err := s.home.RemoveAll(stateDir + oldSuffix); err != nil {
		return err
	}
	err := s.home.Rename(stateDir, stateDir+oldSuffix)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	renameErr := s.home.Rename(stateDir+newSuffix, stateDir)
	syncErr := s.home.Sync()
	if err := errors.Join(renameErr, syncErr); err != nil {
		return err
	}
	_ = s.home.RemoveAll(stateDir + oldSuffix) // or the next start or install removes it
	// The store is opened by its path next, which must still lead here.
	return s.home.Check()
}

// checkDir returns an error if the state's directory is no longer in its place, unless install is moving it.
func (s *state) checkDir() error {
	locked := s.swapping.TryLock()
	if !locked {
		return nil
	}
	defer s.swapping.Unlock()
	return s.current.Load().dir.Check()
}
