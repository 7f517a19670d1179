package migrate

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/syndtr/goleveldb/leveldb"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

const holdPebble = "COLOM_TEST_HOLD_PEBBLE"

// TestMain lets the test binary stand in for a program that has a Pebble store open.
func TestMain(m *testing.M) {
	dir := os.Getenv(holdPebble)
	if dir == "" {
		os.Exit(m.Run())
	}
	store, err := pebble.Open(dir, &pebble.Options{ReadOnly: true, Logger: pebbleLogger{}})
	if err == nil {
		_, _ = os.Stdout.WriteString("r")
		_, err = io.ReadAll(os.Stdin)
		err = errors.Join(err, store.Close())
	}
	if err != nil {
		os.Exit(1)
	}
}

func TestPebbleAndAMigrationKeepEachOtherOut(t *testing.T) {
	if testing.Short() {
		t.Skip("starts processes, which an emulator does not follow")
	}
	dir, m := closedPebble(t, withV2(pebble.Options{}), 20)
	holder := func() *exec.Cmd {
		self, err := os.Executable()
		testenv.Check(t, err)
		cmd := exec.CommandContext(t.Context(), self)
		cmd.Env = append(os.Environ(), holdPebble+"="+dir)
		return cmd
	}
	_, await, stop := start(t, holder())
	await()
	wantRefused(t, newJob(t, Pebble, dir), "in use by another process")
	stop()
	wantMigrated(t, newJob(t, Pebble, dir), m.contents)

	job := newJob(t, Pebble, dir)
	job.Progress = func(pass string, _ int64) {
		if holder().Run() == nil {
			t.Errorf("Pebble opened the source during the pass %q", pass)
		}
	}
	_, err := Run(t.Context(), job)
	testenv.Check(t, err)
}

func TestGoLevelDBIsKeptOutDuringAMigration(t *testing.T) {
	dir, m := closedLevelDB(t, 20)
	job := newJob(t, LevelDB, dir)
	job.Progress = func(pass string, _ int64) {
		if store, err := leveldb.OpenFile(dir, nil); err == nil {
			t.Errorf("goleveldb opened the source during the pass %q", pass)
			testenv.Check(t, store.Close())
		}
	}
	wantMigrated(t, job, m.contents)
}

func TestTheWrongKindOfSourceIsNamed(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		other := map[Engine]Engine{Pebble: LevelDB, LevelDB: Pebble}[s.engine]
		wantRefused(t, newJob(t, other, s.dir), "give --from "+string(s.engine))
	})
	wantRefused(t, newJob(t, Pebble, t.TempDir()), "is not a Pebble store")
	_, err := Run(t.Context(), newJob(t, LevelDB, filepath.Join(t.TempDir(), "absent")))
	wantError(t, err, "there is no LevelDB store at")
}

func TestARocksDBStoreIsNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("runs RocksDB's ldb")
	}
	dir := t.TempDir()
	if out, err := exec.Command(testenv.Program(t, "ldb"), "--db="+dir, "--create_if_missing", "put", "k", "v").CombinedOutput(); err != nil {
		t.Fatalf("ldb: %v\n%s", err, out)
	}
	wantRefused(t, newJob(t, Pebble, dir), "is a RocksDB store")
	wantRefused(t, newJob(t, LevelDB, dir), "is a RocksDB store")
}

func TestAnEmptySourceGivesAnEmptyStore(t *testing.T) {
	dir := t.TempDir()
	testenv.Check(t, withV2(pebble.Options{})(t, dir).close())
	if report := wantMigrated(t, newJob(t, Pebble, dir), nil); report.Notes != nil {
		t.Errorf("got the notes %q", report.Notes)
	}
}

