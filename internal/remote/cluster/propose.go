package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/hashicorp/raft"
)

// entriesInFlight lets one entry be written while the one before is sent. What
// arrives meanwhile shares the next, and its syncs.
const entriesInFlight = 2

// NotLeaderError means that nothing was done, since the member does not lead.
type NotLeaderError struct {
	// Leader is a HOST:PORT, or empty.
	Leader string
}

func (e *NotLeaderError) Error() string {
	if e.Leader != "" {
		return "this member does not lead; " + e.Leader + " does"
	}
	return "this member does not lead, and knows of no leader"
}

// ErrInDoubt means that a command may have reached the log, and may yet be executed.
var ErrInDoubt = errors.New("the leader could not confirm it")

// Propose returns the result of a command, once a majority has it on the disk and this
// member has executed it.
func (m *Member) Propose(ctx context.Context, command []byte) error {
	if err := m.checkLeading(); err != nil {
		return err
	}
	p := m.proposals.addCommand(ctx, command)
	return m.await(ctx, p, ErrInDoubt)
}

// Barrier returns once the state holds every command that was acknowledged before the call,
// on any member.
//
// It waits until an entry that is proposed after the call began has been applied. Each such
// command was committed by then, and so lies before that entry in the log. A leader that has
// been replaced without knowing it cannot commit the entry, so no clock or lease is trusted.
// Unlike Raft's own barrier, the entry carries the time, by which keys expire.
func (m *Member) Barrier(ctx context.Context) error {
	if err := m.checkLeading(); err != nil {
		return err
	}
	p := m.proposals.addBarrier()
	if err := m.await(ctx, p, &NotLeaderError{}); err != nil {
		return err
	}
	return m.checkSound() // an alarm may have been raised meanwhile
}

// checkLeading returns an error unless the member believes that it leads, and is fit to.
func (m *Member) checkLeading() error {
	if m.raft.State() != raft.Leader {
		return m.notLeader()
	}
	return m.checkSound()
}

func (m *Member) await(ctx context.Context, p *proposal, ifStopped error) error {
	select {
	case <-p.done:
		return p.err
	case <-ctx.Done():
		return ctx.Err()
	case <-m.stopping.Done():
		return ifStopped
	}
}

// notLeader never names the member itself, which Raft still does while the leadership moves.
func (m *Member) notLeader() error {
	at, id := m.raft.LeaderWithID()
	if string(id) == m.id {
		return &NotLeaderError{}
	}
	_, leader := splitAddress(at)
	return &NotLeaderError{Leader: leader}
}

// propose is the worker that turns proposals into entries. It waits for a slot before it
// takes them, so that all which arrive during the wait share the entry.
func (m *Member) propose() {
	slots := make(chan struct{}, entriesInFlight)
	for {
		select {
		case <-m.proposals.wake:
		case <-m.stopping.Done():
			return
		}
		select {
		case slots <- struct{}{}:
		case <-m.stopping.Done():
			return
		}
		commands, barrier := m.proposals.take()
		if len(commands) == 0 && barrier == nil {
			<-slots
			continue
		}
		// The clock is read after the take, so the entry's time is from after each of its calls began.
		e := m.newEntry(commands)
		future := m.raft.Apply(e.encode(), 0)
		go func() { // not a worker, since Raft leaves some futures unanswered when it shuts down
			m.deliver(future, commands, barrier)
			<-slots
		}()
	}
}

// newEntry returns an entry with the leader's time. Without commands it is a barrier.
func (m *Member) newEntry(commands []*proposal) entry {
	e := entry{nanos: m.config.Store.Now().UnixNano()}
	for _, p := range commands {
		e.commands = append(e.commands, p.command)
	}
	return e
}

// deliver waits for an entry, and answers its proposals.
//
// Raft answers a future without an error only after a majority has synced the entry and
// state.Apply has returned for it. So a caller that has its answer finds its write in this
// member's state, and in that of any later leader after a barrier.
func (m *Member) deliver(future raft.ApplyFuture, commands []*proposal, barrier *proposal) {
	if err := future.Error(); err != nil {
		m.deliverFailure(err, commands, barrier)
		return
	}
	result := future.Response().(results)
	if result.failure != nil {
		m.deliverFailure(result.failure, commands, barrier)
		return
	}
	for i, p := range commands {
		p.finish(result.refusals[i])
	}
	if barrier != nil {
		barrier.finish(nil)
	}
}

// deliverFailure sends readers elsewhere whatever the cause, since a barrier leaves nothing in doubt.
func (m *Member) deliverFailure(cause error, commands []*proposal, barrier *proposal) {
	for _, p := range commands {
		p.finish(m.explain(cause))
	}
	if barrier != nil {
		barrier.finish(m.notLeader())
	}
}

// explain tells the two errors that Raft gives before it logs an entry from all others. After
// any other, such as a loss of the leadership, a later leader may still commit the entry.
func (m *Member) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, raft.ErrNotLeader), errors.Is(err, raft.ErrLeadershipTransferInProgress):
		return m.notLeader()
	}
	return fmt.Errorf("%w: %s", ErrInDoubt, err.Error())
}
