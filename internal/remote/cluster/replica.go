package cluster

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/engine"
)

// The member's own keys. A command's keys in that keyspace must not start with a zero byte.
var (
	positionKey = []byte("\x00position")
	clusterKey  = []byte("\x00cluster")
)

// replica is one opening of the state store. It has no lock: only the FSM goroutine writes to
// the store, and others use only the atomic fields and those that are set before Raft sees it.
type replica struct {
	dir   *vfs.HeldDir
	store *db.DB
	own   *db.Keyspace
	// cluster is the cluster's ID, and empty until the member has been added to one.
	cluster string
	// recorded is the position in the store. It belongs to the FSM goroutine.
	recorded position

	// nanos is the log's time, which the store runs by. recordedNanos is that of the position in
	// the store, and releasedNanos that of one on the disk. None is later than the one before it.
	nanos         atomic.Int64
	recordedNanos atomic.Int64
	releasedNanos atomic.Int64
}

// openReplica opens the store at path, and makes an empty one if there is none.
func openReplica(path string, config *Config) (*replica, error) {
	r := new(replica)
	opts := config.Store
	opts.Sync = false
	engine.SetHost(&opts, engine.Host{
		// Until the position has been read the time is zero, so nothing has expired.
		Now:           func() time.Time { return time.Unix(0, r.nanos.Load()) },
		EarliestNanos: r.releasedNanos.Load,
		// What a command may write is for Execute to say, in the same way in every version.
		Replica: true,
	})
	store, err := db.Open(path, &opts)
	if err != nil {
		return nil, err
	}
	r.store = store
	if err := r.load(path, config); err != nil {
		closeErr := r.close()
		return nil, errors.Join(err, closeErr)
	}
	return r, nil
}

// load fills in a replica whose store is open.
func (r *replica) load(path string, config *Config) error {
	var err error
	r.dir, err = vfs.HoldDir(path)
	if err != nil {
		return err
	}
	r.own, err = r.store.Keyspace(config.Keyspace)
	if err != nil {
		return err
	}
	at, cluster, err := readOwn(r.store, config)
	if err != nil {
		return err
	}
	r.startAt(at, cluster)
	return nil
}

// startAt sets where the replica stands, before Raft sees it.
func (r *replica) startAt(at position, cluster string) {
	r.cluster = cluster
	r.recorded = at
	r.nanos.Store(at.nanos)
	r.recordedNanos.Store(at.nanos)
}

// readOwn returns the position and the cluster of a state or a snapshot. A store without a position has no cluster.
func readOwn(store *db.DB, config *Config) (at position, cluster string, _ error) {
	own, err := store.Keyspace(config.Keyspace)
	if err != nil {
		return position{}, "", err
	}
	values, err := own.MultiGet([][]byte{positionKey, clusterKey})
	if err != nil {
		return position{}, "", err
	}
	if values[0] == nil {
		return position{}, "", nil
	}
	at, err = decodePosition(values[0])
	if err != nil {
		return position{}, "", fmt.Errorf("colom: %s: %w", config.Dir, err)
	}
	return at, string(values[1]), nil
}

// record writes a position by itself.
func (r *replica) record(at position) error {
	if err := r.own.Put(positionKey, at.encode()); err != nil {
		return err
	}
	r.noteRecorded(at)
	return nil
}

// noteRecorded is called after a position has been written, never before: releaseExpired
// counts on the next sync to cover it.
func (r *replica) noteRecorded(at position) {
	if invariants.Enabled {
		invariants.Assert(!at.before(r.recorded), "the position goes back from %+v to %+v", r.recorded, at)
		invariants.Assert(at.nanos >= r.recorded.nanos, "the log's time goes back from %+v to %+v", r.recorded, at)
		invariants.Assert(at.nanos == r.nanos.Load(), "the position %+v is not of the store's time, %d", at, r.nanos.Load())
	}
	r.recorded = at
	r.recordedNanos.Store(at.nanos)
}

// releaseExpired lets compaction drop what had expired by a position that is on the disk. A
// crash may take the state back that far, and its commands must then find what they found before.
//
// The time is read before the sync, so its position has been written and the sync covers it.
// It is released after the sync. Only one goroutine calls this, so releasedNanos only rises.
func (r *replica) releaseExpired() {
	nanos := r.recordedNanos.Load()
	if nanos <= r.releasedNanos.Load() {
		return
	}
	if err := r.store.Sync(); err != nil {
		return // the next command meets the failure
	}
	r.releasedNanos.Store(nanos)
}

func (r *replica) close() error {
	if r.dir != nil {
		_ = r.dir.Close() // nothing was written through it
	}
	return r.store.Close()
}
