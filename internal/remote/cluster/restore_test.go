package cluster

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/layout"
)

func listing(t *testing.T, dir string) string {
	files, err := os.ReadDir(dir)
	testenv.Check(t, err)
	var names []string
	for _, file := range files {
		names = append(names, file.Name())
	}
	return strings.Join(names, " ")
}

func TestAnInterruptedInstallLeavesTheOldStateOrTheNew(t *testing.T) {
	const before, after = "1.2;", "1.2;1.3;1.4;"
	leader := foundMachine(t, notes(1, 2, 2)...)
	oldMeta, oldData := leader.archive(2, 1)
	leader.apply(notes(1, 3, 4)...)
	meta, data := leader.archive(4, 1)

	// The steps of an install, each of which a crash may follow.
	var m *machine
	var sink *snapshotSink
	rename := func(from, to string) func(*testing.T) {
		return func(t *testing.T) { testenv.Check(t, os.Rename(m.dir(from), m.dir(to))) }
	}
	steps := []struct {
		name, want string
		do         func(*testing.T)
	}{
		{"half of the archive", before, func(t *testing.T) {
			cut := m.download(meta, data[:len(data)/2]).(*snapshotSink)
			if cut.endArchive(nil) == nil {
				t.Fatal("half an archive was extracted")
			}
		}},
		{"the whole archive", before, func(t *testing.T) {
			sink = m.download(meta, data).(*snapshotSink)
			testenv.Check(t, sink.endArchive(nil))
		}},
		{"its description", before, func(t *testing.T) { testenv.Check(t, sink.writeMeta()) }},
		{"its final name", after, func(t *testing.T) { testenv.Check(t, os.Rename(sink.dir, strings.TrimSuffix(sink.dir, unfinished))) }},
		{"half removing the old snapshot", after, func(t *testing.T) { testenv.Check(t, os.Remove(filepath.Join(m.snapshots.newest.dir, metaFile))) }},
		{"half a new state", after, func(t *testing.T) {
			testenv.Check(t, leader.store().Checkpoint(m.dir(".new")))
			testenv.Check(t, os.Remove(filepath.Join(m.dir(".new"), layout.Manifest)))
		}},
		{"the whole new state", after, func(t *testing.T) {
			testenv.Check(t, os.RemoveAll(m.dir(".new")))
			testenv.Check(t, leader.store().Checkpoint(m.dir(".new")))
		}},
		{"moving the old state away", after, rename("", ".old")},
		{"moving the new state in", after, rename(".new", "")},
	}
	for i, last := range steps {
		t.Run("after "+last.name, func(t *testing.T) {
			m = openMachine(t, t.TempDir())
			testenv.Check(t, m.receive(oldMeta, oldData))
			m.close()
			for _, step := range steps[:i+1] {
				step.do(t)
			}
			m = openMachine(t, m.config.Dir)
			wantText(t, "the contents", m.contents(), last.want)
			wantText(t, "the files", listing(t, m.config.Dir), "raft snapshots state")
			wantText(t, "the snapshots", listing(t, m.snapshots.dir.Path()), m.snapshots.newest.Meta.ID)
			if got := m.snapshots.newest.Meta.Index; got != m.at.index {
				t.Errorf("Raft would go on from %d, and the state from %d", got, m.at.index)
			}
			m.apply(notes(1, 3, 5)...)
			wantText(t, "after more entries", m.contents(), after+"1.5;")
		})
	}
}

func TestASnapshotThatIsCutShortIsNotKept(t *testing.T) {
	meta, data := foundMachine(t, notes(1, 2, 2)...).archive(2, 1)
	m := openMachine(t, t.TempDir())
	if m.download(meta, data[:len(data)/2]).Close() == nil {
		t.Error("half an archive was taken as a snapshot")
	}
	testenv.Check(t, m.download(meta, data).Cancel())
	wantText(t, "the snapshots", listing(t, m.snapshots.dir.Path()), "")
}

