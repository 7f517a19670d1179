package server

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// join asks the cluster to add this member, until it votes under its present address or ctx ends.
// It returns an error that asking again would not mend.
func (r *replicated) join(ctx context.Context, opts *ClusterOptions, logger *slog.Logger) error {
	credentials := r.peers.credentials
	credentials.Cluster = r.standing().Cluster
	router, err := rpc.NewRouter(opts.Join, credentials, 0)
	if err != nil {
		return err
	}
	defer func() { _ = router.Close() }() // only a second Close fails
	for !slices.Contains(r.member.Peers(), cluster.Peer{ID: r.member.Describe().ID, Address: r.address, Voter: true}) {
		err := router.Read(ctx, func(conn *grpc.ClientConn) error {
			_, err := pb.NewClusterClient(conn).AddMember(ctx, &pb.AddMemberRequest{Address: r.address})
			return err
		})
		switch {
		case err == nil:
			logger.Info("joined the cluster", "cluster", router.Cluster())
			return nil
		case ctx.Err() != nil:
			return nil
		case rpc.IsRefusal(err) || errors.Is(err, rpc.ErrStranger) || errors.Is(err, rpc.ErrUnauthenticated) || errors.Is(err, db.ErrReadOnly):
			return err
		}
		logger.Warn("the cluster has not been joined yet", "error", err)
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
	return nil
}
