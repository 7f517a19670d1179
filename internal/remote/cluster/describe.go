package cluster

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/hashicorp/raft"
)

// Version is that of the protocol between members.
//
//	1  stores of format 1
//	2  stores of format 2; compares its data; checks the cluster's ID on pipes
//
// Both have the same kinds of entries. A version that adds one must not propose it until every member has that version.
const Version = 2

// Peer is a member as the cluster lists it.
type Peer struct {
	ID, Address string
	Voter       bool
}

// server returns the peer's ID and address as Raft has them.
func (p Peer) server() raft.Server {
	return raft.Server{ID: raft.ServerID(p.ID), Address: raftAddress(p.ID, p.Address)}
}

// Description is what a member says of itself.
type Description struct {
	// Cluster is empty until the member has been added to one.
	ID, Cluster, Address string
	// Role is leader, follower, candidate or stopped.
	Role          string
	Term, Applied uint64
	Version       int
	Comparison    Comparison
	Alarm         Alarm
}

var roles = map[raft.RaftState]string{raft.Leader: "leader", raft.Follower: "follower", raft.Candidate: "candidate", raft.Shutdown: "stopped"}

// Describe needs no leader.
func (m *Member) Describe() Description {
	return Description{
		ID:         m.id,
		Cluster:    m.Cluster(),
		Address:    m.config.Address,
		Role:       roles[m.raft.State()],
		Term:       m.raft.CurrentTerm(),
		Applied:    m.state.applied.Load(),
		Version:    Version,
		Comparison: *m.comparisons.last.Load(),
		Alarm:      *m.alarm.Load(),
	}
}

// Cluster returns the cluster's ID, which is empty until the member has been added to one.
func (m *Member) Cluster() string { return m.state.current.Load().cluster }

// Peers returns the members as this one knows them, itself included if it is one.
func (m *Member) Peers() (peers []Peer) {
	for _, server := range m.raft.GetConfiguration().Configuration().Servers {
		id, address := splitAddress(server.Address)
		peers = append(peers, Peer{ID: id, Address: address, Voter: server.Suffrage == raft.Voter})
	}
	return peers
}

func (m *Member) voters() []Peer {
	return slices.DeleteFunc(m.Peers(), func(p Peer) bool { return !p.Voter })
}

// report is what a peer has said of itself, or why it has not.
type report struct {
	Description
	peer Peer
	err  error
}

// ask takes no answer from a stranger at the peer's address.
func (m *Member) ask(ctx context.Context, peer Peer) report {
	if peer.ID == m.id {
		return report{Description: m.Describe(), peer: peer}
	}
	d, err := m.config.Describe(ctx, peer.Address)
	switch {
	case err != nil: // which is the report
	case d.Cluster != "" && d.Cluster != m.Cluster():
		err = fmt.Errorf("%w: %s belongs to another cluster", ErrMembership, peer.Address)
	case d.ID != peer.ID:
		err = fmt.Errorf("%w: another member has taken the address %s", ErrMembership, peer.Address)
	}
	return report{Description: d, peer: peer, err: err}
}

// askAll asks all at once. Each goroutine writes only its own report.
func (m *Member) askAll(ctx context.Context, peers []Peer) []report {
	reports := make([]report, len(peers))
	var asking sync.WaitGroup
	for i, peer := range peers {
		asking.Go(func() { reports[i] = m.ask(ctx, peer) })
	}
	asking.Wait()
	return reports
}
