package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v; want %v", err, want)
	}
}

func wantText(t testing.TB, what, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %q; want %q", what, got, want)
	}
}

// receive gives up only on what must be a hang.
func receive[T any](t testing.TB, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(time.Minute):
		t.Fatalf("still waiting for %s", what)
	}
	return value
}

const testCluster = "ourclusterid"

const ownKeyspace, leaseTime = "own", 10 * time.Second

var (
	errRefused, errBroken = errors.New("refused"), errors.New("broken")
	journalKey            = []byte("journal")
)

// execute carries out the tests' commands. The journal shows one that is lost or repeated.
//
//	note X     adds X to the journal
//	lease X    does that and takes the key X for leaseTime, or is refused while X is taken
//	create X   makes a keyspace, alone; drop X drops it
//	mark X     puts a key in the keyspace X and notes that, or is refused if there is none
//	break      fails
func execute(step *Step, command []byte) error {
	verb, name, _ := strings.Cut(string(command), " ")
	switch verb {
	case "create":
		return step.Alone(func() error { _, err := step.Store.Keyspace(name); return err })
	case "drop":
		return step.Alone(func() error { return step.Store.DropKeyspace(name) })
	case "break":
		return errBroken
	}
	return step.Update(func(own *db.Txn) error {
		tx := own.In(nil)
		switch verb {
		case "lease":
			if _, err := tx.Get([]byte(name)); !errors.Is(err, db.ErrNotFound) {
				return errors.Join(err, errRefused)
			} else if err := tx.PutTTL([]byte(name), nil, leaseTime); err != nil {
				return err
			}
		case "mark":
			if keyspace, err := engine.Of(step.Store).FindKeyspace(name); keyspace == nil {
				return errors.Join(err, errRefused)
			} else if err := tx.In((*db.Keyspace)(keyspace)).Put([]byte("mark"), nil); err != nil {
				return err
			}
		}
		journal, err := tx.Get(journalKey)
		if err != nil && !errors.Is(err, db.ErrNotFound) {
			return err
		}
		return tx.Put(journalKey, append(journal, name+";"...))
	})
}

// contents returns the journal, and then the keyspaces, with a star on those that are marked.
func contents(t testing.TB, store *db.DB) string {
	t.Helper()
	values, err := store.MultiGet([][]byte{journalKey})
	testenv.Check(t, err)
	names, err := store.Keyspaces()
	testenv.Check(t, err)
	text := string(values[0])
	for _, name := range names {
		if name == ownKeyspace || name == "" {
			continue
		}
		keyspace, err := store.Keyspace(name)
		testenv.Check(t, err)
		text += " " + name
		if _, err := keyspace.Get([]byte("mark")); err == nil {
			text += "*"
		}
	}
	return text
}

// logged returns an entry of the first term, at a time in seconds.
func logged(index uint64, seconds int64, commands ...string) *raft.Log {
	e := entry{nanos: seconds * int64(time.Second)}
	for _, command := range commands {
		e.commands = append(e.commands, []byte(command))
	}
	return &raft.Log{Index: index, Term: 1, Type: raft.LogCommand, Data: e.encode()}
}

// notes returns entries that note their term and index.
func notes(term, first, last uint64) (logs []*raft.Log) {
	for index := first; index <= last; index++ {
		log := logged(index, 0, fmt.Sprintf("note %d.%d", term, index))
		log.Term = term
		logs = append(logs, log)
	}
	return logs
}

// testConfig has a clock that stands at zero, and sends the causes of failures to a channel.
func testConfig(dir string) (Config, chan error) {
	failures := make(chan error, 16)
	return Config{
		Dir: dir, Address: "here", Keyspace: ownKeyspace, Logger: slog.New(slog.DiscardHandler),
		Store:   db.Options{MemoryLimit: 4 << 20, Now: func() time.Time { return time.Unix(0, 0) }},
		Execute: execute, IsRefusal: func(err error) bool { return errors.Is(err, errRefused) },
		Fail: func(err error) {
			select {
			case failures <- err:
			default:
			}
		},
	}, failures
}

