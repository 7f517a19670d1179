package e2e

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/remote/rpc"
)

// patience is how long a cluster is given for what takes it seconds.
const patience = 2 * time.Minute

// eventually repeats a step until it succeeds. On a busy machine an election can fail any one call.
func eventually(t *testing.T, what string, step func() error) {
	t.Helper()
	start := time.Now()
	for err := step(); err != nil; err = step() {
		if time.Since(start) > patience {
			t.Fatalf("gave up waiting until %s: %v", what, err)
		}
		time.Sleep(min(10*time.Millisecond+time.Since(start)/50, time.Second))
	}
}

// insist repeats a command line until it exits with 0 and prints want.
func insist(t *testing.T, want string, args ...string) {
	t.Helper()
	eventually(t, fmt.Sprintf("colom %q prints %q", args, want), func() error {
		if r := run(t, args...); r.status != 0 || !strings.HasPrefix(r.stdout, want) {
			return errors.New(r.String())
		}
		return nil
	})
}

// These are columns of colom cluster status.
const roleColumn, hashColumn = 2, 5

// statusColumn returns a column of colom cluster status by the members' addresses.
func statusColumn(t *testing.T, column int, args ...string) (map[string]string, error) {
	r, cells := run(t, append([]string{"cluster", "status"}, args...)...), make(map[string]string)
	for line := range strings.Lines(strings.ReplaceAll(r.stdout, "catching up", "catching-up")) {
		if fields := strings.Fields(line); len(fields) > column && rpc.CheckAddress(fields[0]) == nil {
			cells[fields[0]] = fields[column]
		}
	}
	if r.status != 0 {
		return cells, errors.New(r.String())
	}
	return cells, nil
}

// wantVoters returns an error unless the members are exactly these, and all answer and vote.
func wantVoters(t *testing.T, members []*process, args ...string) error {
	roles, err := statusColumn(t, roleColumn, args...)
	absent := func(p *process) bool { return roles[p.address()] != "leader" && roles[p.address()] != "follower" }
	if len(roles) != len(members) || slices.ContainsFunc(members, absent) {
		return errors.Join(err, fmt.Errorf("the roles are %v", roles))
	}
	return err
}

// awaitOneHash waits until colom cluster status shows three members with the same contents.
func awaitOneHash(t *testing.T, args ...string) (hash string) {
	t.Helper()
	eventually(t, "three members show one hash", func() error {
		hashes, err := statusColumn(t, hashColumn, append([]string{"--hash"}, args...)...)
		distinct := slices.Compact(slices.Sorted(maps.Values(hashes)))
		if len(hashes) != 3 || len(distinct) != 1 || distinct[0] == "-" {
			return errors.Join(err, fmt.Errorf("the hashes are %v", hashes))
		}
		hash = distinct[0]
		return err
	})
	return hash
}

func TestClusterCommandsShowAndChangeTheMembers(t *testing.T) {
	a, b, c := serve(t, t.TempDir(), "--cluster", "new"), serve(t, t.TempDir(), "--cluster", "wait"), serve(t, t.TempDir(), "--cluster", "wait")
	fail(t, "has not been added", "cluster", "status", b.url)
	fail(t, "not a member", "cluster", "status", serve(t, t.TempDir()).url)
	insist(t, "", "put", a.url, "k", "v")
	for _, added := range []*process{b, c} {
		insist(t, "", "cluster", "add", a.url, added.address())
		if got := succeed(t, "get", added.url, "k", "--stale"); got != "v\n" {
			t.Errorf("a member that has just been added has %q", got)
		}
	}
	eventually(t, "all vote", func() error { return wantVoters(t, []*process{a, b, c}, c.url) })

	before := awaitOneHash(t, b.url)
	insist(t, "", "put", c.url, "k", "w")
	if awaitOneHash(t, b.url) == before {
		t.Error("a write has not changed the hash")
	}

	for _, next := range []*process{c, b} {
		eventually(t, "the leadership moves", func() error {
			r := run(t, "cluster", "move-leader", a.url, next.address())
			roles, err := statusColumn(t, roleColumn, a.url)
			if r.status != 0 || roles[next.address()] != "leader" {
				return fmt.Errorf("the roles are %v after %v", roles, r)
			}
			return err
		})
	}
	other := serve(t, t.TempDir(), "--cluster", "new")
	refuse(t, "another cluster", "cluster", "add", a.url, other.address())
	refuse(t, "no member has", "cluster", "remove", a.url, other.address())
	refuse(t, "no member has", "cluster", "move-leader", a.url, other.address())

	remove := func(gone *process, left ...*process) {
		eventually(t, "a member is removed", func() error {
			run(t, "cluster", "remove", a.url, gone.address()) // which a second try would refuse
			return wantVoters(t, left, a.url)
		})
	}
	c.kill()
	if roles, _ := statusColumn(t, roleColumn, a.url); roles[c.address()] != "unreachable" {
		t.Errorf("after the death of %s, the roles are %v", c.address(), roles)
	}
	remove(c, a, b)
	remove(b, a)
	refuse(t, "last voter", "cluster", "remove", a.url, a.address())
	insist(t, "w\n", "get", a.url, "k")
}

