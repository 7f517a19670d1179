package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
)

// The member's own keys. A command's keys in that keyspace must not start with a zero byte.
var positionKey, clusterKey = []byte("\x00position"), []byte("\x00cluster")

const (
	// leastEntryBytes is what an entry counts as, however small.
	leastEntryBytes = 1 << 10
	// recordEvery is the longest that the log's time goes unrecorded. It leaves the store time to be idle.
	recordEvery = 10 * time.Second
)

// state is Raft's FSM. Its store is not synced for each command, since the log is: after a
// crash it holds a prefix of the commands, with their position.
type state struct {
	config *Config
	ctx    context.Context
	home   *vfs.HeldDir
	log    *logStore
	// report is told why the state can go on no more, and marked is given the data after each marked entry.
	report func(error)
	marked func(markedView)
	// swapping is held while the state's directory is being replaced.
	swapping sync.Mutex
	current  atomic.Pointer[replica]
	// applied is the index of the last entry that has been executed.
	applied                            atomic.Uint64
	unsnapshotBytes, unsnapshotEntries atomic.Int64

	// The rest belongs to Raft's FSM goroutine.
	at position
	// failure is final: no command may follow one that was left out.
	failure error
}

// replica is one opening of the state store.
type replica struct {
	dir   *vfs.HeldDir
	store *db.DB
	own   *db.Keyspace
	// cluster is the cluster's ID, and empty until the member has been added to one.
	cluster string
	// nanos is the log's time, which the store runs by. recordedNanos is that of the position in
	// the store, and releasedNanos that of one on the disk.
	nanos, recordedNanos atomic.Int64
	releasedNanos        atomic.Int64
}

// Step is the turn of one command.
type Step struct {
	// Context ends when the member stops.
	Context context.Context
	Store   *db.DB
	// Own is a keyspace that is replicated and that users do not see.
	Own *db.Keyspace

	replica       *replica
	before, after position
	unrecorded    bool
}

// Update commits the command's writes together with its position. It is a command's last act.
func (s *Step) Update(fn func(*db.Txn) error) error {
	err := s.Own.Update(func(tx *db.Txn) error {
		if err := tx.Put(positionKey, s.after.encode()); err != nil {
			return err
		}
		return fn(tx)
	})
	if err == nil {
		s.unrecorded = false
		s.replica.recordedNanos.Store(s.after.nanos)
	}
	return err
}

// Alone makes a durable change that no transaction can hold. All that came before is made
// durable first, so after a crash it can only be repeated straight away. That must do no harm.
func (s *Step) Alone(change func() error) error {
	if err := errors.Join(s.replica.record(s.before), s.Store.Sync()); err != nil {
		return err
	}
	s.unrecorded = true
	return change()
}

func (r *replica) close() error {
	if r.dir != nil {
		_ = r.dir.Close() // nothing was written through it
	}
	return r.store.Close()
}

func (r *replica) record(at position) error {
	err := r.own.Put(positionKey, at.encode())
	if err == nil {
		r.recordedNanos.Store(at.nanos)
	}
	return err
}

// results is the error of each command of an entry, or why the member could not execute it.
type results struct {
	refusals []error
	failure  error
}

// Apply implements raft.FSM.
func (s *state) Apply(log *raft.Log) any {
	s.unsnapshotBytes.Add(int64(max(len(log.Data), leastEntryBytes)))
	s.unsnapshotEntries.Add(1)
	var refusals []error
	if s.failure == nil {
		var err error
		if refusals, err = s.execute(log); err != nil {
			s.fail(fmt.Errorf("colom: entry %d of the cluster's log could not be applied: %w", log.Index, err))
		}
	}
	return results{refusals, s.failure}
}

func (s *state) fail(err error) {
	s.failure = err
	s.report(err)
}

func (s *state) execute(log *raft.Log) ([]error, error) {
	e, err := decodeEntry(log.Data)
	if err != nil || log.Index < s.at.index {
		return nil, err
	}
	r, refusals := s.current.Load(), make([]error, len(e.commands))
	fresh := log.Index > s.at.index
	if fresh {
		s.at = position{index: log.Index, nanos: max(s.at.nanos, e.nanos)}
		r.nanos.Store(s.at.nanos)
	}
	for ; s.at.commands < uint64(len(e.commands)); s.at.commands++ {
		i := s.at.commands
		step := Step{Context: s.ctx, Store: r.store, Own: r.own, replica: r, before: s.at, after: s.at}
		step.after.commands++
		// A refusal changes nothing and would be repeated, so it needs no record.
		if refusals[i] = s.config.Execute(&step, e.commands[i]); refusals[i] != nil && !s.config.IsRefusal(refusals[i]) {
			return nil, refusals[i]
		} else if step.unrecorded {
			if err := r.record(step.after); err != nil {
				return nil, err
			}
		}
	}
	if fresh && bytes.Equal(log.Extensions, compareMark) {
		v, err := newView(r.store, s.config.Keyspace)
		if err != nil {
			return nil, err
		}
		s.marked(markedView{v, log.Index})
	}
	s.applied.Store(log.Index)
	if s.at.nanos-r.recordedNanos.Load() > int64(recordEvery) {
		err = r.record(s.at)
	}
	return refusals, err
}

// releaseExpired lets compaction drop what had expired by a position that is on the disk. A
// crash may take the state back that far, and its commands must then find what they found before.
func (s *state) releaseExpired() {
	r := s.current.Load()
	if nanos := r.recordedNanos.Load(); nanos > r.releasedNanos.Load() && r.store.Sync() == nil { // the next command meets a failure
		r.releasedNanos.Store(nanos)
	}
}
