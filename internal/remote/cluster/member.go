package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
)

// Member is a running member. It has no lock of its own: Open sets its fields, and only
// the atomic ones change afterwards.
//
// Its parts have the locks proposals.mu, snapshotStore.mu, state.swapping, streamLayer.mu and
// raftLog.mu. Their order is that none is held while another is taken, or while Raft is called.
// Only state.swapping is held over calls of a store, so it comes before all the engine's locks.
type Member struct {
	config Config
	id     string
	// home is the member's directory, and logHome that of its log.
	home, logHome *vfs.HeldDir
	log           *logStore
	snapshots     *snapshotStore
	state         *state
	transport     *transport
	raft          *raft.Raft
	proposals     *proposals
	comparisons   *comparisons
	alarm         atomic.Pointer[Alarm]
	// failure is the first cause that Fail was told.
	failure atomic.Pointer[error]

	// stopping ends when stop is called, and tells the workers to end.
	stopping context.Context
	stop     context.CancelFunc
	stopOnce sync.Once
	workers  sync.WaitGroup
}

// Open starts a member.
func Open(config Config) (*Member, error) {
	config.fillDefaults()
	if err := checkHome(&config); err != nil {
		return nil, err
	}
	m := &Member{config: config, proposals: newProposals(), comparisons: newComparisons(config.CompareEvery)}
	m.stopping, m.stop = context.WithCancel(context.Background())
	if err := m.start(); err != nil {
		closeErr := m.Close()
		return nil, errors.Join(err, closeErr)
	}
	m.workers.Go(func() { m.transport.receive(m.stopping, m.raft) })
	m.workers.Go(m.propose)
	m.workers.Go(m.compare)
	m.startUpkeep()
	return m, nil
}

// Store returns the state as the member has it. A snapshot may close it.
func (m *Member) Store() *db.DB { return m.state.current.Load().store }

// fail reports the first cause for which the member cannot go on. What fails once the
// member is stopping is taken for an effect of that.
func (m *Member) fail(err error) {
	if m.stopping.Err() != nil {
		return
	}
	first := m.failure.CompareAndSwap(nil, &err)
	if first {
		m.config.Fail(err)
	}
}

// Stop leaves the work of the cluster, and ends all pipes. The store can still be read.
func (m *Member) Stop() { m.stopOnce.Do(m.halt) }

// halt also serves a member that has started only in part. Each step lets the next one end.
func (m *Member) halt() {
	// This comes first, so that the errors which the other steps cause are not reported as
	// failures. It also ends the calls that wait, and asks a long command to give up.
	m.stop()
	// Raft's shutdown waits for its goroutines, and those may wait for members that do not answer.
	if m.transport != nil {
		_ = m.transport.Close() // which never fails
	}
	// Workers may be waiting to hand Raft an entry, which only its shutdown ends.
	if m.raft != nil {
		_ = m.raft.Shutdown().Error() // which is always nil
	}
	m.workers.Wait()
	// The FSM goroutine has ended, so no view can follow the one that is closed here.
	m.comparisons.discard()
}

// Close stops the member and closes its stores.
func (m *Member) Close() error {
	// After this nothing writes to the stores, and no snapshot can replace the state.
	m.Stop()
	var err error
	if m.state != nil {
		err = m.state.close()
	}
	if m.log != nil {
		logErr := m.log.store.Close()
		err = errors.Join(err, logErr)
	}
	held := []*vfs.HeldDir{m.home, m.logHome}
	if m.snapshots != nil {
		held = append(held, m.snapshots.dir)
	}
	for _, dir := range held {
		if dir != nil {
			_ = dir.Close() // nothing was written through it
		}
	}
	return err
}
