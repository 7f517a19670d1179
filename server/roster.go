package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// describeTimeout is how long a member is given to answer, unless it must read all its data.
const describeTimeout = 3 * time.Second

// roster asks other members what they are, and remembers their versions for when they are down.
type roster struct {
	peers *peers

	mu sync.Mutex
	// versions is by the members' IDs.
	versions map[string]uint32
}

// ask returns rpc.ErrStranger if a server that stands alone is at the address.
func (r *roster) ask(ctx context.Context, address string, hash bool) (*pb.Member, error) {
	peer, err := r.peers.client(address)
	if err != nil {
		return nil, rpc.Invalid(err)
	}
	if !hash {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, describeTimeout)
		defer cancel()
	}
	response, err := peer.Describe(ctx, &pb.DescribeRequest{Hash: hash})
	if refusal := rpc.FromStatus(err); refusal != nil && rpc.IsRefusal(refusal) {
		return nil, rpc.Explain(errors.Join(errAlone, rpc.ErrStranger), fmt.Sprintf("colom: %s is a stranger: it %v", address, rpc.Standing{}))
	}
	if err != nil || response.Member == nil {
		return nil, fmt.Errorf("%w: %s could not be asked: %s", rpc.ErrUnavailable, address, status.Convert(err).Message())
	}
	m := response.Member
	m.Version = max(m.Version, 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.versions[m.Id] = m.Version
	return m, nil
}

// describe is ask for package cluster.
func (r *roster) describe(ctx context.Context, address string) (cluster.Description, error) {
	m, err := r.ask(ctx, address, false)
	if err != nil {
		return cluster.Description{}, err
	}
	return cluster.Description{
		ID: m.Id, Cluster: m.ClusterId, Address: m.Address, Role: m.Role, Term: m.Term, Applied: m.Applied, Version: int(m.Version),
		Comparison: cluster.Comparison{Index: m.Comparison.GetIndex(), Digest: m.Comparison.GetDigest()},
		Alarm:      cluster.Alarm{Reason: m.Alarm, Differs: m.Differs},
	}, nil
}

// versionOf returns zero for a member that has never answered.
func (r *roster) versionOf(id string) uint32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.versions[id]
}

// lowestVersion takes a member that has never answered to be of the first.
func (r *roster) lowestVersion(member *cluster.Member) uint32 {
	lowest, own := uint32(cluster.Version), member.Describe().ID
	for _, peer := range member.Peers() {
		if peer.ID != own {
			lowest = min(lowest, max(r.versionOf(peer.ID), 1))
		}
	}
	return lowest
}

// forget drops what is kept of those that are not members.
func (r *roster) forget(members []cluster.Peer) {
	r.peers.forget(members)
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.versions, func(id string, _ uint32) bool {
		return !slices.ContainsFunc(members, func(p cluster.Peer) bool { return p.ID == id })
	})
}
