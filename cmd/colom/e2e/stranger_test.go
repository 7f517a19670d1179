package e2e

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/firstrelease"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestAStrangerAtAMembersAddressTakesNoneOfTheClustersCalls(t *testing.T) {
	t.Parallel()
	old, g := firstrelease.Command(t), startGroup(t, []string{binary, binary, binary})
	insist(t, "", "put", g.url(0), "k", "the cluster's")
	address := g.members[0].address()
	for _, stranger := range []struct {
		name, program string
		flags         []string
	}{
		{"a plain server", binary, nil},
		{"a plain server of the first release", old, nil},
		{"another cluster", binary, []string{"--cluster", "new"}},
		{"another cluster of the first release", old, []string{"--cluster", "new"}},
	} {
		t.Log(stranger.name)
		g.lead(0)
		// These have a connection to the address, which gRPC makes again by itself.
		listed, err := client.Open(g.url(0), &client.Options{RetryFor: patience})
		testenv.Check(t, err)
		single := g.members[0].connect(&client.Options{StaleReads: true})
		eventually(t, "both clients have read", func() error {
			_, listedErr := listed.Get(t.Context(), []byte("k"))
			_, singleErr := single.Get(t.Context(), []byte("k"))
			return errors.Join(listedErr, singleErr)
		})
		g.wipe(0)
		g.restart(0, stranger.program, stranger.flags...)
		insist(t, "", "put", g.members[0].url, "k", "the stranger's")

		insist(t, "", "put", g.url(0), "fresh", stranger.name)
		eventually(t, "the older client writes", func() error { return listed.Put(t.Context(), []byte("lasting"), []byte(stranger.name)) })
		testenv.Check(t, listed.Close())
		if got := succeed(t, "scan", g.members[0].url); strings.Count(got, "\n") != 1 {
			t.Fatalf("the stranger has acknowledged the cluster's writes:\n%s", got)
		}
		for _, key := range []string{"fresh", "lasting"} {
			insist(t, stranger.name+"\n", "get", g.members[1].url, key)
		}
		if got := succeed(t, "get", g.url(0), "k", "--stale"); got != "the cluster's\n" {
			t.Errorf("a read gives %q", got)
		}
		eventually(t, "a client of that address alone names the stranger", func() error {
			value, err := single.Get(t.Context(), []byte("k"))
			if !errors.Is(err, client.ErrUnavailable) {
				t.Fatalf("a client that has known the cluster reads %q, %v", value, err)
			}
			if !strings.Contains(err.Error(), address+" is a stranger") {
				return err
			}
			return nil
		})
		id := strings.TrimSpace(succeed(t, "cluster", "id", g.url(0)))
		fail(t, address+" is a stranger to the cluster "+id, "put", g.members[0].url, "k", "v", "--cluster-id", id)
		if warnings := g.awaitNotes("stranger", 0); !strings.Contains(warnings, address+" is a stranger") {
			t.Errorf("the status warns %q", warnings)
		}
		if stranger.program == binary && stranger.flags == nil {
			wantOldClientsTurnedAway(t, g, old)
		}

		g.wipe(0)
		g.restart(0, binary, "--join", g.url(0), "--cluster-id", id)
		g.awaitVoters()
	}

	g.wipe(1)
	g.wipe(2)
	g.wipe(0)
	g.restart(0, binary)
	fail(t, address+" is a stranger", "put", g.url(0), "k", "v", "--retry-for", time.Second.String())
}

// wantOldClientsTurnedAway has the first release, which checks nothing, write past a plain server.
func wantOldClientsTurnedAway(t *testing.T, g *group, old string) {
	g.members[0].await(g.members[0].stderr, "another cluster takes this server", 1)
	eventually(t, "an old client writes to the cluster", func() error {
		if r := runCommand(t, commandOf(t, old, "put", g.url(0), "old", "client")); r.status != 0 {
			return errors.New(r.String())
		}
		return nil
	})
	fail(t, "not found", "get", g.members[0].url, "old")
}

func TestARemovalThatWouldLoseTheMajorityIsRefusedUnlessForced(t *testing.T) {
	t.Parallel()
	g := startGroup(t, []string{binary, binary, binary})
	g.lead(0)
	dead := g.members[2]
	dead.kill()
	for _, live := range g.members[:2] {
		refuse(t, "no majority, since that takes 2 of its 2 voters, and "+dead.address()+" does not answer", "cluster", "remove", g.url(0), live.address())
	}
	insist(t, "", "put", g.url(0), "k", "v")

	// The removal cannot be confirmed before the dead member is back.
	g.lead(0)
	eventually(t, "the removal is logged", func() error {
		r := run(t, "cluster", "remove", g.url(0), g.members[1].address(), "--force")
		if roles, _ := statusColumn(t, roleColumn, g.members[0].url); len(roles) != 2 {
			return errors.New(r.String())
		}
		return nil
	})
	g.members[1].kill()
	g.restart(2, binary)
	eventually(t, "the other two vote", func() error { return wantVoters(t, []*process{g.members[0], g.members[2]}, g.url(0)) })
	insist(t, "v\n", "get", g.url(0), "k")
}