func TestAnEntryOverTheLimitsIsNamed(t *testing.T) {
	dir, m := t.TempDir(), newModel(t)
	store, w := openGoLevelDB(t, dir, nil)
	m.set(w, strings.Repeat("k", entry.MaxKeyBytes), "fits")
	wantMigrated(t, newJob(t, LevelDB, image(t, dir)), m.contents)
	m.set(w, "lo"+strings.Repeat("n", entry.MaxKeyBytes-2)+"g", "")
	testenv.Check(t, store.Close())
	wantRefused(t, newJob(t, LevelDB, dir), `the key "lonnn`, `n"... has 65537 bytes`)

	err := checked(func(visit visitor) error { return visit([]byte("big\n"), make([]byte, entry.MaxValueBytes+1)) })(nil)
	wantError(t, err, `the value of "big\n" has 67108865 bytes`)
}

func TestADestinationInsideTheSourceIsRefused(t *testing.T) {
	dir, _ := closedLevelDB(t, 5)
	testenv.Check(t, os.Mkdir(filepath.Join(dir, "sub"), 0o755))
	dests := []string{dir, filepath.Join(dir, "a", "b"), filepath.Join(dir, "sub")}
	if link := filepath.Join(t.TempDir(), "link"); os.Symlink(filepath.Join(dir, "sub"), link) == nil {
		dests = append(dests, link, filepath.Join(link, "a"))
	}
	t.Chdir(filepath.Join(dir, "sub"))
	for _, dest := range append(dests, "relative") {
		job := newJob(t, LevelDB, dir)
		job.Dest = dest
		_, err := run(t.Context(), t, job)
		wantError(t, err, "inside the source")
	}
}

func TestADestinationThatHoldsKeysOrOtherFilesIsLeftAlone(t *testing.T) {
	dir, m := closedLevelDB(t, 20)
	job := newJob(t, LevelDB, dir)
	wantMigrated(t, job, m.contents)
	job.Source, _ = closedLevelDB(t, 40)
	_, err := run(t.Context(), t, job)
	wantError(t, err, "already holds keys")
	if !maps.Equal(contents(t, job.Dest), m.contents) {
		t.Error("the destination changed")
	}

	job.Dest = dir
	before := describe(t, dir)
	_, err = run(t.Context(), t, job)
	wantError(t, err, "not a store")
	if after := describe(t, dir); after != before {
		t.Errorf("the destination changed from\n%sto\n%s", before, after)
	}
}

func TestAnEmptyTableIsNoDestination(t *testing.T) {
	dir, _ := closedLevelDB(t, 5)
	job := newJob(t, LevelDB, dir)
	store, err := db.Open(job.Dest, nil)
	testenv.Check(t, err)
	_, err = table.Create(store, testKeyspace, table.Schema{Columns: []table.Column{{Name: "id", Type: table.Int64}}, Key: []string{"id"}})
	testenv.Check(t, errors.Join(err, store.Close()))
	_, err = run(t.Context(), t, job)
	wantError(t, err, "is a table")
}

// interrupt runs a job, and cancels it at the start of a pass.
func interrupt(t *testing.T, job Job, pass string) error {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	job.Progress = func(now string, _ int64) {
		if now == pass {
			cancel()
		}
	}
	_, err := run(ctx, t, job)
	return err
}

func TestAnInterruptionLeavesAllOfTheKeysOrNoTrace(t *testing.T) {
	dir, m := closedLevelDB(t, 20)
	for _, pass := range []string{"copy", "check source"} {
		job := newJob(t, LevelDB, dir)
		if err := interrupt(t, job, pass); !errors.Is(err, context.Canceled) || !absent(filepath.Dir(job.Dest)) {
			t.Errorf("%s: got %v, or a directory is left", pass, err)
		}
		job.Dest = t.TempDir()
		err := interrupt(t, job, pass)
		if left, errDir := os.ReadDir(job.Dest); !errors.Is(err, context.Canceled) || errDir != nil || len(left) > 0 {
			t.Errorf("%s: got %v, and the empty directory holds %v, %v", pass, err, left, errDir)
		}
	}
	job := newJob(t, LevelDB, dir)
	wantError(t, interrupt(t, job, "check copy"), "has all the keys, but was not compared")
	if !maps.Equal(contents(t, job.Dest), m.contents) {
		t.Error("the copy differs")
	}
}

