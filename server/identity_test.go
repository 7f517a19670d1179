package server

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/metadata"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

const otherID = "otherclustid"

func wantSaid(t *testing.T, err error, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got the error %v; want one with %q", err, want)
	}
}

func TestACallThatNamesItsClusterIsRefusedByAnyOtherServer(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 1, Options{})
	ctx := metadata.AppendToOutgoingContext(t.Context(), rpc.ClusterHeader, otherID)
	for _, s := range []*Server{c.members[0], start(t, Options{}), start(t, Options{Cluster: &ClusterOptions{}})} {
		conn := dial(t, s, "")
		_, put := pb.NewStoreClient(conn).Put(ctx, &pb.PutRequest{})
		_, get := pb.NewStoreClient(conn).Get(ctx, &pb.GetRequest{Stale: true})
		_, remove := pb.NewClusterClient(conn).RemoveMember(ctx, &pb.RemoveMemberRequest{})
		for _, err := range []error{put, get, remove} {
			wantError(t, rpc.FromStatus(err), rpc.ErrStranger)
			wantSaid(t, err, s.Addr()+" is a stranger to the cluster "+otherID)
		}
	}
	p, _ := c.keeper(0).peers.dial(ctx, c.members[0].Addr(), c.keeper(0).member.Describe().ID) // which fails if the refusal is quick
	_, err := p.Receive()
	wantSaid(t, err, "is a stranger")
}

func TestAMemberThatIsToldItsClusterBelongsToNoOther(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 1, Options{})
	own := c.members[0].Addr()
	_, err := Start(t.TempDir(), &Options{Listen: anyPort, Cluster: &ClusterOptions{New: true, ID: otherID}})
	wantSaid(t, err, "would start another")

	joining, err := Start(t.TempDir(), &Options{Listen: anyPort, Cluster: &ClusterOptions{Join: own, ID: otherID}})
	testenv.Check(t, err)
	<-joining.Done()
	wantSaid(t, joining.Shutdown(t.Context()), own+" is a stranger")

	waiting := start(t, Options{Cluster: &ClusterOptions{ID: otherID}})
	wantSaid(t, c.keeper(0).member.Add(t.Context(), waiting.Addr()), "belongs to another cluster")
	wantSaid(t, c.keeper(0).member.Add(t.Context(), start(t, Options{}).Addr()), "is a stranger")

	stop(t, c.members[0])
	_, err = Start(c.dirs[0], &Options{Listen: anyPort, Cluster: &ClusterOptions{ID: otherID}})
	wantSaid(t, err, "is meant to be of "+otherID)
}

func TestAClusterThatIsRestoredFromABackupIsAnotherOne(t *testing.T) {
	t.Parallel()
	c, restored := startCluster(t, 1, Options{}), t.TempDir()
	c.put("k", "v")
	testenv.Check(t, c.client.Checkpoint(t.Context(), restored+"/state"))
	stop(t, c.members[0])
	c.dirs[0] = restored
	c.restart(0, &ClusterOptions{New: true})
	_, err := c.client.Get(t.Context(), []byte("k"))
	wantSaid(t, err, "belongs to another cluster")
	_, err = connect(t, c.members[0].Addr(), &client.Options{RetryFor: time.Minute}).Get(t.Context(), []byte("k"))
	testenv.Check(t, err)
}

func TestAClusterIsRestoredAtTheAddressesOfOneThatWasLost(t *testing.T) {
	t.Parallel()
	c, restored := startCluster(t, 2, Options{}), t.TempDir()
	c.put("k", "v")
	testenv.Check(t, c.client.Checkpoint(t.Context(), restored+"/state"))
	stop(t, c.members[0])
	c.dirs[0] = restored
	c.restart(0, &ClusterOptions{New: true})
	eventually(t, "the member that is left to look for the lost one", c.members[0].guard.identity.wasSought)

	stop(t, c.members[1])
	c.dirs[1] = t.TempDir()
	both := c.members[0].Addr() + "," + c.members[1].Addr()
	c.restart(1, &ClusterOptions{Join: both})
	c.awaitVoters(2)
	_, err := connect(t, both, &client.Options{RetryFor: time.Minute}).Get(t.Context(), []byte("k"))
	testenv.Check(t, err)
}

