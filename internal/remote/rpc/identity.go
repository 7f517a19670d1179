package rpc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	pb "github.com/colomdb/colom/proto/colom/v1"
)

const (
	// ClusterHeader is the metadata that names the cluster which a call is meant for.
	ClusterHeader = "colom-cluster"
	// AnyServer in that header means whatever server is at the address.
	AnyServer = "any"
)

// ErrStranger means that a server is not of the cluster that it was taken for.
var ErrStranger = errors.New("colom: a stranger")

// Strangerf returns an error that matches ErrStranger and ErrUnavailable.
func Strangerf(format string, args ...any) error {
	return Explain(errors.Join(ErrUnavailable, ErrStranger), "colom: "+fmt.Sprintf(format, args...))
}

// NotOfCluster returns the refusal of a server that was taken for a member of the cluster wanted.
// is says what it is, as a Standing does.
func NotOfCluster(server, wanted string, is Standing) error {
	return Strangerf("%s is a stranger to the cluster %s: it %v", server, wanted, is)
}

// CheckClusterID returns an error unless id has the form of a cluster's ID.
func CheckClusterID(id string) error {
	const length, alphabet = 12, "abcdefghijklmnopqrstuvwxyz234567"
	if len(id) != length || strings.Trim(id, alphabet) != "" {
		return fmt.Errorf("colom: %.40q is not a cluster's ID, which is %d letters and digits; colom cluster id prints it", id, length)
	}
	return nil
}

// Standing is what a server is.
type Standing struct {
	// Member is false for a server that stands alone.
	Member bool
	// Cluster is empty for that, and for a member that has not been added.
	Cluster string
}

func (s Standing) String() string {
	switch {
	case !s.Member:
		return "stands alone, and is not a member of a cluster"
	case s.Cluster == "":
		return "is a new member that has not been added to a cluster"
	}
	return "belongs to another cluster, " + s.Cluster
}

// answer is what a server has said of itself.
type answer struct {
	Standing
	address string
	// alone says that it has denied being a member.
	alone bool
	// sought says that some other cluster has looked for a member at the address.
	sought bool
	// settled says that it is a leader or follows one, and peers are the addresses of its cluster.
	settled bool
	peers   []string
	link    *link
}

// ask finds out who is at the other end of a route. Its error is as gRPC gives it.
func ask(ctx context.Context, to *route) (answer, error) {
	var over peer.Peer
	response, err := pb.NewClusterClient(to.conn).Describe(ctx, &pb.DescribeRequest{}, grpc.Peer(&over))
	a := answer{address: to.address}
	a.link, _ = over.AuthInfo.(*link)
	refusal := FromStatus(err)
	switch {
	case a.link == nil:
		return a, err
	case status.Code(err) == codes.Unimplemented: // it has only the store's service, and cannot say
		return a, nil
	case errors.Is(refusal, errInvalid):
		a.alone, a.sought = true, errors.Is(refusal, ErrStranger)
		return a, nil
	case err != nil:
		return a, err
	}
	m := response.GetMember()
	if id := m.GetClusterId(); id != "" && CheckClusterID(id) != nil {
		return a, ToStatus(Strangerf("%s is a stranger: it gives %.40q as its cluster's ID", to.address, id)).Err()
	}
	a.Standing = Standing{Member: true, Cluster: m.GetClusterId()}
	a.sought, a.peers = m.GetStranger(), m.GetPeers()
	a.settled = m.GetRole() == "leader" || m.GetRole() == "follower"
	return a, nil
}

// link stands for one TCP connection, and so for one process. gRPC makes new ones as it
// sees fit, and another server may have taken the address by then.
type link struct {
	credentials.AuthInfo
	// checkedFor is the goal that the server was found to meet, or nil.
	checkedFor atomic.Pointer[goal]
}

// linking gives each connection a link as its AuthInfo.
type linking struct {
	credentials.TransportCredentials
}

func (l linking) ClientHandshake(ctx context.Context, authority string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := l.TransportCredentials.ClientHandshake(ctx, authority, raw)
	if err != nil {
		return nil, nil, err
	}
	return conn, &link{AuthInfo: info}, nil
}

func (l linking) Clone() credentials.TransportCredentials {
	return linking{l.TransportCredentials.Clone()}
}

// goal is whom a router's calls are meant for.
type goal struct {
	// cluster is empty until one has been met.
	cluster string
	headers map[string]string
}

func clusterGoal(id string) *goal { return &goal{id, map[string]string{ClusterHeader: id}} }

// errUnchecked is the failure of a call that was not sent, since its link has yet to be checked.
var errUnchecked = status.Error(codes.Unavailable, "the server has not yet said who it is")

// checkpost keeps calls off the links that have not been checked. gRPC consults it after it has
// picked a call's connection and before it sends a byte of the call, so no reconnection can come
// between. That also holds off a server which knows nothing of ClusterHeader.
type checkpost struct{ goal atomic.Pointer[goal] }

func (c *checkpost) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	info, _ := credentials.RequestInfoFromContext(ctx)
	if info.Method == pb.Cluster_Describe_FullMethodName {
		return nil, nil
	}
	over, ok := info.AuthInfo.(*link)
	wanted := c.goal.Load()
	if !ok || over.checkedFor.Load() != wanted {
		return nil, errUnchecked
	}
	return wanted.headers, nil
}

func (*checkpost) RequireTransportSecurity() bool { return false }

// adopt fixes the cluster, unless that has been done, and returns the goal as it then is.
func (c *checkpost) adopt(id string) *goal {
	if open := c.goal.Load(); open.cluster == "" && id != "" {
		c.goal.CompareAndSwap(open, clusterGoal(id))
	}
	return c.goal.Load()
}