func TestAFailureLeavesAnExistingStoreAsItWas(t *testing.T) {
	dir, _ := closedLevelDB(t, 20)
	job := newJob(t, LevelDB, dir)
	store, err := db.Open(job.Dest, nil)
	testenv.Check(t, err)
	other, err := store.Keyspace("other")
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(other.Put([]byte("k"), []byte("v")), store.Close()))
	wantError(t, interrupt(t, job, "check source"), "canceled")

	store, err = db.Open(job.Dest, nil)
	testenv.Check(t, err)
	if names, err := store.Keyspaces(); err != nil || !slices.Equal(names, []string{"other"}) {
		t.Errorf("got the keyspaces %q, %v", names, err)
	}
	other, err = store.Keyspace("other")
	testenv.Check(t, err)
	if value, err := other.Get([]byte("k")); string(value) != "v" {
		t.Errorf("got %q, %v", value, err)
	}
	testenv.Check(t, store.Close())
}

func TestASourceThatChangesMeanwhileIsNotPublished(t *testing.T) {
	dir, _ := logsOnly(t)
	job := newJob(t, LevelDB, dir)
	job.Progress = func(pass string, _ int64) {
		if pass == "copy" {
			testenv.Check(t, os.Truncate(filepath.Join(dir, "000005.log"), 0))
		}
	}
	_, err := Run(t.Context(), job)
	wantError(t, err, "changed while it was read")
	if !absent(job.Dest) {
		t.Error("the destination is left")
	}
}

func TestTheComparisonSeesADifferenceInTheCopy(t *testing.T) {
	dir, _ := closedLevelDB(t, 20)
	job := newJob(t, LevelDB, dir)
	var keyspace *db.Keyspace
	job.Keyspace = func(store *db.DB) (_ *db.Keyspace, err error) {
		keyspace, err = store.Keyspace(testKeyspace)
		return keyspace, err
	}
	job.Progress = func(pass string, _ int64) {
		if pass == "check source" {
			testenv.Check(t, keyspace.Put([]byte("stray"), nil))
		}
	}
	_, err := Run(t.Context(), job)
	wantError(t, err, "do not use the copy")
}

func TestTheChecksumTellsWhereKeysAndValuesEnd(t *testing.T) {
	seen := map[uint64][]string{}
	for _, parts := range [][]string{{"ab", "c", "d", ""}, {"a", "bc", "d", ""}, {"a", "b", "cd", ""}, {"ab", "c", "", "d"}, {"ab", "c", "e", ""}} {
		d, err := digest(t.Context(), func(visit visitor) error {
			return errors.Join(visit([]byte(parts[0]), []byte(parts[1])), visit([]byte(parts[2]), []byte(parts[3])))
		}, nil, func(int64) {})
		if err != nil || d.Keys != 2 || d.SizeBytes != 4 || seen[d.Checksum] != nil {
			t.Errorf("%q: got %v, %v; that checksum is also of %q", parts, d, err, seen[d.Checksum])
		}
		seen[d.Checksum] = parts
	}
}

func TestWhatComesToStandAtTheDestinationIsLeftAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody move a directory that is in use")
	}
	dir, _ := closedLevelDB(t, 20)
	for _, interrupted := range []bool{true, false} {
		ctx, cancel := context.WithCancel(t.Context())
		job, before := newJob(t, LevelDB, dir), ""
		job.Progress = func(string, int64) {
			if before != "" {
				return
			}
			testenv.Check(t, os.Rename(job.Dest, job.Dest+".moved"))
			other, err := db.Open(job.Dest, nil)
			testenv.Check(t, err)
			testenv.Check(t, other.Close())
			before = describe(t, job.Dest)
			if interrupted {
				cancel()
			}
		}
		_, err := Run(ctx, job)
		cancel()
		if err == nil {
			t.Errorf("%s is reported to hold the keys", job.Dest)
		}
		if absent(job.Dest) || describe(t, job.Dest) != before {
			t.Errorf("interrupted %v: the other store was changed or removed", interrupted)
		}
	}
}
