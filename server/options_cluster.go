package server

import (
	"cmp"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/colomdb/colom/internal/remote/rpc"
)

// ClusterOptions makes a server a member of a cluster; see docs/cluster.md. With neither New
// nor Join, a new member waits to be added. One that belongs to a cluster stays in it, with
// these options or without.
//
// Members reach one another as clients do. Each shows its certificate and its first read-write
// token, and checks the others against the RootCAs of Options.TLS.
type ClusterOptions struct {
	// New starts a cluster of one member. If the directory holds a store in state/, that is its data.
	New bool
	// Join is grpc://HOST:PORT,... of a cluster, which is asked until it has added the member.
	Join string
	// Advertise is the HOST:PORT at which members and clients reach this one. The default is Server.Addr.
	Advertise string
	// LogBytes is how much is logged between snapshots. The log keeps up to twice that, and a
	// member that is further behind is sent the whole store. The default is 256 MiB.
	LogBytes int64
	// ID, if not empty, is that of the only cluster that the member may belong to. It then starts
	// no new one, joins no other, and does not run on another's directory.
	ID string
	// CompareEvery is how often the leader has the members compare their data. The default is
	// 15 seconds. The pause is longer where reading the data takes over a fiftieth of that.
	CompareEvery time.Duration
}

func (o *Options) clusterOptions() *ClusterOptions { return cmp.Or(o.Cluster, &ClusterOptions{}) }

func (o *Options) checkCluster() error {
	switch c := o.clusterOptions(); {
	case o.NoSync || o.Store.ReadOnly:
		return errors.New("colom: a member of a cluster cannot run with --no-sync or --read-only")
	case c.New && c.Join != "":
		return errors.New("colom: a member either starts a cluster or joins one")
	case c.LogBytes < 0:
		return errors.New("colom: LogBytes is negative")
	case c.CompareEvery < 0:
		return errors.New("colom: CompareEvery is negative")
	case c.ID != "" && rpc.CheckClusterID(c.ID) != nil:
		return rpc.CheckClusterID(c.ID)
	case len(o.Tokens) > 0 && !slices.ContainsFunc(o.Tokens, canWrite):
		return errors.New("colom: a member of a cluster needs a read-write token, to reach the others")
	}
	return nil
}

func (o *Options) advertised(listening string) (string, error) {
	address := cmp.Or(o.clusterOptions().Advertise, listening)
	if host, _, _ := net.SplitHostPort(address); net.ParseIP(host).IsUnspecified() {
		return "", errors.New("colom: the member listens on every address, so --advertise must say which one others reach it at")
	} else if err := rpc.CheckAddress(address); err != nil || rpc.IsLoopback(address) {
		return address, err
	}
	return address, o.mayReach(address)
}
