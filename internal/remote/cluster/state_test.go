package cluster

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// randomLog returns entries whose clock sometimes goes back, and the contents that they lead to.
func randomLog(random *rand.Rand, count int) (logs []*raft.Log, want string) {
	var clock, now int64
	leases, marks := make(map[string]int64), make(map[string]string)
	for index := uint64(2); len(logs) < count; index += 1 + random.Uint64N(2) { // Raft's own entries leave gaps
		clock = max(clock+random.Int64N(9)-3, 0)
		now = max(now, clock)
		var commands []string
		for range random.IntN(5) {
			verb, name := []string{"note", "lease", "lease", "create", "drop", "mark"}[random.IntN(6)], []string{"x", "y"}[random.IntN(2)]
			commands = append(commands, verb+" "+name)
			switch _, exists := marks[name]; {
			case verb == "note":
				want += name + ";"
			case verb == "lease" && now >= leases[name]:
				want, leases[name] = want+name+";", now+int64(leaseTime/time.Second)
			case verb == "mark" && exists:
				want, marks[name] = want+name+";", "*"
			case verb == "create" && !exists:
				marks[name] = ""
			case verb == "drop":
				delete(marks, name)
			}
		}
		logs = append(logs, logged(index, clock, commands...))
	}
	for _, name := range slices.Sorted(maps.Keys(marks)) {
		want += " " + name + marks[name]
	}
	return logs, want
}

func TestAReplayFromAnyPositionAppliesEachCommandOnce(t *testing.T) {
	logs, want := randomLog(rand.New(rand.NewPCG(testenv.Seed(t), 0)), testenv.Scale(10, 20, 100))
	first := foundMachine(t)
	images := []string{first.image()}
	first.config.Execute = func(step *Step, command []byte) error {
		// After a step that is applied alone, this is between the change and its record.
		defer func() { images = append(images, first.image()) }()
		return execute(step, command)
	}
	first.apply(logs...)
	wantText(t, "without a restart", first.contents(), want)
	for i, dir := range append(images, first.image()) {
		m := openMachine(t, dir)
		m.apply(logs...)
		wantText(t, fmt.Sprintf("after a crash at command %d", i), m.contents(), want)
		if m.at != first.at || m.applied.Load() != first.at.index {
			t.Fatalf("after a crash at command %d, the position is %v and %d is applied; want %v", i, m.at, m.applied.Load(), first.at)
		}
		m.close()
	}
}

func TestARestartRepeatsOnlyTheStepThatWasAloneAndUnrecorded(t *testing.T) {
	log := logged(2, 0, "create x", "mark y", "create y", "mark x")
	first := foundMachine(t)
	var images []string
	first.config.Execute = func(step *Step, command []byte) error {
		defer func() { images = append(images, first.image()) }()
		return execute(step, command)
	}
	first.apply(log)
	// The refused "mark y" would succeed if it were repeated once y is there.
	for i, want := range []string{"create x,mark y,create y,mark x", "mark y,create y,mark x", "create y,mark x", ""} {
		m := openMachine(t, images[i])
		var executed []string
		m.config.Execute = func(step *Step, command []byte) error {
			executed = append(executed, string(command))
			return execute(step, command)
		}
		m.apply(log)
		wantText(t, "executed again", strings.Join(executed, ","), want)
		wantText(t, "the contents", m.contents(), "x; x* y")
	}
}

func TestEachCommandOfAnEntryHasItsOwnResult(t *testing.T) {
	refusals := foundMachine(t).apply(logged(2, 0, "lease x", "lease x", "note y"))
	wantText(t, "the refusals", fmt.Sprint(refusals), "[<nil> refused <nil>]")
}

