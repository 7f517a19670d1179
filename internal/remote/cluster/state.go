package cluster

import (
	"bytes"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/vfs"
)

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
	// report is told why the state can go on no more.
	report func(error)
	// marked is given the data after each marked entry.
	marked func(markedView)

	// swapping guards that the directory of current is at its path. install holds it while that is not so.
	swapping sync.Mutex
	// current is nil only until open. Readers take no lock, and may get a replica that install has closed.
	current atomic.Pointer[replica]
	// applied is the index of the last entry that has been executed. In a store that has just
	// been opened, the last commands of that entry may be still to come.
	applied atomic.Uint64
	// unsnapshotBytes and unsnapshotEntries are the log that trimLog has yet to take a snapshot of.
	unsnapshotBytes   atomic.Int64
	unsnapshotEntries atomic.Int64

	// The rest belongs to the FSM goroutine, and until Raft starts, to the one that opens the member.

	// at is the position of the store's contents. It is ahead of the recorded one by entries that changed nothing.
	at position
	// failure is final: no command may follow one that was left out.
	failure error
}

// results is the error of each command of an entry, or why the member could not execute it.
type results struct {
	refusals []error
	failure  error
}

// Apply implements raft.FSM. It returns results.
func (s *state) Apply(log *raft.Log) any {
	s.unsnapshotBytes.Add(int64(max(len(log.Data), leastEntryBytes)))
	s.unsnapshotEntries.Add(1)
	if s.failure != nil {
		return results{failure: s.failure}
	}
	refusals, err := s.executeEntry(log)
	if err != nil {
		s.fail(fmt.Errorf("colom: entry %d of the cluster's log could not be applied: %w", log.Index, err))
		return results{failure: s.failure}
	}
	return results{refusals: refusals}
}

func (s *state) fail(err error) {
	s.failure = err
	s.report(err)
}

// executeEntry executes those commands of an entry that lie after the position.
//
// After a start or a snapshot, Raft goes on from the snapshot's index, and the state may be
// further. So entries can come again, and the one at the position may have been executed in part.
func (s *state) executeEntry(log *raft.Log) (refusals []error, _ error) {
	e, err := decodeEntry(log.Data)
	if err != nil {
		return nil, err
	}
	if log.Index < s.at.index {
		return nil, nil
	}
	r := s.current.Load()
	fresh := log.Index > s.at.index
	if fresh {
		// The time moves before the commands run, so they find the same keys expired on
		// every member. It never goes back, though a new leader's clock may be behind.
		s.at = position{index: log.Index, nanos: max(s.at.nanos, e.nanos)}
		r.nanos.Store(s.at.nanos)
	}
	refusals = make([]error, len(e.commands))
	for i := s.at.commands; i < uint64(len(e.commands)); i++ {
		refusals[i], err = s.executeCommand(r, e.commands[i])
		if err != nil {
			return nil, err
		}
	}
	// The view is fixed before the next entry is applied, so it is the same on every member.
	if fresh && bytes.Equal(log.Extensions, compareMark) {
		v, err := newView(r.store, s.config.Keyspace)
		if err != nil {
			return nil, err
		}
		s.marked(markedView{view: v, index: log.Index})
	}
	if invariants.Enabled {
		invariants.Assert(log.Index >= s.applied.Load(), "entry %d is applied after entry %d", log.Index, s.applied.Load())
	}
	// This comes after the commands, so whoever sees the index finds their writes.
	s.applied.Store(log.Index)
	if s.at.nanos-r.recorded.nanos > int64(recordEvery) {
		return refusals, r.record(s.at)
	}
	return refusals, nil
}

// executeCommand executes the command at the position, and moves past it unless it fails.
//
// A refusal changes nothing, and would be repeated after a crash, so it needs no record.
func (s *state) executeCommand(r *replica, command []byte) (refusal, failure error) {
	step := Step{Context: s.ctx, Store: r.store, Own: r.own, replica: r, before: s.at, after: s.at}
	step.after.commands++
	err := s.config.Execute(&step, command)
	if err != nil && !s.config.IsRefusal(err) {
		return nil, err
	}
	if step.unrecorded {
		if err := r.record(step.after); err != nil {
			return nil, err
		}
	}
	s.at = step.after
	return err, nil
}

func (s *state) releaseExpired() { s.current.Load().releaseExpired() }

// close closes the store, if open has come that far. Raft has stopped, or has never started.
func (s *state) close() error {
	r := s.current.Load()
	if r == nil {
		return nil
	}
	return r.close()
}
