package e2e

import (
	"path/filepath"
	"strings"
	"testing"
)

var compareOften = []string{"--compare-every", "100ms"}

func TestAMemberWhoseDataDiffersRaisesAnAlarmAndServesNoReads(t *testing.T) {
	t.Parallel()
	g := startGroup(t, []string{binary, binary, binary}, compareOften...)
	insist(t, "", "put", g.url(0), "k", "right")
	insist(t, "right\n", "get", g.members[2].url, "k", "--stale")
	hash := awaitOneHash(t, g.url(0))
	g.members[2].kill()
	succeed(t, "put", filepath.Join(g.dirs[2], "state"), "extra", "wrong")

	for range 2 { // the alarm outlasts a restart
		g.restart(2, binary, compareOften...)
		odd := g.members[2]
		odd.awaitMetric("colom_cluster_alarm 2")
		odd.await(odd.stderr, "alarm: the member's data differs", 1)
		for _, args := range [][]string{{"get", odd.url, "extra"}, {"scan", odd.url}, {"backup", odd.url, t.TempDir()}} {
			fail(t, "serves no reads", append(args, "--stale", "--retry-for", "0")...)
		}
		g.lead(0)
		if warnings := g.awaitNotes("data differs", 2); !strings.Contains(warnings, "empty its directory") {
			t.Errorf("the status warns %q", warnings)
		}
	}
	refuse(t, `"extra" not found`, "get", g.url(2), "extra", "--stale")
	refuse(t, "data that differs", "cluster", "move-leader", g.url(0), g.members[2].address())
	refuse(t, "data that differs", "cluster", "remove", g.url(0), g.members[1].address())
	g.members[0].awaitMetric("colom_cluster_alarm 0")

	g.wipe(2)
	g.restart(2, binary, "--join", g.url(0))
	g.awaitVoters()
	g.awaitNotes("data differs")
	if awaitOneHash(t, g.url(0)) != hash {
		t.Error("the cluster's data has changed")
	}
}
