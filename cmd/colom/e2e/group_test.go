package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/rpc"
)

// group is a cluster whose members keep their addresses and directories, and may be of any build.
type group struct {
	t       *testing.T
	dirs    []string
	members []*process
}

// startGroup returns once a member of each build votes. The first founds the cluster.
func startGroup(t *testing.T, programs []string, flags ...string) *group {
	g := &group{t: t}
	for _, program := range programs {
		g.add(program, flags...)
	}
	g.awaitVoters()
	return g
}

func (g *group) add(program string, flags ...string) {
	role := []string{"--cluster", "new"}
	if len(g.members) > 0 {
		role = []string{"--join", g.url(0)}
	}
	dir := g.t.TempDir()
	g.dirs, g.members = append(g.dirs, dir), append(g.members, launch(g.t, serving(g.t, program, dir, slices.Concat(role, flags)...)).ready())
}

// url has all the addresses, starting with one member's.
func (g *group) url(first int) string {
	var addresses []string
	for i := range g.members {
		addresses = append(addresses, g.members[(first+i)%len(g.members)].address())
	}
	return rpc.Scheme + strings.Join(addresses, ",")
}

func (g *group) awaitVoters() {
	g.t.Helper()
	eventually(g.t, "all vote", func() error { return wantVoters(g.t, g.members, g.url(0)) })
}

// restart kills what is at a member's address, and serves its directory there.
func (g *group) restart(member int, program string, flags ...string) {
	g.t.Helper()
	g.members[member].kill()
	flags = slices.Concat(flags, []string{"--listen", g.members[member].address()})
	g.members[member] = launch(g.t, serving(g.t, program, g.dirs[member], flags...)).ready()
}

func (g *group) wipe(member int) {
	g.members[member].kill()
	testenv.Check(g.t, os.RemoveAll(g.dirs[member]))
}

func (g *group) lead(member int) {
	g.t.Helper()
	address := g.members[member].address()
	eventually(g.t, address+" leads", func() error {
		r := run(g.t, "cluster", "move-leader", g.url(member), address)
		roles, err := statusColumn(g.t, roleColumn, g.url(member))
		if roles[address] != "leader" {
			return fmt.Errorf("the roles are %v after %v", roles, r)
		}
		return err
	})
}

// awaitNotes waits until colom cluster status ends the lines of exactly some members with a note.
func (g *group) awaitNotes(note string, members ...int) (stderr string) {
	g.t.Helper()
	eventually(g.t, "the status says "+note, func() error {
		r := run(g.t, "cluster", "status", g.url(0))
		stderr = r.stderr
		for i, p := range g.members {
			noted := slices.ContainsFunc(strings.Split(r.stdout, "\n"), func(line string) bool {
				return strings.HasPrefix(line, p.address()+" ") && strings.HasSuffix(strings.TrimSpace(line), note)
			})
			if r.status != 0 || noted != slices.Contains(members, i) {
				return errors.New(r.String())
			}
		}
		return nil
	})
	return stderr
}

func (p *process) awaitMetric(line string) {
	p.t.Helper()
	eventually(p.t, "the metrics have "+line, func() error {
		if status, body, err := p.fetch("/metrics", client.Options{}); status != http.StatusOK || !strings.Contains(body, "\n"+line+"\n") {
			return errors.Join(err, fmt.Errorf("status %d, and no such line", status))
		}
		return nil
	})
}