func TestExpiryFollowsTheLogsTimeWhichNeverGoesBack(t *testing.T) {
	m := foundMachine(t, logged(2, 100, "lease x"))
	m.config.Store.Now = func() time.Time { return time.Unix(1e9, 0) }
	for i, step := range []struct {
		seconds int64
		want    error
	}{{109, nil}, {110, db.ErrNotFound}, {50, db.ErrNotFound}} {
		m.apply(logged(uint64(3+i), step.seconds))
		if _, err := m.store().Get([]byte("x")); !errors.Is(err, step.want) {
			t.Fatalf("at %d seconds, the lease gives %v; want %v", step.seconds, err, step.want)
		}
	}
	m.apply(logged(6, 50, "lease x")) // until 120
	m = openMachine(t, m.image())
	wantError(t, m.apply(logged(7, 119, "lease x"))[0], errRefused)
	testenv.Check(t, m.apply(logged(8, 120, "lease x"))[0])
}

func TestCompactionKeepsWhatAReplayMayStillFind(t *testing.T) {
	// The refusal at 109 leaves no record, nor does the time at which the lease expires.
	logs := []*raft.Log{logged(2, 100, "lease x"), logged(3, 109, "lease x"), logged(4, 110)}
	var m *machine
	for _, released := range []bool{false, true} {
		if m = foundMachine(t, logs...); released {
			m.releaseExpired()
		}
		testenv.Check(t, m.store().Compact(t.Context(), db.Range{}))
		again := openMachine(t, m.image())
		again.apply(logs...)
		wantText(t, "after a replay", again.contents(), "x;")
	}

	m.apply(logged(5, 200))
	m.releaseExpired()
	testenv.Check(t, m.store().Compact(t.Context(), db.Range{}))
	m.current.Load().nanos.Store(0) // at which the key would be seen if it were there
	_, err := m.store().Get([]byte("x"))
	wantError(t, err, db.ErrNotFound)
}

func TestNothingFollowsACommandThatFailed(t *testing.T) {
	m := foundMachine(t)
	logs := []*raft.Log{logged(2, 0, "note a", "break", "note b"), logged(3, 0, "note c")}
	for _, log := range logs {
		wantError(t, m.Apply(log).(results).failure, errBroken)
	}
	wantError(t, receive(t, "the failure", m.failures), errBroken)
	_, err := m.Snapshot()
	wantError(t, err, errBroken)
	wantError(t, m.receive(foundMachine(t).archive(9, 1)), errBroken)
	wantText(t, "after the failure", m.contents(), "a;")

	m = openMachine(t, m.image())
	logs[0] = logged(2, 0, "note a", "note mended", "note b")
	m.apply(logs...)
	wantText(t, "after a restart", m.contents(), "a;mended;b;c;")
}

func wantNewerVersion(t *testing.T, err error, what string) {
	t.Helper()
	want := fmt.Sprintf("%s has the cluster format version %d, and this program reads version %d", what, formatVersion+1, formatVersion)
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got the error %v; want one with %q", err, want)
	}
}

func TestANewerVersionIsRefusedByName(t *testing.T) {
	t.Run("entry", func(t *testing.T) {
		m, log := foundMachine(t), logged(2, 0, "note a")
		log.Data[0]++
		wantNewerVersion(t, m.Apply(log).(results).failure, "the entry")
		wantNewerVersion(t, receive(t, "the failure", m.failures), "entry 2 of the cluster's log could not be applied: the entry")
		wantText(t, "the contents", m.contents(), "")
	})
	t.Run("state", func(t *testing.T) {
		m := foundMachine(t)
		testenv.Check(t, m.current.Load().own.Put(positionKey, []byte{formatVersion + 1}))
		_, err := tryMachine(t, m.image())
		wantNewerVersion(t, err, "the state")
	})
	t.Run("snapshot", func(t *testing.T) {
		m := foundMachine(t)
		m.snapshots.newest.Format++
		testenv.Check(t, (&snapshotSink{snapshot: m.snapshots.newest}).writeMeta())
		m.close()
		_, err := tryMachine(t, m.config.Dir)
		wantNewerVersion(t, err, metaFile)
	})
}