func TestAnInstallThatFailsStopsTheMemberAndIsFinishedByARestart(t *testing.T) {
	m := openMachine(t, t.TempDir())
	testenv.Check(t, os.WriteFile(m.dir(".new"), nil, 0o644))
	err := m.receive(foundMachine(t, notes(1, 2, 2)...).archive(2, 1))
	wantError(t, err, receive(t, "the failure", m.failures))
	m.close()
	wantText(t, "after a restart", openMachine(t, m.config.Dir).contents(), "1.2;")
}

func TestASnapshotMayHoldMoreThanRaftBelieves(t *testing.T) {
	m := openMachine(t, t.TempDir())
	testenv.Check(t, m.receive(foundMachine(t, notes(1, 2, 4)...).archive(2, 1)))
	m.apply(notes(1, 3, 5)...)
	wantText(t, "the contents", m.contents(), "1.2;1.3;1.4;1.5;")
}

func TestASnapshotThatArrivesAgainTakesNothingBack(t *testing.T) {
	meta, data := foundMachine(t, notes(1, 2, 2)...).archive(2, 1)
	m := openMachine(t, t.TempDir())
	testenv.Check(t, m.receive(meta, data))
	first := listing(t, m.snapshots.dir.Path())
	m.apply(notes(1, 3, 3)...)
	testenv.Check(t, m.receive(meta, data))
	wantText(t, "the contents", m.contents(), "1.2;1.3;")
	wantText(t, "the snapshots", listing(t, m.snapshots.dir.Path()), first)
}

func TestASnapshotStaysWhileItIsBeingSent(t *testing.T) {
	m := foundMachine(t, notes(1, 2, 2)...)
	meta, want := m.archive(2, 1)
	_, source, err := m.snapshots.Open(meta.ID)
	testenv.Check(t, err)
	newer, _ := m.archive(3, 1)
	got, err := io.ReadAll(source)
	testenv.Check(t, err)
	wantText(t, "the archive", string(got), string(want))
	testenv.Check(t, source.Close())
	wantText(t, "the snapshots", listing(t, m.snapshots.dir.Path()), newer.ID)
	if m.download(meta, want).Close() == nil {
		t.Error("an older snapshot has replaced a newer one")
	}
}

func TestOnlyALogThatLeadsToASnapshotIsKeptBelowIt(t *testing.T) {
	meta, data := foundMachine(t, notes(2, 2, 5)...).archive(5, 2)
	for _, c := range []struct {
		name       string
		term, last uint64
		want       string
	}{
		{"the same entries", 2, 7, "2 7"},
		{"a former leader's that end before it", 1, 4, "0 0"},
		{"a former leader's that go past it", 1, 7, "6 7"}, // Raft replaces those itself
	} {
		for _, crashes := range []bool{false, true} {
			m := openMachine(t, t.TempDir())
			testenv.Check(t, m.log.StoreLogs(notes(c.term, 2, c.last)))
			if crashes {
				testenv.Check(t, m.download(meta, data).Close())
				m.close()
				m = openMachine(t, m.config.Dir)
			} else {
				testenv.Check(t, m.receive(meta, data))
			}
			wantText(t, fmt.Sprintf("the log's bounds with %s (crash: %t)", c.name, crashes), fmt.Sprint(bounds(t, m.log)), c.want)
		}
	}
}

