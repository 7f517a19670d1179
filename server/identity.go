package server

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/metadata"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// soughtFor is how long a cluster is taken to be looking for a member after its last try. It tries several times a second.
const soughtFor = 10 * time.Second

// identity keeps a server from the calls that are meant for a cluster which it is no member of.
type identity struct {
	address string
	logger  *slog.Logger
	// standing returns what the server is now.
	standing func() rpc.Standing
	// sought is when some other cluster last opened a pipe to this address, or nil.
	sought atomic.Pointer[time.Time]
}

func meantFor(ctx context.Context) string {
	if headers := metadata.ValueFromIncomingContext(ctx, rpc.ClusterHeader); len(headers) > 0 {
		return headers[0]
	}
	return ""
}

// check returns an error unless a call of a method of the two services is meant for this server.
func (id *identity) check(ctx context.Context, method string) error {
	wanted, own := meantFor(ctx), id.standing()
	switch {
	case method == pb.Cluster_Describe_FullMethodName || wanted == rpc.AnyServer:
		return nil
	case method == pb.Cluster_Pipe_FullMethodName:
		return id.checkPipe(wanted)
	case wanted != "" && wanted != own.Cluster:
		if err := rpc.CheckClusterID(wanted); err != nil {
			return rpc.Invalid(err)
		}
		return rpc.NotOfCluster(id.address, wanted, own)
	}
	// A caller that says nothing may be going through the addresses of a cluster.
	if last := id.sought.Load(); wanted == "" && !own.Member && last != nil && time.Since(*last) < soughtFor {
		return rpc.Strangerf("%s is a stranger to a cluster that has a member at this address: it %v; %s", id.address, own, strangerRemedy)
	}
	return nil
}

const strangerRemedy = "start it with --join and an empty directory, or take the address out with colom cluster remove"

// checkPipe lets through the pipes of the member's own cluster, and any while it has none.
// Members of version 1 do not say whose they are, and are told apart by the member's ID alone.
func (id *identity) checkPipe(from string) error {
	own := id.standing()
	if own.Member && (own.Cluster == "" || from == "" || from == own.Cluster) {
		return nil
	}
	if rpc.CheckClusterID(from) != nil {
		from = "that is calling"
	}
	now := time.Now()
	if last := id.sought.Swap(&now); last == nil || now.Sub(*last) > soughtFor {
		id.logger.Warn("another cluster takes this server for one of its members", "cluster", from, "remedy", strangerRemedy)
	}
	return rpc.NotOfCluster(id.address, from, own)
}

func (id *identity) wasSought() bool { return id.sought.Load() != nil }

var errAlone = rpc.Invalidf("this server is not a member of a cluster")

// describeAlone is the answer to Describe of a server that stands alone.
func (id *identity) describeAlone() error {
	if id.wasSought() {
		return rpc.Explain(errors.Join(errAlone, rpc.ErrStranger), errAlone.Error())
	}
	return errAlone
}
