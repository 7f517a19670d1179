package cluster

import (
	"errors"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
)

// Snapshot implements raft.FSM.
//
// The recorded position may lag behind, by refusals and barriers. It is brought up to date
// here, before the checkpoint is made, so that a snapshot's position and time are never
// behind the entry that Raft takes it for.
func (s *state) Snapshot() (raft.FSMSnapshot, error) {
	if s.failure != nil {
		return nil, s.failure
	}
	r := s.current.Load()
	if err := r.record(s.at); err != nil {
		return nil, err
	}
	return checkpoint{store: r.store}, nil
}

// checkpoint is a snapshot that has yet to be made. Raft has it made while further entries are
// applied, so it may hold later commands than Raft believes. Its position makes up for that.
type checkpoint struct{ store *db.DB }

// Persist implements raft.FSMSnapshot.
//
// The state is synced after the checkpoint, and before Raft closes the sink, which publishes the
// snapshot. So a crash never leaves the state behind the member's own snapshot, and the next
// start has nothing to install.
func (c checkpoint) Persist(sink raft.SnapshotSink) error {
	into := sink.(*snapshotSink)
	err := into.owner.dir.Within(func() error { return c.store.Checkpoint(into.storeDir()) })
	if err != nil {
		return err
	}
	return c.store.Sync()
}

// Release implements raft.FSMSnapshot.
func (checkpoint) Release() {}

// found makes the state the start of a new cluster, before Raft starts. Its first entry
// exists only as a snapshot, so whoever joins is sent that.
//
// The cluster exists once that snapshot is published. After a crash before, the member is still
// new, and founds it again. After a crash later, the next start binds the log.
func (s *state) found(snapshots *snapshotStore, self raft.Server, cluster string) error {
	const index, term = 1, 1
	nanos := s.config.Store.Now().UnixNano()
	s.at = position{index: index, nanos: max(nanos, 0)}
	r := s.current.Load()
	r.startAt(s.at, cluster)
	s.applied.Store(index)
	if err := r.own.Put(clusterKey, []byte(cluster)); err != nil {
		return err
	}
	first, err := s.Snapshot()
	if err != nil {
		return err
	}
	members := raft.Configuration{Servers: []raft.Server{self}}
	sink, err := snapshots.Create(raft.SnapshotVersionMax, index, term, members, index, nil)
	if err != nil {
		return err
	}
	if err := first.Persist(sink); err != nil {
		cancelErr := sink.Cancel()
		return errors.Join(err, cancelErr)
	}
	if err := sink.Close(); err != nil {
		return err
	}
	return s.log.bind(cluster)
}
