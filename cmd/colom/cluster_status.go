package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// askStatus returns the members as the first that answers knows them, and the cluster's ID.
func (f *remoteFlags) askStatus(ctx context.Context, target string, hash bool) (members []*pb.Member, id string, _ error) {
	err := f.withCluster(target, func(router *rpc.Router) error {
		err := router.Read(ctx, func(conn *grpc.ClientConn) error {
			status, err := pb.NewClusterClient(conn).Status(ctx, &pb.StatusRequest{Hash: hash})
			members = status.GetMembers()
			return err
		})
		id = router.Cluster()
		return err
	})
	return members, id, err
}

func newClusterID(c *console, remote *remoteFlags) *cobra.Command {
	return &cobra.Command{
		Use:     "id CLUSTER",
		Short:   "Print the cluster's ID, for --cluster-id",
		Example: "  colom cluster id grpc://127.0.0.1:7411",
		Args:    takes("CLUSTER"),
		RunE: func(cmd *cobra.Command, args []string) error {
			members, id, err := remote.askStatus(cmd.Context(), args[0], false)
			if err != nil {
				return err
			}
			for _, m := range members { // the member may have been added while it was being asked
				id = cmp.Or(id, m.ClusterId)
			}
			c.printf("%s\n", display.Message(id))
			return nil
		},
	}
}

func newClusterStatus(c *console, remote *remoteFlags) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status CLUSTER",
		Short: "Show each member's role and how far it is",
		Long: `Show the members as the first that answers knows them. The exit status is 1 if
none of them leads. A last column, with a warning for each, marks those that
need attention: a stranger at a member's address, an alarm over a member's
data, or a member to upgrade.`,
		Example: "  colom cluster status grpc://127.0.0.1:7411 --hash",
		Args:    takes("CLUSTER"),
	}
	hash := cmd.Flags().Bool("hash", false, "have each member read all its data, and show a digest of it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		members, _, err := remote.askStatus(cmd.Context(), args[0], *hash)
		if err != nil {
			return err
		}
		return printMembers(c, members, *hash)
	}
	return cmd
}

func printMembers(c *console, members []*pb.Member, hash bool) error {
	headings := []string{"address", "id", "role", ">term", ">applied"}
	if hash {
		headings = append(headings, "hash")
	}
	rows := make([][]string, len(members))
	var warnings []string
	noted := false
	for i, m := range members {
		note, more := attention(m)
		rows[i], warnings = append(memberRow(m)[:len(headings)], note), append(warnings, more...)
		noted = noted || note != ""
	}
	if noted {
		headings = append(headings, "note")
	}
	table := display.NewTable(headings...)
	for _, row := range rows {
		table.Add(row[:len(headings)]...)
	}
	c.printf("%s", table)
	for _, warning := range warnings {
		warn(c, warning)
	}
	if !slices.ContainsFunc(members, func(m *pb.Member) bool { return m.Role == "leader" }) {
		return errors.New("no member leads")
	}
	return nil
}

func memberRow(m *pb.Member) []string {
	if m.Error != "" {
		return []string{m.Address, m.Id, "unreachable", "-", "-", "-"}
	}
	role := m.Role
	if !m.Voter {
		role = "catching up"
	}
	return []string{m.Address, m.Id, role, fmt.Sprint(m.Term), fmt.Sprint(m.Applied), fmt.Sprintf("%.16x", m.Hash)}
}

// attention returns a word for what is amiss with a member, or "", and the warnings about it.
func attention(m *pb.Member) (note string, warnings []string) {
	if m.Error != "" {
		warnings = append(warnings, strings.TrimPrefix(m.Error, "colom: "))
	}
	// A member of version 1 sets no version, for itself or for others.
	old := m.Version < cluster.Version && (m.Error == "" || m.Version != 0)
	switch {
	case m.Error != "" && m.Stranger:
		return "stranger", warnings
	case m.Alarm != "":
		alarm := cluster.Alarm{Reason: m.Alarm, Differs: m.Differs}
		return "alarm: data differs", append(warnings, fmt.Sprintf("alarm on %s: %s; %s", m.Address, alarm.Reason, alarm.Remedy()))
	case old:
		return "upgrade", append(warnings, fmt.Sprintf("upgrade %s: it speaks version %d of the members' protocol, and this program version %d",
			m.Address, max(m.Version, 1), cluster.Version))
	}
	return "", warnings
}
