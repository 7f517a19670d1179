package server

import (
	"context"
	"errors"
	"sync"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// maxHashes is the most calls that read all the data at once.
const maxHashes = 32

// clusterService implements pb.ClusterServer.
type clusterService struct {
	pb.UnsafeClusterServer
	// replicated is nil on a server that stands alone.
	*replicated
	identity *identity
	// changing lets one change of the members run at a time.
	changing turn
	hashes   gate
}

func newClusterService(k keeper, id *identity) *clusterService {
	r, _ := k.(*replicated)
	return &clusterService{replicated: r, identity: id, changing: make(turn, 1), hashes: gate{what: "digests", limit: maxHashes}}
}

func (s *clusterService) Describe(ctx context.Context, request *pb.DescribeRequest) (_ *pb.DescribeResponse, err error) {
	if s.replicated == nil {
		return nil, s.identity.describeAlone()
	}
	own := s.member.Describe()
	m := &pb.Member{
		Id: own.ID, Address: own.Address, Role: own.Role, Term: own.Term, Applied: own.Applied, ClusterId: s.standing().Cluster,
		Version: uint32(own.Version), Stranger: s.identity.wasSought(), Alarm: own.Alarm.Reason, Differs: own.Alarm.Differs,
		Comparison: &pb.Comparison{Index: own.Comparison.Index, Digest: own.Comparison.Digest},
	}
	for _, peer := range s.member.Peers() {
		m.Voter = m.Voter || peer.ID == own.ID && peer.Voter
		m.Peers = append(m.Peers, peer.Address)
	}
	if request.Hash {
		if err := s.hashes.take(1); err != nil {
			return nil, err
		}
		defer s.hashes.taken.Add(-1)
		m.Hash, err = s.member.Hash(ctx)
	}
	return &pb.DescribeResponse{Member: m}, err
}

func (s *clusterService) Status(ctx context.Context, request *pb.StatusRequest) (*pb.StatusResponse, error) {
	if s.replicated == nil {
		return nil, errAlone
	}
	peers := s.member.Peers()
	if len(peers) == 0 {
		return nil, errNotAdded
	}
	members := make([]*pb.Member, len(peers))
	var asking sync.WaitGroup
	for i, peer := range peers {
		asking.Go(func() { members[i] = s.statusOf(ctx, peer, request.Hash) })
	}
	asking.Wait()
	return &pb.StatusResponse{Members: members, LowestVersion: s.roster.lowestVersion(s.member)}, nil
}

func (s *clusterService) statusOf(ctx context.Context, peer cluster.Peer, hash bool) *pb.Member {
	m, err := s.roster.ask(ctx, peer.Address, hash)
	switch own := s.member.Cluster(); {
	case err != nil:
	case m.ClusterId != "" && m.ClusterId != own:
		err = rpc.NotOfCluster(peer.Address, own, rpc.Standing{Member: true, Cluster: m.ClusterId})
	case m.Id != peer.ID:
		err = rpc.Strangerf("a new member has taken the address %s, and has not been added", peer.Address)
	}
	if err != nil {
		m = &pb.Member{Error: rpc.ToStatus(err).Message(), Version: s.roster.versionOf(peer.ID)}
	}
	m.Id, m.Address, m.Voter, m.Stranger = peer.ID, peer.Address, peer.Voter, errors.Is(err, rpc.ErrStranger)
	return m
}

func (s *clusterService) change(ctx context.Context, step func() error) error {
	if s.replicated == nil {
		return errAlone
	}
	return fromCluster(s.changing.take(ctx, func() error {
		err := step()
		if s.member.Describe().Role == "leader" {
			s.roster.forget(s.member.Peers())
		}
		return err
	}))
}

func (s *clusterService) AddMember(ctx context.Context, request *pb.AddMemberRequest) (*pb.AddMemberResponse, error) {
	return &pb.AddMemberResponse{}, s.change(ctx, func() error { return s.member.Add(ctx, request.Address) })
}

func (s *clusterService) RemoveMember(ctx context.Context, request *pb.RemoveMemberRequest) (*pb.RemoveMemberResponse, error) {
	return &pb.RemoveMemberResponse{}, s.change(ctx, func() error { return s.member.Remove(ctx, request.Address, request.Force) })
}

func (s *clusterService) MoveLeader(ctx context.Context, request *pb.MoveLeaderRequest) (*pb.MoveLeaderResponse, error) {
	return &pb.MoveLeaderResponse{}, s.change(ctx, func() error { return s.member.HandOver(ctx, request.Address) })
}

func (s *clusterService) Pipe(stream pb.Cluster_PipeServer) error {
	if s.replicated == nil {
		return errAlone
	}
	first, err := stream.Recv()
	if err != nil {
		return rpc.Invalidf("the pipe ended before it named a member")
	}
	served := checkedPipe{pipe{stream}, s.identity, meantFor(stream.Context())}
	return fromCluster(s.member.Serve(stream.Context(), first.MemberId, served))
}

// checkedPipe ends when the member has been added to a cluster other than the one that opened it.
type checkedPipe struct {
	pipe
	identity *identity
	from     string
}

func (p checkedPipe) Receive() ([]byte, error) {
	data, err := p.pipe.Receive()
	if err != nil {
		return nil, err
	}
	if err := p.identity.checkPipe(p.from); err != nil {
		return nil, err
	}
	return data, nil
}