func TestANewMemberAtTheLeadersFormerAddressDoesNotCostTheMajority(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, Options{})
	c.put("k", "v")
	stop(t, c.members[2])
	// Nobody will reach the member that moves, so only it can be elected, and it must have the whole log.
	// The leader has, once it has stopped without handing over.
	var moved, stays int
	eventually(t, "a leader to stop in its own term", func() bool {
		moved = c.leader()
		stays = 1 - moved
		term := c.keeper(moved).member.Describe().Term
		led := c.keeper(moved).member.Barrier(t.Context()) == nil
		c.keeper(moved).retire()
		stop(t, c.members[stays])
		stop(t, c.members[moved])
		if led && c.keeper(stays).member.Describe().Term == term {
			return true
		}
		c.restart(0, nil)
		c.restart(1, nil)
		return false
	})
	former := c.members[moved].Addr()
	newcomer := start(t, Options{Listen: former, Cluster: &ClusterOptions{}})
	c.members[moved] = startIn(t, c.dirs[moved], c.opts)
	c.restart(stays, nil)

	eventually(t, "the leader to refuse", func() bool {
		err := c.keeper(moved).member.Add(t.Context(), newcomer.Addr())
		if peers := c.keeper(moved).member.Peers(); len(peers) != 3 {
			t.Fatalf("the members are %v, of which one is down, after %v", peers, err)
		}
		return strings.Contains(fmt.Sprint(err), "would have no majority")
	})
}

func TestACopyOfARunningMemberIsNotAdded(t *testing.T) {
	t.Parallel()
	c, copied := startCluster(t, 2, Options{}), t.TempDir()
	stop(t, c.members[1])
	testenv.Check(t, os.CopyFS(copied, os.DirFS(c.dirs[1])))
	c.restart(1, nil)
	c.put("k", "v") // so that the copy is too far behind to be elected
	twin := startIn(t, copied, Options{})
	eventually(t, "a leader to refuse", func() bool {
		err := c.keeper(c.leader()).member.Add(t.Context(), twin.Addr())
		if err == nil {
			t.Fatal("the copy was added")
		}
		return strings.Contains(err.Error(), "runs on a copy")
	})
}

func (c *testCluster) alarm(i int) cluster.Alarm { return c.keeper(i).member.Describe().Alarm }

func TestALeaderWhoseDataDiffersHandsOverWhileWritesGoOn(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, Options{Cluster: &ClusterOptions{CompareEvery: time.Millisecond}})
	// Comparisons amid writes and expiries find nothing.
	for seen := make(map[uint64]bool); len(seen) < 4; {
		seen[c.keeper(0).member.Describe().Comparison.Index] = true
		c.put("counter", fmt.Sprint(time.Now()))
		_ = c.client.PutTTL(t.Context(), fmt.Append(nil, time.Now()), nil, time.Millisecond) // any outcome will do
	}
	odd := c.leader()
	testenv.Check(t, c.keeper(odd).local().Put([]byte("extra"), nil))
	eventually(t, "the alarm", func() bool { return c.alarm(odd).Differs })
	c.put("k", "v")
	_, err := c.client.Get(t.Context(), []byte("extra"))
	wantError(t, err, db.ErrNotFound)
	for i := range c.members {
		if c.alarm(i).Differs != (i == odd) {
			t.Errorf("member %d has the alarm %v, and %d is the odd one", i, c.alarm(i), odd)
		}
	}
}

func TestOfTwoMembersThatDisagreeOneIsReplacedAsTheAlarmSays(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, Options{Cluster: &ClusterOptions{CompareEvery: time.Millisecond}})
	testenv.Check(t, c.keeper(1).local().Put([]byte("extra"), nil))
	eventually(t, "the alarm", func() bool { return c.alarm(0).Reason != "" })
	// A member that is emptied first takes the majority with it.
	if remedy := c.alarm(0).Remedy(); !strings.Contains(remedy, "cluster remove, and only then empty") {
		t.Errorf("the remedy is to %s", remedy)
	}
	eventually(t, "the removal", func() bool {
		_ = c.keeper(1).member.HandOver(t.Context(), c.members[0].Addr())      // unless it does not lead
		_ = c.keeper(0).member.Remove(t.Context(), c.members[1].Addr(), false) // or the next turn does it
		return len(c.keeper(0).member.Peers()) == 1
	})
	eventually(t, "the alarm to end", func() bool { return c.alarm(0) == cluster.Alarm{} })
	stop(t, c.members[1])
	c.dirs[1] = t.TempDir()
	c.restart(1, &ClusterOptions{Join: c.members[0].Addr()})
	c.awaitVoters(2)
	c.awaitSameContents()
}

func TestTwoMembersThatDisagreeBothRaiseAnAlarmAndNeitherIsBlamed(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, Options{Cluster: &ClusterOptions{CompareEvery: time.Millisecond}})
	testenv.Check(t, c.keeper(1).local().Put([]byte("extra"), nil))
	eventually(t, "both alarms", func() bool { return c.alarm(0).Reason != "" && c.alarm(1).Reason != "" })
	eventually(t, "the follower to refuse reads", func() bool {
		_, err := c.keeper(1-c.leader()).read(t.Context(), true)
		return strings.Contains(fmt.Sprint(err), "no majority says which is right")
	})
	c.put("extra", "the same on both")
	eventually(t, "the alarms to end", func() bool { return c.alarm(0) == cluster.Alarm{} && c.alarm(1) == cluster.Alarm{} })
}
