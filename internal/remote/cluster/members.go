package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/raft"
)

// ErrMembership means that a change of the members was refused.
var ErrMembership = errors.New("colom: the cluster cannot be changed so")

func (m *Member) peerAt(address string) (Peer, error) {
	peers := m.Peers()
	if i := slices.IndexFunc(peers, func(p Peer) bool { return p.Address == address }); i >= 0 {
		return peers[i], nil
	}
	return Peer{}, fmt.Errorf("%w: no member has the address %.100q", ErrMembership, address)
}

func (m *Member) votersWithout(id string) []Peer {
	return slices.DeleteFunc(m.voters(), func(p Peer) bool { return p.ID == id })
}

// Add makes the member at an address a voter, in place of any other that had the address.
// It first waits for it to catch up, so that no majority depends on a member that is behind.
func (m *Member) Add(ctx context.Context, address string) error {
	if err := m.Barrier(ctx); err != nil {
		return err
	}
	other, err := m.config.Describe(ctx, address)
	if err != nil {
		return err
	}
	if err := m.checkNewcomer(ctx, address, other); err != nil {
		return err
	}
	// The leader cannot reach the member that had the address, so the others' majority only gets safer without it.
	// That does not hold for the leader itself, which can lead from a new address since it is the one that calls.
	if old, err := m.peerAt(address); err == nil && old.ID != other.ID {
		if err := m.Remove(ctx, address, old.ID != m.id); err != nil {
			return err
		}
	}
	peer := Peer{ID: other.ID, Address: address, Voter: true}
	id, at := raft.ServerID(peer.ID), raftAddress(peer.ID, address)
	if err := m.awaitChange(m.raft.AddNonvoter(id, at, 0, 0)); err != nil { // a voter stays one, and gets the address
		return m.explain(err)
	}
	if err := m.awaitCaughtUp(ctx, peer); err != nil {
		return err
	}
	// The others are a majority without it, as the barrier shows, and it is at work itself.
	if err := m.Barrier(ctx); err != nil {
		return err
	}
	return m.explain(m.awaitChange(m.raft.AddVoter(id, at, 0, 0)))
}

func (m *Member) checkNewcomer(ctx context.Context, address string, other Description) error {
	switch {
	case other.Address != address:
		return fmt.Errorf("%w: the member at %s goes by the address %.100q; give that, or change its --advertise", ErrMembership, address, other.Address)
	case other.Cluster != "" && other.Cluster != m.Cluster():
		return fmt.Errorf("%w: %s belongs to another cluster, %s, and this one is %s; empty its directory first", ErrMembership, address, other.Cluster, m.Cluster())
	case other.Alarm.Differs:
		return fmt.Errorf("%w: %s has data that differs; %s", ErrMembership, address, other.Alarm.Remedy())
	}
	for _, peer := range m.Peers() {
		if peer.ID != other.ID || peer.Address == address {
			continue
		}
		// Two processes with one ID could each vote in the same election.
		if r := m.ask(ctx, peer); r.err == nil && r.Address != address {
			return fmt.Errorf("%w: %s runs on a copy of the directory of %s, which still runs; stop that, or empty the copy", ErrMembership, address, peer.Address)
		}
	}
	return nil
}

// awaitCaughtUp returns when a peer has what the leader had one look before.
func (m *Member) awaitCaughtUp(ctx context.Context, peer Peer) error {
	for goal := m.state.applied.Load(); ; {
		r := m.ask(ctx, peer)
		if r.err != nil || r.Applied >= goal {
			return r.err
		}
		goal = m.state.applied.Load()
		if err := pause(ctx, 2*catchUpPoll); err != nil {
			return err
		}
		if err := m.checkLeading(); err != nil {
			return err
		}
	}
}

// awaitChange ends when the member stops, since Raft then leaves some futures unanswered.
func (m *Member) awaitChange(future raft.Future) error {
	answer := make(chan error, 1)
	go func() { answer <- future.Error() }()
	select {
	case err := <-answer:
		return err
	case <-m.stopping.Done():
		return raft.ErrRaftShutdown
	}
}

// Remove takes a member out of the cluster. Unless it is forced, the others must have a majority.
func (m *Member) Remove(ctx context.Context, address string, force bool) error {
	if err := m.Barrier(ctx); err != nil {
		return err
	}
	peer, err := m.peerAt(address)
	if err != nil {
		return err
	}
	others := m.votersWithout(peer.ID)
	if len(others) == 0 {
		return fmt.Errorf("%w: %s is the last voter", ErrMembership, address)
	}
	if peer.Voter && !force {
		if err := m.checkMajority(ctx, address, others); err != nil {
			return err
		}
	}
	return m.explain(m.awaitChange(m.raft.RemoveServer(raft.ServerID(peer.ID), 0, 0)))
}

// HandOver makes the member at an address the leader, or with none, the one that is furthest.
func (m *Member) HandOver(ctx context.Context, address string) error {
	if m.raft.State() != raft.Leader {
		return m.notLeader()
	}
	if address == "" {
		return m.awaitTransfer(m.raft.LeadershipTransfer())
	}
	peer, err := m.peerAt(address)
	if err != nil || peer.ID == m.id {
		return err
	}
	if !peer.Voter {
		return fmt.Errorf("%w: %s has not caught up", ErrMembership, address)
	}
	// Writes are refused while the leadership moves, so that does not begin in vain.
	switch r := m.ask(ctx, peer); {
	case r.err != nil:
		return fmt.Errorf("%w: %s does not answer as a member", ErrMembership, address)
	case r.Alarm.Differs:
		return fmt.Errorf("%w: %s has data that differs; %s", ErrMembership, address, r.Alarm.Remedy())
	}
	return m.transferTo(peer)
}

func (m *Member) transferTo(peer Peer) error {
	return m.awaitTransfer(m.raft.LeadershipTransferToServer(raft.ServerID(peer.ID), raftAddress(peer.ID, peer.Address)))
}

func (m *Member) awaitTransfer(future raft.Future) error {
	err := m.awaitChange(future)
	switch {
	case errors.Is(err, raft.ErrNotLeader):
		return m.notLeader()
	case err != nil:
		return fmt.Errorf("%w: %w", ErrMembership, err)
	}
	return nil
}
