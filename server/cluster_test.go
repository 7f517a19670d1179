package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// testCluster is members in this process.
type testCluster struct {
	t       *testing.T
	opts    Options
	dirs    []string
	members []*Server
	client  *client.DB
}

func startCluster(t *testing.T, size int, opts Options, dirs ...string) *testCluster {
	c := &testCluster{t: t, opts: opts, dirs: dirs}
	for len(c.dirs) < size {
		c.dirs = append(c.dirs, t.TempDir())
	}
	c.opts.Store.MemoryLimit = 16 << 20
	var addresses []string
	for i := range size {
		opts := c.opts
		opts.Cluster = new(*c.opts.clusterOptions())
		opts.Cluster.New, opts.Cluster.Join = i == 0, strings.Join(addresses, ",")
		c.members = append(c.members, startIn(t, c.dirs[i], opts))
		addresses = append(addresses, c.members[i].Addr())
	}
	c.client = connect(t, strings.Join(addresses, ","), &client.Options{RetryFor: time.Minute, Token: newPeers(&opts).credentials.Token})
	c.awaitVoters(size)
	return c
}

func (c *testCluster) keeper(i int) *replicated { return c.members[i].keeper.(*replicated) }

func (c *testCluster) leader() (at int) {
	eventually(c.t, "a leader", func() bool {
		at = (at + 1) % len(c.members)
		return c.keeper(at).member.Barrier(c.t.Context()) == nil
	})
	return at
}

func (c *testCluster) awaitVoters(want int) {
	eventually(c.t, "the members to vote", func() bool {
		voters := 0
		for _, peer := range c.keeper(c.leader()).member.Peers() {
			for i := range c.members {
				if peer.Voter && peer.ID == c.keeper(i).member.Describe().ID {
					voters++
				}
			}
		}
		return voters == want
	})
}

func (c *testCluster) awaitSameContents() {
	c.t.Helper()
	want, err := c.keeper(c.leader()).member.Hash(c.t.Context())
	testenv.Check(c.t, err)
	for i := range c.members {
		eventually(c.t, "the same contents", func() bool {
			got, _ := c.keeper(i).member.Hash(c.t.Context())
			return bytes.Equal(got, want)
		})
	}
}

// restart starts a stopped member at its address.
func (c *testCluster) restart(i int, cluster *ClusterOptions) {
	opts := c.opts
	opts.Listen, opts.Cluster = c.members[i].Addr(), cluster
	c.members[i] = startIn(c.t, c.dirs[i], opts)
}

func (c *testCluster) fill(prefix string, count int) {
	for i := range count {
		c.put(fmt.Sprint(prefix, i), strings.Repeat(prefix, 1000))
	}
}

// put repeats a write that is in doubt, as a slow machine may change the leader at any time.
func (c *testCluster) put(key, value string) {
	err := client.ErrOutcomeUnknown
	for errors.Is(err, client.ErrOutcomeUnknown) {
		err = c.client.Put(c.t.Context(), []byte(key), []byte(value))
	}
	testenv.Check(c.t, err)
}

func TestMembersThatFellBehindOrWereWipedCatchUpFromASnapshot(t *testing.T) {
	c := startCluster(t, 3, Options{Tokens: bothTokens, Cluster: &ClusterOptions{LogBytes: 32 << 10}})
	leader := c.leader()
	behind, wiped := (leader+1)%3, (leader+2)%3
	c.fill("a", 50)
	stop(t, c.members[behind])
	snapshots := make(map[string]bool)
	eventually(t, "the log to be trimmed", func() bool {
		c.fill(fmt.Sprint("b", len(snapshots)), 10)
		files, _ := filepath.Glob(filepath.Join(c.dirs[leader], "snapshots", "*[^p]"))
		snapshots[strings.Join(files[max(len(files)-1, 0):], "")] = true
		return len(snapshots) > 4
	})
	c.restart(behind, nil)
	c.awaitSameContents()

	stop(t, c.members[wiped])
	testenv.Check(t, os.RemoveAll(c.dirs[wiped]))
	c.fill("c", 10)
	c.restart(wiped, &ClusterOptions{Join: c.members[behind].Addr()})
	c.awaitVoters(3)
	c.awaitSameContents()
	if peers := c.keeper(c.leader()).member.Peers(); len(peers) != 3 {
		t.Errorf("the members are %v", peers)
	}
}