// refuse is fail for a command line that needs a leader to turn it down.
func refuse(t *testing.T, message string, args ...string) {
	t.Helper()
	eventually(t, fmt.Sprintf("colom %q says %q", args, message), func() error {
		r := run(t, args...)
		if r.status == 0 {
			t.Fatalf("colom %q should fail: %v", args, r)
		} else if r.status != 1 || !strings.Contains(r.stderr, message) {
			return errors.New(r.String())
		}
		return nil
	})
}

func TestMembersNeedTheClustersCertificatesAndToken(t *testing.T) {
	// The other authority has the same name, so that clients offer its certificates.
	ca, otherCA, tokens := newIdentity(t, "authority", nil), newIdentity(t, "authority", nil), writeTokens(t)
	member := func(issuer *identity, tokens string, flags ...string) *process {
		return serve(t, t.TempDir(), slices.Concat(newIdentity(t, "member", issuer).flags(), []string{"--client-ca", ca.certFile, "--tokens", tokens}, flags)...)
	}
	operator := newIdentity(t, "operator", ca)
	writer, reader := caller{ca, operator, writerToken}.flags(t), caller{ca, operator, readerToken}.flags(t)
	as := func(who []string, args ...string) []string { return append(args, who...) }
	first := member(ca, tokens, "--cluster", "new")
	members := []*process{first, member(ca, tokens, "--join", first.url), member(ca, tokens, "--join", first.url)}
	allVote := func() error { return wantVoters(t, members, as(reader, first.url)...) }
	eventually(t, "all vote", allVote)

	// With a key, an import can be repeated.
	insist(t, "", as(writer, "import", members[2].url, "orders", writeFile(t, "orders.csv", orders), "--key", "id")...)
	awaitOneHash(t, as(reader, first.url)...)
	for _, p := range members {
		insist(t, "total\n19.70\n", as(reader, "query", p.url, "SELECT sum(price) AS total FROM orders", "--format", "csv", "--stale")...)
	}
	fail(t, "read-only", as(reader, "cluster", "remove", first.url, members[1].address())...)

	wrongTokens := writeFile(t, "tokens", "read-write "+wrongToken+"\n")
	if p := member(ca, wrongTokens, "--join", first.url); p.wait() != 1 || !strings.Contains(p.stderr.String(), "token is missing or wrong") {
		t.Errorf("a member with a wrong token ended with %v", p.cmd.ProcessState)
	}
	stranger := member(otherCA, tokens, "--join", first.url)
	stranger.await(stranger.stderr, "has not been joined", 1)
	// Nor can an operator add them. Each of these is tried for 5 seconds.
	if !testing.Short() {
		refuse(t, "certificate", as(writer, "cluster", "add", first.url, stranger.address())...)
		refuse(t, "token is missing or wrong", as(writer, "cluster", "add", first.url, member(ca, wrongTokens, "--cluster", "wait").address())...)
	}
	eventually(t, "the members are the same", allVote)
}
