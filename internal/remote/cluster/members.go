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

func errDiffers(address string, alarm Alarm) error {
	return fmt.Errorf("%w: %s has data that differs; %s", ErrMembership, address, alarm.Remedy())
}

func (m *Member) peerAt(address string) (Peer, error) {
	for _, peer := range m.Peers() {
		if peer.Address == address {
			return peer, nil
		}
	}
	return Peer{}, fmt.Errorf("%w: no member has the address %.100q", ErrMembership, address)
}

// Add makes the member at an address a voter, in place of any other that had the address.
//
// Raft counts a voter as soon as the change is logged. So the newcomer is first sent the log
// without a vote, and gets one when it has caught up: no majority depends on a member that is behind.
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
	newcomer := Peer{ID: other.ID, Address: address, Voter: true}
	if err := m.removePredecessor(ctx, newcomer); err != nil {
		return err
	}
	server := newcomer.server()
	added := m.raft.AddNonvoter(server.ID, server.Address, 0, 0) // a voter stays one, and gets the address
	if err := m.awaitChange(added); err != nil {
		return m.explain(err)
	}
	if err := m.awaitCaughtUp(ctx, newcomer); err != nil {
		return err
	}
	// The others are a majority without it, as the barrier shows, and it is at work itself.
	if err := m.Barrier(ctx); err != nil {
		return err
	}
	promoted := m.raft.AddVoter(server.ID, server.Address, 0, 0)
	err = m.awaitChange(promoted)
	return m.explain(err)
}

func (m *Member) checkNewcomer(ctx context.Context, address string, other Description) error {
	switch {
	case other.Address != address:
		return fmt.Errorf("%w: the member at %s goes by the address %.100q; give that, or change its --advertise", ErrMembership, address, other.Address)
	case other.Cluster != "" && other.Cluster != m.Cluster():
		return fmt.Errorf("%w: %s belongs to another cluster, %s, and this one is %s; empty its directory first", ErrMembership, address, other.Cluster, m.Cluster())
	case other.Alarm.Differs:
		return errDiffers(address, other.Alarm)
	}
	for _, peer := range m.Peers() {
		if peer.ID != other.ID || peer.Address == address {
			continue
		}
		// Two processes with one ID could each vote in the same election.
		original := m.ask(ctx, peer)
		if original.err == nil && original.Address != address {
			return fmt.Errorf("%w: %s runs on a copy of the directory of %s, which still runs; stop that, or empty the copy", ErrMembership, address, peer.Address)
		}
	}
	return nil
}

// removePredecessor removes any other member that is listed at a newcomer's address.
//
// The leader cannot reach that member, so the others' majority only gets safer without it. That does
// not hold for the leader itself, which can lead from a new address since it is the one that calls.
func (m *Member) removePredecessor(ctx context.Context, newcomer Peer) error {
	old, err := m.peerAt(newcomer.Address)
	if err != nil || old.ID == newcomer.ID {
		return nil // there is none
	}
	force := old.ID != m.id
	return m.Remove(ctx, newcomer.Address, force)
}

// awaitCaughtUp returns when a peer has what the leader had one look before. Under steady
// writes it may never have what the leader has at the same moment.
func (m *Member) awaitCaughtUp(ctx context.Context, peer Peer) error {
	goal := m.state.applied.Load()
	for {
		r := m.ask(ctx, peer)
		if r.err != nil {
			return r.err
		}
		if r.Applied >= goal {
			return nil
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
	// The barrier comes first, so that checkMajority has a new entry to look for.
	if err := m.Barrier(ctx); err != nil {
		return err
	}
	leaving, err := m.peerAt(address)
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(m.voters(), func(p Peer) bool { return p.ID == leaving.ID })
	if len(others) == 0 {
		return fmt.Errorf("%w: %s is the last voter", ErrMembership, address)
	}
	if leaving.Voter && !force {
		if err := m.checkMajority(ctx, address, others); err != nil {
			return err
		}
	}
	removed := m.raft.RemoveServer(raft.ServerID(leaving.ID), 0, 0)
	err = m.awaitChange(removed)
	return m.explain(err)
}