func TestAClusterStartsFromABackupAndOutlivesItsRestart(t *testing.T) {
	old, first := startCluster(t, 1, Options{}), t.TempDir()
	old.put("kept", "yes")
	testenv.Check(t, old.client.Checkpoint(t.Context(), filepath.Join(first, "state")))
	if _, err := Start(first, &Options{Listen: anyPort, Cluster: &ClusterOptions{}}); !strings.Contains(fmt.Sprint(err), "no member's directory") {
		t.Fatalf("a member that would lose its store to a snapshot: %v", err)
	}
	c := startCluster(t, 3, Options{}, first)
	c.put("new", "too")
	for i := range c.members {
		stop(t, c.members[i])
	}
	for i := range c.members {
		c.restart(i, nil)
	}
	if got := listed(c.client.All(t.Context(), db.Range{})); got != `"kept"="yes" "new"="too" ` {
		t.Errorf("the cluster holds %s", got)
	}
	c.awaitSameContents()
	_, err := pb.NewClusterClient(dial(t, c.members[c.leader()], "")).AddMember(t.Context(), &pb.AddMemberRequest{Address: old.members[0].Addr()})
	if !strings.Contains(fmt.Sprint(err), "another cluster") {
		t.Errorf("adding a member of another cluster: %v", err)
	}
}

func TestWithoutAMajorityOnlyStaleReadsWork(t *testing.T) {
	c := startCluster(t, 3, Options{})
	c.put("k", "v")
	c.awaitSameContents()
	last := c.leader()
	stop(t, c.members[(last+1)%3])
	stop(t, c.members[(last+2)%3])
	alone := connect(t, c.members[last].Addr(), &client.Options{RetryFor: -1})
	_, err := alone.Get(t.Context(), []byte("k"))
	wantError(t, err, client.ErrUnavailable)
	wantError(t, alone.Put(t.Context(), []byte("k"), nil), client.ErrUnavailable)
	if value, err := connect(t, c.members[last].Addr(), &client.Options{StaleReads: true}).Get(t.Context(), []byte("k")); string(value) != "v" {
		t.Errorf("a stale read gives %q, %v", value, err)
	}
}

func TestExpiryFollowsTheLogWhateverTheMembersClocks(t *testing.T) {
	var hours [2]atomic.Int64
	clock := func(i int) func() time.Time {
		return func() time.Time { return time.Unix(1e9+3600*hours[i].Load(), 0) }
	}
	c := startCluster(t, 1, Options{Store: db.Options{Now: clock(0)}})
	hours[1].Store(1000)
	c.dirs = append(c.dirs, t.TempDir())
	c.members = append(c.members, startIn(t, c.dirs[1], Options{Store: db.Options{Now: clock(1)}, Cluster: &ClusterOptions{Join: c.members[0].Addr()}}))
	c.awaitVoters(2)
	take := func(owner string) error {
		b := c.client.NewBatch()
		return errors.Join(b.IfAbsent([]byte("lease")), b.PutTTL([]byte("lease"), []byte(owner), 90*time.Minute), c.client.Apply(t.Context(), b))
	}
	testenv.Check(t, take("first"))
	hours[0].Store(1)
	wantError(t, take("early"), db.ErrConflict)
	c.awaitSameContents()
	testenv.Check(t, c.keeper(1).local().Compact(t.Context(), db.Range{}))
	if value, err := c.keeper(1).local().Get([]byte("lease")); string(value) != "first" {
		t.Errorf("the member whose clock is ahead has %q, %v", value, err)
	}
	hours[0].Store(2)
	_, err := c.client.Get(t.Context(), []byte("lease"))
	wantError(t, err, db.ErrNotFound)
	hours[0].Store(0) // the log's time does not go back
	testenv.Check(t, take("second"))
	c.awaitSameContents()
}

func TestMembersAreAddedRemovedAndMadeLeader(t *testing.T) {
	c := startCluster(t, 1, Options{})
	first, second := c.members[0], startIn(t, t.TempDir(), Options{Cluster: &ClusterOptions{}})
	admin := func(s *Server) pb.ClusterClient { return pb.NewClusterClient(dial(t, s, "")) }
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c.put("k", "v")
	if _, err := admin(first).RemoveMember(ctx, &pb.RemoveMemberRequest{Address: first.Addr()}); !strings.Contains(fmt.Sprint(err), "last voter") {
		t.Errorf("removing the only member: %v", err)
	}
	testenv.Check(t, errorOf(admin(first).AddMember(ctx, &pb.AddMemberRequest{Address: second.Addr()})))
	c.members = append(c.members, second)
	eventually(t, "the second to lead", func() bool {
		_, _ = admin(first).MoveLeader(ctx, &pb.MoveLeaderRequest{Address: second.Addr()})
		return c.leader() == 1
	})
	c.put("k", "through a redirect")
	testenv.Check(t, errorOf(admin(second).RemoveMember(ctx, &pb.RemoveMemberRequest{Address: first.Addr()})))
	stop(t, first)
	c.put("k", "alone")
	status, err := admin(second).Status(ctx, &pb.StatusRequest{Hash: true})
	if err != nil || len(status.Members) != 1 || status.Members[0].Role != "leader" || len(status.Members[0].Hash) == 0 {
		t.Errorf("the status is %v, %v", status, err)
	}
}
