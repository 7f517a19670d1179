package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/hashicorp/raft"
)

const (
	// entryBytes is the size at which an entry takes no more commands.
	entryBytes = 1 << 20
	// entriesInFlight lets one entry be written while the one before is sent. What
	// arrives meanwhile shares the next, and its syncs.
	entriesInFlight = 2
)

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

// proposal is a command, or the barrier that reads share.
type proposal struct {
	ctx     context.Context
	command []byte
	done    chan struct{}
	err     error
}

func (p *proposal) finish(err error) {
	p.err = err
	close(p.done)
}

// proposals is what waits for an entry. Each waiter is a call, and the server bounds those.
type proposals struct {
	wake chan struct{}

	mu       sync.Mutex
	commands []*proposal
	barrier  *proposal
}

func (ps *proposals) signal() {
	select {
	case ps.wake <- struct{}{}:
	default:
	}
}

func (ps *proposals) addCommand(p *proposal) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.commands = append(ps.commands, p)
	ps.signal()
}

func (ps *proposals) addBarrier() *proposal {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.barrier == nil {
		ps.barrier = &proposal{done: make(chan struct{})}
		ps.signal()
	}
	return ps.barrier
}

// take leaves out the commands that nobody waits for any more.
func (ps *proposals) take() (commands []*proposal, barrier *proposal) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for sizeBytes := 0; len(ps.commands) > 0; ps.commands[0], ps.commands = nil, ps.commands[1:] {
		p := ps.commands[0]
		if sizeBytes += len(p.command); sizeBytes > entryBytes && len(commands) > 0 {
			ps.signal()
			break
		} else if p.ctx.Err() == nil {
			commands = append(commands, p)
		}
	}
	barrier, ps.barrier = ps.barrier, nil
	return commands, barrier
}

// Propose returns the result of a command, once a majority has it on the disk and this
// member has executed it.
func (m *Member) Propose(ctx context.Context, command []byte) error {
	if err := m.checkLeading(); err != nil {
		return err
	}
	p := &proposal{ctx: ctx, command: command, done: make(chan struct{})}
	m.proposals.addCommand(p)
	return m.await(ctx, p, ErrInDoubt)
}

// Barrier returns once the state holds every command that was acknowledged before the call,
// on any member. It waits for an entry that is proposed after the call began, which only a
// true leader can commit. Unlike Raft's own barrier, that entry carries the time.
func (m *Member) Barrier(ctx context.Context) error {
	if err := m.checkLeading(); err != nil {
		return err
	}
	if err := m.await(ctx, m.proposals.addBarrier(), &NotLeaderError{}); err != nil {
		return err
	}
	return m.checkSound()
}

// checkLeading returns an error unless the member leads, and is fit to.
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

func (m *Member) notLeader() error {
	if address, id := m.raft.LeaderWithID(); string(id) != m.id {
		_, leader := splitAddress(address)
		return &NotLeaderError{leader}
	}
	return &NotLeaderError{}
}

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
		e := entry{nanos: m.config.Store.Now().UnixNano()}
		for _, p := range commands {
			e.commands = append(e.commands, p.command)
		}
		future := m.raft.Apply(e.encode(), 0)
		go func() { // not a worker, since Raft leaves some futures unanswered when it shuts down
			defer func() { <-slots }()
			m.deliver(future, commands, barrier)
		}()
	}
}

func (m *Member) deliver(future raft.ApplyFuture, commands []*proposal, barrier *proposal) {
	var result results
	err := future.Error()
	if err == nil {
		result = future.Response().(results)
		err = result.failure
	}
	for i, p := range commands {
		if err == nil {
			p.finish(result.refusals[i])
		} else {
			p.finish(m.explain(err))
		}
	}
	if barrier != nil && err != nil {
		barrier.finish(m.notLeader())
	} else if barrier != nil {
		barrier.finish(nil)
	}
}

// explain tells Raft's errors from before an entry is logged from all others.
func (m *Member) explain(err error) error {
	if err == nil {
		return nil
	} else if errors.Is(err, raft.ErrNotLeader) || errors.Is(err, raft.ErrLeadershipTransferInProgress) {
		return m.notLeader()
	}
	return fmt.Errorf("%w: %s", ErrInDoubt, err.Error())
}
