package e2e

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

var everyMember = []int{0, 1, 2}

// trio is a cluster of three processes behind a network. Its methods belong to the test's goroutine.
type trio struct {
	*network
	t     *testing.T
	ctx   context.Context
	flags []string
	dirs  [clusterSize]string
	// members is nil for one that is down, and direct reaches it past the network.
	members [clusterSize]*process
	direct  [clusterSize]*grpc.ClientConn
	// runs is every process that has been started.
	runs []*process
}

// startTrio founds a cluster in a directory, and returns once two more members vote.
func startTrio(t *testing.T, founderDir string, flags ...string) *trio {
	c := &trio{network: newNetwork(t), t: t, ctx: bounded(t), flags: flags, dirs: [clusterSize]string{founderDir, t.TempDir(), t.TempDir()}}
	c.start(0, "--cluster", "new")
	for _, member := range othersThan(0) {
		c.start(member, "--join", c.url(othersThan(member)...))
		c.settle()
	}
	return c
}

func (c *trio) url(members ...int) string {
	var addresses []string
	for _, member := range members {
		addresses = append(addresses, c.addresses[member])
	}
	return rpc.Scheme + strings.Join(addresses, ",")
}

// connect returns a client that goes back to the given members whenever a call fails.
func (c *trio) connect(opts *client.Options, members ...int) *client.DB {
	store, err := client.Open(c.url(members...), opts)
	testenv.Check(c.t, err)
	c.t.Cleanup(func() { _ = store.Close() })
	return store
}

func (c *trio) start(member int, flags ...string) {
	p := serve(c.t, c.dirs[member], slices.Concat(c.flags, flags, []string{"--advertise", c.addresses[member]})...)
	conn, err := rpc.Credentials{}.Dial(p.address())
	testenv.Check(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	c.members[member], c.direct[member], c.runs = p, conn, append(c.runs, p)
	c.attach(member, p.address(), p.cmd.Process.Pid)
}

func (c *trio) kill(member int) {
	c.wantRunning(member)
	c.attach(member, "", 0) // first, since its port may go to anybody
	testenv.Check(c.t, c.direct[member].Close())
	c.members[member].kill()
	c.members[member] = nil
}

func (c *trio) wantRunning(member int) {
	select {
	case <-c.members[member].exited:
		c.t.Fatalf("member %d has ended by itself: %v", member, c.members[member].cmd.ProcessState)
	default:
	}
}

func (c *trio) signal(member int, signal syscall.Signal) {
	testenv.Check(c.t, c.members[member].cmd.Process.Signal(signal))
}

// describe returns what the members that are up say of themselves. None may be paused.
func (c *trio) describe() (members [clusterSize]*pb.Member, _ error) {
	ctx, cancel := context.WithTimeout(c.ctx, patience)
	defer cancel()
	for i, p := range c.members {
		if p != nil {
			c.wantRunning(i)
			response, err := pb.NewClusterClient(c.direct[i]).Describe(ctx, &pb.DescribeRequest{})
			if err != nil {
				return members, err
			}
			members[i] = response.Member
		}
	}
	return members, nil
}

// leader returns a member that has just led. An election may end that at any time.
func (c *trio) leader() (leader int, applied uint64) {
	c.t.Helper()
	eventually(c.t, "a member leads", func() error {
		members, err := c.describe()
		leader = slices.IndexFunc(members[:], func(m *pb.Member) bool {
			return m.GetRole() == "leader" && !slices.ContainsFunc(members[:], func(o *pb.Member) bool { return o.GetTerm() > m.Term })
		})
		if leader < 0 {
			return errors.Join(err, fmt.Errorf("the members are %v", members))
		}
		applied = members[leader].Applied
		return nil
	})
	return leader, applied
}

// settle waits until the members that are up vote, and have what the leader has now.
func (c *trio) settle() {
	c.t.Helper()
	_, goal := c.leader()
	eventually(c.t, "the members catch up", func() error {
		members, err := c.describe()
		if slices.ContainsFunc(members[:], func(m *pb.Member) bool { return m != nil && (!m.Voter || m.Applied < goal) }) {
			return fmt.Errorf("the goal is %d, and the members are %v", goal, members)
		}
		return err
	})
}

// write returns once a write has been acknowledged, giving each try a time.
func (c *trio) write(store *client.DB, each time.Duration) {
	c.t.Helper()
	eventually(c.t, "a write is acknowledged", func() error {
		ctx, cancel := context.WithTimeout(c.ctx, each)
		defer cancel()
		return store.Put(ctx, []byte("probe"), nil)
	})
}

// logged counts a text in the logs of all runs.
func (c *trio) logged(text string) (count int) {
	for _, p := range c.runs {
		count += strings.Count(p.stderr.String(), text)
	}
	return count
}