func TestASnapshotOfAnotherClusterIsNotKept(t *testing.T) {
	other := openMachine(t, t.TempDir())
	testenv.Check(t, other.found(other.snapshots, raft.Server{ID: "other", Address: "other@there"}, "otherclustid"))
	other.apply(notes(1, 2, 5)...)
	meta, data := other.archive(5, 1)

	added, pinned := foundMachine(t, notes(1, 2, 2)...), openMachine(t, t.TempDir())
	pinned.config.Cluster = testCluster
	for want, m := range map[string]*machine{"1.2;": added, "": pinned} {
		if err := m.download(meta, data).Close(); !strings.Contains(fmt.Sprint(err), "is of the cluster otherclustid") {
			t.Errorf("the snapshot was taken with %v", err)
		}
		m.close()
		wantText(t, "after a restart", openMachine(t, m.config.Dir).contents(), want)
	}

	other.close()
	dir := t.TempDir()
	testenv.Check(t, os.CopyFS(filepath.Join(dir, logDir), os.DirFS(filepath.Join(added.config.Dir, logDir))))
	testenv.Check(t, os.CopyFS(filepath.Join(dir, snapshotsDir), os.DirFS(other.snapshots.dir.Path())))
	if _, err := tryMachine(t, dir); !strings.Contains(fmt.Sprint(err), "the member's log is of "+testCluster) {
		t.Errorf("one cluster's log opens with another's snapshot: %v", err)
	}
}

func TestSnapshotsStayOutOfADirectoryThatHasTakenTheMembersPlace(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open directory cannot be renamed")
	}
	meta, data := foundMachine(t, notes(1, 2, 4)...).archive(4, 1)
	parent := t.TempDir()
	dir := filepath.Join(parent, "member")
	m := openMachine(t, dir)
	testenv.Check(t, m.download(meta, data).Close())
	_, arrived, err := m.snapshots.Open(m.snapshots.newest.Meta.ID)
	testenv.Check(t, err)

	testenv.Check(t, os.Rename(dir, filepath.Join(parent, "moved")))
	testenv.Check(t, os.CopyFS(dir, os.DirFS(filepath.Join(parent, "moved"))))
	testenv.Check(t, os.WriteFile(filepath.Join(dir, stateDir, "precious"), nil, 0o644))
	before := listing(t, dir) + listing(t, filepath.Join(dir, stateDir)) + listing(t, filepath.Join(dir, snapshotsDir))
	wantError(t, m.Restore(arrived), vfs.ErrMoved)
	_, err = m.snapshots.Create(meta.Version, 9, 1, meta.Configuration, 1, nil)
	wantError(t, err, vfs.ErrMoved)
	_, _, err = m.snapshots.Open(m.snapshots.newest.Meta.ID)
	wantError(t, err, vfs.ErrMoved)
	wantText(t, "the other directory", listing(t, dir)+listing(t, filepath.Join(dir, stateDir))+listing(t, filepath.Join(dir, snapshotsDir)), before)
}

// isCalling reports whether some goroutine is inside a function.
func isCalling(function string) bool {
	stacks := make([]byte, 1<<20)
	n := runtime.Stack(stacks, true)
	return strings.Contains(string(stacks[:n]), function)
}

func TestAMemberThatIsMovedWhileItPublishesASnapshotKeepsOne(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open directory cannot be renamed")
	}
	leader := foundMachine(t, notes(1, 2, 2)...)
	dir := filepath.Join(t.TempDir(), "member")
	m := openMachine(t, dir)
	testenv.Check(t, m.receive(leader.archive(2, 1)))
	leader.apply(notes(1, 3, 3)...)
	sink := m.download(leader.archive(3, 1))

	// The lock holds the sink up after its last look at the directory before it publishes.
	m.snapshots.mu.Lock()
	closed := make(chan error, 1)
	go func() { closed <- sink.Close() }()
	eventually(t, "the sink to wait for the lock", func() bool { return isCalling("(*snapshotStore).publish") })
	moved := dir + "-moved"
	renameErr := os.Rename(dir, moved)
	m.snapshots.mu.Unlock()
	testenv.Check(t, renameErr)
	wantError(t, receive(t, "the sink to close", closed), vfs.ErrMoved)

	m.close()
	wantText(t, "the snapshots", listing(t, filepath.Join(moved, snapshotsDir)), sink.ID())
	wantText(t, "after a restart in the new place", openMachine(t, moved).contents(), "1.2;1.3;")
}
