package cluster

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// reported returns the reports of voters at entry 7. A word is a digest, or one of the cases below.
func reported(words string) (reports []report) {
	for i, word := range strings.Fields(words) {
		r := report{peer: Peer{Address: fmt.Sprint("m", i)}, Description: Description{Version: Version, Comparison: Comparison{7, []byte(word)}}}
		switch word {
		case "down":
			r.err = errBroken
		case "old":
			r.Version, r.Comparison = 1, Comparison{}
		case "reading":
			r.Comparison.Index--
		case "damaged":
			r.Comparison.Digest = nil
		case "outcast":
			r.Alarm.Differs = true
		}
		reports = append(reports, r)
	}
	return reports
}

func TestOnlyAMajoritySaysWhoseDataIsWrong(t *testing.T) {
	// The first of each is the member that judges itself.
	for words, want := range map[string]string{
		"a a a": "sound", "a a b": "sound", "a a down": "sound", "a a reading": "sound", "a old old": "sound", "a outcast": "sound",
		"a b b": "differs", "damaged b b": "differs", "a a b b b": "differs",
		"a b": "disputed", "a b c": "disputed", "a b down": "disputed", "a b old": "disputed", "a a b b": "disputed",
		"damaged damaged damaged": "disputed", "a b b down down": "disputed",
		"a b reading": "open", "a down down": "open", "a outcast down": "open",
	} {
		reports := reported(words)
		got := "sound"
		switch alarm, known, _ := weigh(reports[0].Comparison, reports); {
		case !known:
			got = "open"
		case alarm.Differs:
			got = "differs"
		case alarm.Reason != "":
			got = "disputed"
		}
		wantText(t, words, got, want)
	}
}

func TestAComparisonIsOfTheDataAtItsEntryWhateverFollows(t *testing.T) {
	marked := logged(4, 105)
	marked.Extensions = compareMark
	before := []*raft.Log{logged(2, 100, "lease x"), logged(3, 100, "note a"), marked}
	digestAfter := func(later ...*raft.Log) string {
		m := foundMachine(t)
		var views []markedView
		m.marked = func(v markedView) { views = append(views, v) }
		m.apply(before...)
		m.apply(later...)
		m.apply(marked) // as a replay would
		if len(views) != 1 || views[0].index != 4 {
			t.Fatalf("the views are %v", views)
		}
		defer views[0].close()
		digest, err := views[0].digest(t.Context())
		testenv.Check(t, err)
		return fmt.Sprintf("%x", digest)
	}
	wantText(t, "after writes, a new keyspace and an expiry", digestAfter(logged(5, 200, "note b", "create y", "mark y")), digestAfter())
}

func TestAMemberWhoseDataDiffersTakesNoCallsAndSendsNoSnapshot(t *testing.T) {
	t.Parallel()
	m, _ := startLeader(t, t.TempDir())
	m.setAlarm(Alarm{Reason: "it is odd", Differs: true})
	sent := m.sendSnapshot("other@there", new(raft.InstallSnapshotRequest), nil, nil)
	for _, err := range []error{m.Propose(t.Context(), []byte("note a")), m.Barrier(t.Context()), m.CheckReadable(), sent} {
		if !errors.Is(err, ErrWithheld) || !strings.Contains(err.Error(), "it is odd") {
			t.Errorf("got the error %v", err)
		}
	}
}
