package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

func newCluster(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cluster",
		Short: "Show and change the members of a cluster",
		Long: `CLUSTER is grpc://HOST:PORT,HOST:PORT with any of the members, and MEMBER is the
HOST:PORT of one. colom serve starts them.`,
		Example: `  colom cluster status grpc://127.0.0.1:7411
  colom cluster add grpc://127.0.0.1:7411 127.0.0.1:7441
  colom cluster remove grpc://127.0.0.1:7411 127.0.0.1:7431
  colom cluster move-leader grpc://127.0.0.1:7411 127.0.0.1:7421`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usagef("cluster is missing status, id, add, remove or move-leader")
		},
	}
	remote := addRemoteFlags(cmd)
	cmd.AddCommand(newClusterStatus(c, remote), newClusterID(c, remote), newClusterRemove(remote),
		newClusterChange(remote, "add", "Add a running member, and wait until it has caught up",
			func(ctx context.Context, admin pb.ClusterClient, member string, option grpc.CallOption) error {
				_, err := admin.AddMember(ctx, &pb.AddMemberRequest{Address: member}, option)
				return err
			}),
		newClusterChange(remote, "move-leader", "Make a member the leader",
			func(ctx context.Context, admin pb.ClusterClient, member string, option grpc.CallOption) error {
				_, err := admin.MoveLeader(ctx, &pb.MoveLeaderRequest{Address: member}, option)
				return err
			}))
	return cmd
}

func (f *remoteFlags) withCluster(target string, use func(*rpc.Router) error) error {
	opts, err := f.options()
	if err != nil {
		return err
	}
	router, err := rpc.NewRouter(target, rpc.Credentials{TLS: opts.TLS, Token: opts.Token, Insecure: opts.Insecure, Cluster: opts.ClusterID}, opts.RetryFor)
	if err != nil {
		return usageError{err}
	}
	return errors.Join(use(router), router.Close())
}

func newClusterChange(remote *remoteFlags, verb, short string, change func(context.Context, pb.ClusterClient, string, grpc.CallOption) error) *cobra.Command {
	return &cobra.Command{
		Use:     verb + " CLUSTER MEMBER",
		Short:   short,
		Example: "  colom cluster " + verb + " grpc://127.0.0.1:7411 127.0.0.1:7421",
		Args:    takes("CLUSTER", "MEMBER"),
		RunE: func(cmd *cobra.Command, args []string) error {
			member := strings.TrimPrefix(args[1], rpc.Scheme)
			if err := rpc.CheckAddress(member); err != nil {
				return usageError{err}
			}
			return remote.withCluster(args[0], func(router *rpc.Router) error {
				return router.Write(cmd.Context(), func(conn *grpc.ClientConn, option grpc.CallOption) error {
					return change(cmd.Context(), pb.NewClusterClient(conn), member, option)
				})
			})
		},
	}
}

func newClusterRemove(remote *remoteFlags) *cobra.Command {
	var force bool
	cmd := newClusterChange(remote, "remove", "Take a member out, whether it runs or not",
		func(ctx context.Context, admin pb.ClusterClient, member string, option grpc.CallOption) error {
			_, err := admin.RemoveMember(ctx, &pb.RemoveMemberRequest{Address: member, Force: force}, option)
			return err
		})
	cmd.Long = `Take a member out, whether it runs or not. That is refused if too few of the
others are at work to be a majority.`
	cmd.Flags().BoolVar(&force, "force", false, "remove it even if the cluster then stops until other members are back")
	remove := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		member := strings.TrimPrefix(args[1], rpc.Scheme)
		if force || rpc.CheckAddress(member) != nil {
			return remove(cmd, args)
		}
		members, _, err := remote.askStatus(cmd.Context(), args[0], false)
		if err != nil {
			return err
		}
		if err := checkForOldLeader(members, member); err != nil {
			return err
		}
		return remove(cmd, args)
	}
	return cmd
}

// checkForOldLeader guards the majority in place of a member of version 1, which may be the leader
// by the time that a removal arrives, and would carry out any.
func checkForOldLeader(members []*pb.Member, leaving string) error {
	isOld := func(m *pb.Member) bool { return m.Error == "" && m.Version < cluster.Version }
	isLeaving := func(m *pb.Member) bool { return m.Voter && m.Address == leaving }
	if !slices.ContainsFunc(members, isOld) || !slices.ContainsFunc(members, isLeaving) {
		return nil
	}
	var faults []string
	voters := 0
	for _, m := range members {
		if !m.Voter || isLeaving(m) {
			continue
		}
		voters++
		if m.Error != "" {
			faults = append(faults, m.Address+" does not answer as a member")
		}
	}
	if len(faults) == 0 || voters-len(faults) > voters/2 {
		return nil
	}
	return cluster.NoMajority(leaving, voters, faults)
}
