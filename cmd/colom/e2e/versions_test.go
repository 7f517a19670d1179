package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/firstrelease"
)

var shortLog = []string{"--raft-log-size", "16KiB"}

// insistWith is insist for any build of colom.
func insistWith(t *testing.T, program, want string, args ...string) {
	t.Helper()
	eventually(t, fmt.Sprintf("colom %q prints %q", args, want), func() error {
		if r := runCommand(t, commandOf(t, program, args...)); r.status != 0 || !strings.HasPrefix(r.stdout, want) {
			return errors.New(r.String())
		}
		return nil
	})
}

// outrun writes until a member has taken so many snapshots that its log has nothing from before the call.
func (g *group) outrun(member int) {
	store, seen := g.members[member].connect(nil), make(map[string]bool)
	for i := 0; len(seen) < 4; i++ {
		eventually(g.t, "a write is acknowledged", func() error {
			return store.Put(g.t.Context(), fmt.Append(nil, "filler", i%64), fmt.Append(make([]byte, 4<<10), i))
		})
		found, _ := filepath.Glob(filepath.Join(g.dirs[member], "snapshots", "*", "meta.json"))
		found = slices.DeleteFunc(found, func(path string) bool { return strings.HasSuffix(filepath.Dir(path), ".tmp") })
		if len(found) > 0 {
			seen[found[len(found)-1]] = true
		}
	}
}

func (p *process) awaitSnapshot() { p.await(p.stderr, "Installed remote snapshot", 1) }

const ordersTotal = "SELECT sum(price) AS total FROM orders"

func TestMembersOfTheFirstReleaseAreSentSnapshotsThatTheyCanOpen(t *testing.T) {
	t.Parallel()
	old, flags := firstrelease.Command(t), slices.Concat(shortLog, compareOften)
	g := startGroup(t, []string{binary, binary}, flags...)
	insist(t, "", "import", g.url(0), "orders", writeFile(t, "orders.csv", orders), "--key", "id")
	g.outrun(0)

	// The snapshot that it joins from was taken while all members were new.
	g.add(old, shortLog...)
	g.members[2].awaitSnapshot()
	g.awaitVoters()
	awaitOneHash(t, g.url(0))
	if warnings := g.awaitNotes("upgrade", 2); !strings.Contains(warnings, "upgrade "+g.members[2].address()) {
		t.Errorf("the status warns %q", warnings)
	}
	g.members[0].awaitMetric("colom_cluster_lowest_version 1")

	g.members[2].kill()
	g.awaitNotes("upgrade", 2)
	g.outrun(0)
	g.outrun(1)
	insist(t, "", "put", g.url(0), "k", "while it was down")
	g.restart(2, old, shortLog...)
	g.members[2].awaitSnapshot()
	awaitOneHash(t, g.url(0))
	insistWith(t, old, "while it was down\n", "get", g.members[2].url, "k", "--stale")
	insistWith(t, old, "total\n19.70\n", "query", g.members[2].url, ordersTotal, "--format", "csv", "--stale")

	for _, dir := range g.dirs[:2] {
		eventually(t, "the converted snapshots are gone", func() error {
			if files, err := os.ReadDir(filepath.Join(dir, "snapshots")); len(files) != 1 {
				return errors.Join(err, fmt.Errorf("the snapshots are %v", files))
			}
			return nil
		})
	}
	g.awaitNotes("data differs")
}

func TestAClusterOfTheFirstReleaseIsUpgradedOneMemberAtATime(t *testing.T) {
	t.Parallel()
	old := firstrelease.Command(t)
	g := startGroup(t, []string{old, old, old}, shortLog...)
	insistWith(t, old, "", "import", g.url(0), "orders", writeFile(t, "orders.csv", orders), "--key", "id")
	g.awaitNotes("upgrade", 0, 1, 2)
	id := succeed(t, "cluster", "id", g.url(0))

	// The first to be upgraded has fallen behind, and so gets an old leader's snapshot.
	g.lead(2)
	g.members[0].kill()
	refuse(t, "no majority", "cluster", "remove", g.url(2), g.members[1].address()) // which an old leader would not say
	g.outrun(1)
	g.outrun(2)
	for member, left := range [][]int{{1, 2}, {2}, {}} {
		g.restart(member, binary, slices.Concat(shortLog, compareOften)...)
		if member == 0 {
			g.members[0].awaitSnapshot()
		}
		g.awaitVoters()
		g.awaitNotes("upgrade", left...)
		for _, leader := range []int{2, member} {
			g.lead(leader)
			value := fmt.Sprint(member, leader)
			insistWith(t, old, "", "put", g.url(0), "by the old client", value)
			insist(t, "", "put", g.url(0), "by the new client", value)
			insist(t, value+"\n", "get", g.url(1), "by the old client")
			insistWith(t, old, value+"\n", "get", g.url(1), "by the new client")
		}
		awaitOneHash(t, g.url(0))
	}
	g.members[2].awaitMetric("colom_cluster_lowest_version 2")
	g.awaitNotes("data differs")
	insist(t, id, "cluster", "id", g.url(0))
	insistWith(t, old, "total\n19.70\n", "query", g.url(0), ordersTotal, "--format", "csv")
}

func TestABackupIsAStoreThatItsClientCanOpen(t *testing.T) {
	t.Parallel()
	old := firstrelease.Command(t)
	for _, program := range []string{binary, old} {
		for _, flags := range [][]string{nil, {"--cluster", "new"}} {
			server := launch(t, serving(t, program, t.TempDir(), flags...)).ready()
			insist(t, "", "import", server.url, "orders", writeFile(t, "orders.csv", orders), "--key", "id")
			insist(t, "", "put", server.url, "k", "v")
			for _, caller := range []string{binary, old} {
				copied := filepath.Join(t.TempDir(), "copy")
				insistWith(t, caller, "backed up", "backup", server.url, copied)
				for want, args := range map[string][]string{
					"": {"verify", copied}, "v\n": {"get", copied, "k"}, "total\n19.70\n": {"query", copied, ordersTotal, "--format", "csv"},
				} {
					if r := runCommand(t, commandOf(t, caller, args...)); r.status != 0 || !strings.HasPrefix(r.stdout, want) {
						t.Errorf("%s %q, of a backup from %s %q: %v", caller, args, program, flags, r)
					}
				}
			}
		}
	}
}
