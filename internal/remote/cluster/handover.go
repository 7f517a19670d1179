package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/raft"
)

// HandOver makes the member at an address the leader, or with none, the one that is furthest.
func (m *Member) HandOver(ctx context.Context, address string) error {
	if m.raft.State() != raft.Leader {
		return m.notLeader()
	}
	if address == "" {
		transfer := m.raft.LeadershipTransfer()
		return m.awaitTransfer(transfer)
	}
	successor, err := m.peerAt(address)
	if err != nil {
		return err
	}
	if successor.ID == m.id {
		return nil
	}
	if !successor.Voter {
		return fmt.Errorf("%w: %s has not caught up", ErrMembership, address)
	}
	// Writes are refused while the leadership moves. The successor is asked first, so that this does not begin in vain.
	r := m.ask(ctx, successor)
	if r.err != nil {
		return fmt.Errorf("%w: %s does not answer as a member", ErrMembership, address)
	}
	if r.Alarm.Differs {
		return errDiffers(address, r.Alarm)
	}
	return m.transferTo(successor)
}

// abdicate passes the leadership on if the member's data is wrong. Such a member must still stand
// for election: it may be the only one alive that has the last entries. As the leader it takes no
// calls, and the handing over gives its successor those entries.
func (m *Member) abdicate() {
	if m.checkSound() == nil || m.raft.State() != raft.Leader {
		return
	}
	reports := m.askAll(m.stopping, m.voters())
	fit := slices.DeleteFunc(reports, func(r report) bool { return r.err != nil || r.Alarm.Differs })
	if len(fit) == 0 {
		return
	}
	furthest := slices.MaxFunc(fit, func(a, b report) int { return cmp.Compare(a.Applied, b.Applied) })
	_ = m.transferTo(furthest.peer) // or the next turn tries again
}

func (m *Member) transferTo(successor Peer) error {
	server := successor.server()
	transfer := m.raft.LeadershipTransferToServer(server.ID, server.Address)
	return m.awaitTransfer(transfer)
}

func (m *Member) awaitTransfer(transfer raft.Future) error {
	err := m.awaitChange(transfer)
	switch {
	case errors.Is(err, raft.ErrNotLeader):
		return m.notLeader()
	case err != nil:
		return fmt.Errorf("%w: %w", ErrMembership, err)
	}
	return nil
}