// machine is a member's stores without Raft, whose part the test takes.
type machine struct {
	*state
	t         *testing.T
	snapshots *snapshotStore
	failures  chan error
}

func tryMachine(t *testing.T, dir string) (_ *machine, err error) {
	config, failures := testConfig(dir)
	m := &machine{state: &state{config: &config, ctx: context.Background(), report: config.Fail}, t: t, failures: failures}
	m.log, err = openLog(filepath.Join(dir, logDir), config.Logger, config.Fail)
	testenv.Check(t, err)
	m.home, err = vfs.HoldDir(dir)
	testenv.Check(t, err)
	t.Cleanup(func() { m.close(); m.letGo() })
	if m.snapshots, err = openSnapshots(filepath.Join(dir, snapshotsDir)); err != nil {
		return nil, err
	}
	return m, m.open(m.snapshots)
}

func (m *machine) letGo() {
	_ = m.home.Close()
	if m.snapshots != nil {
		_ = m.snapshots.dir.Close()
	}
}

func openMachine(t *testing.T, dir string) *machine {
	t.Helper()
	m, err := tryMachine(t, dir)
	testenv.Check(t, err)
	return m
}

// foundMachine returns the first member of a cluster, after some entries.
func foundMachine(t *testing.T, logs ...*raft.Log) *machine {
	m := openMachine(t, t.TempDir())
	testenv.Check(t, m.found(m.snapshots, raft.Server{ID: "first", Address: "first@there"}, testCluster))
	m.apply(logs...)
	return m
}

func (m *machine) close() {
	if r := m.current.Load(); r != nil {
		_ = r.close() // a test may have
	}
	_ = m.log.store.Close()
}

func (m *machine) store() *db.DB    { return m.current.Load().store }
func (m *machine) contents() string { return contents(m.t, m.store()) }

// apply returns the refusals of the last entry.
func (m *machine) apply(logs ...*raft.Log) (refusals []error) {
	m.t.Helper()
	for _, log := range logs {
		result := m.Apply(log).(results)
		testenv.Check(m.t, result.failure)
		refusals = result.refusals
	}
	return refusals
}

// image returns the directory that a crash would leave if all that the state has written reached the disk.
func (m *machine) image() string {
	dir := m.t.TempDir()
	testenv.Check(m.t, m.store().Checkpoint(filepath.Join(dir, stateDir)))
	return dir
}

// archive takes a snapshot, and returns it as it is sent.
func (m *machine) archive(index, term uint64) (*raft.SnapshotMeta, []byte) {
	m.t.Helper()
	checkpoint, err := m.Snapshot()
	testenv.Check(m.t, err)
	sink, err := m.snapshots.Create(raft.SnapshotVersionMax, index, term, m.snapshots.newest.Meta.Configuration, 1, nil)
	testenv.Check(m.t, err)
	testenv.Check(m.t, checkpoint.Persist(sink))
	testenv.Check(m.t, sink.Close())
	meta, source, err := m.snapshots.Open(sink.ID())
	testenv.Check(m.t, err)
	data, err := io.ReadAll(source)
	testenv.Check(m.t, errors.Join(err, source.Close()))
	if int64(len(data)) != meta.Size {
		m.t.Fatalf("the archive has %d bytes, and is said to have %d", len(data), meta.Size)
	}
	return meta, data
}

// download returns a sink that has been written to, and not closed.
func (m *machine) download(meta *raft.SnapshotMeta, data []byte) raft.SnapshotSink {
	m.t.Helper()
	sink, err := m.snapshots.Create(meta.Version, meta.Index, meta.Term, meta.Configuration, meta.ConfigurationIndex, nil)
	testenv.Check(m.t, err)
	_, err = sink.Write(data)
	testenv.Check(m.t, err)
	return sink
}

// receive takes a snapshot in as Raft does.
func (m *machine) receive(meta *raft.SnapshotMeta, data []byte) error {
	m.t.Helper()
	sink := m.download(meta, data)
	testenv.Check(m.t, sink.Close())
	_, source, err := m.snapshots.Open(sink.ID())
	testenv.Check(m.t, err)
	return errors.Join(m.Restore(source), source.Close())
}
