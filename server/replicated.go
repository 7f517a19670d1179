package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// replicated is the keeper of a cluster's member.
type replicated struct {
	member  *cluster.Member
	peers   *peers
	roster  *roster
	address string
	// meantFor is the cluster that the options name, or "".
	meantFor string
	// opened is closed once member is set.
	opened chan struct{}

	stopJoining context.CancelFunc
	joining     sync.WaitGroup
}

func (s *Server) openReplicated(dir string) (keeper, error) {
	opts := s.opts.clusterOptions()
	if err := s.opts.checkCluster(); err != nil {
		return nil, err
	}
	address, err := s.opts.advertised(s.Addr())
	if err != nil {
		return nil, err
	}
	r := &replicated{peers: newPeers(&s.opts), address: address, meantFor: opts.ID, opened: make(chan struct{})}
	r.roster = &roster{peers: r.peers, versions: make(map[string]uint32)}
	if err := r.peers.allowAll(opts.Join); err != nil {
		return nil, err
	}
	r.member, err = cluster.Open(cluster.Config{
		Dir: dir, Address: address, Found: opts.New, Cluster: opts.ID, LogBytes: opts.LogBytes, CompareEvery: opts.CompareEvery,
		Store: s.opts.Store, Keyspace: reservedKeyspace, Execute: execute, IsRefusal: isVerdict,
		Dial: r.dial, Describe: r.roster.describe, Logger: s.opts.Logger, Fail: s.fail,
	})
	if err != nil {
		r.peers.forget(nil)
		return nil, err
	}
	close(r.opened)
	// The others go on without a member that has failed, however long it is until Shutdown.
	context.AfterFunc(s.failed, r.member.Stop)
	var ctx context.Context
	ctx, r.stopJoining = context.WithCancel(context.Background())
	if opts.Join != "" {
		r.joining.Go(func() {
			if err := r.join(ctx, opts, s.opts.Logger); err != nil {
				s.fail(rpc.Explain(err, "colom: the cluster could not be joined: "+err.Error()))
			}
		})
	}
	return r, nil
}

// dial opens a pipe that says which cluster it is of.
func (r *replicated) dial(ctx context.Context, address, id string) (cluster.Pipe, error) {
	select {
	case <-r.opened:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	return r.peers.dial(metadata.AppendToOutgoingContext(ctx, rpc.ClusterHeader, r.member.Cluster()), address, id)
}

var errNotAdded = fmt.Errorf("%w: this member has not been added to a cluster", rpc.ErrUnavailable)

// fromCluster returns an error of package cluster as one that clients know.
func fromCluster(err error) error {
	notLeader, ok := errors.AsType[*cluster.NotLeaderError](err)
	switch {
	case ok && notLeader.Leader != "":
		return &rpc.Redirect{Leader: notLeader.Leader}
	case ok:
		return fmt.Errorf("%w: the cluster has no leader that this member can reach; it needs a majority of its members", rpc.ErrUnavailable)
	case errors.Is(err, cluster.ErrWithheld):
		return fmt.Errorf("%w: %w", rpc.ErrUnavailable, err)
	case errors.Is(err, cluster.ErrInDoubt):
		return rpc.Unknown(err)
	case errors.Is(err, cluster.ErrMembership):
		return rpc.Invalid(err)
	}
	return err
}

func (r *replicated) local() *db.DB { return r.member.Store() }

func (r *replicated) read(ctx context.Context, stale bool) (*db.DB, error) {
	if !stale {
		if err := r.member.Barrier(ctx); err != nil {
			return nil, fromCluster(err)
		}
	} else if r.member.Cluster() == "" {
		return nil, errNotAdded
	} else if err := r.member.CheckReadable(); err != nil {
		return nil, fromCluster(err)
	}
	return r.member.Store(), nil
}

func (r *replicated) write(ctx context.Context, change proto.Message) error {
	if request, ok := change.(*pb.ApplyRequest); ok {
		if err := r.screen(ctx, request); err != nil {
			return err
		}
	}
	command, err := encodeChange(change)
	if err != nil {
		return err
	}
	return r.propose(ctx, command)
}

// screen keeps out of the log a request that puts anything but records into a table.
//
// This member may not have applied a change of the table that has been acknowledged, so it refuses
// only after a barrier. A table that changes after the request has passed is met by apply, which
// makes the same checks on every member.
func (r *replicated) screen(ctx context.Context, request *pb.ApplyRequest) error {
	if checkRecords(r.local(), request) == nil {
		return nil
	}
	store, err := r.read(ctx, false)
	if err != nil {
		return err
	}
	return checkRecords(store, request)
}

func (r *replicated) standing() rpc.Standing {
	return rpc.Standing{Member: true, Cluster: cmp.Or(r.member.Cluster(), r.meantFor)}
}

func (r *replicated) propose(ctx context.Context, command []byte) error {
	return fromCluster(r.member.Propose(ctx, command))
}

func (r *replicated) facts() [][2]string {
	own := r.member.Describe()
	facts := [][2]string{
		{"cluster", own.Cluster}, {"role", own.Role}, {"members", strconv.Itoa(len(r.member.Peers()))},
		{"term", strconv.FormatUint(own.Term, 10)}, {"applied", strconv.FormatUint(own.Applied, 10)},
	}
	if own.Alarm.Reason != "" {
		facts = append(facts, [2]string{"alarm", own.Alarm.Reason})
	}
	return facts
}

func (r *replicated) handOver() {
	r.stopJoining()
	_ = r.member.HandOver(context.Background(), "") // otherwise there is an election
}

func (r *replicated) retire() { r.member.Stop() }

func (r *replicated) close() error {
	r.joining.Wait()
	defer r.peers.forget(nil)
	return r.member.Close()
}
