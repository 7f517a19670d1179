package migrate

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/comparer"
	"github.com/syndtr/goleveldb/leveldb/opt"
	"github.com/syndtr/goleveldb/leveldb/util"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func buildLevelDBWriter(t *testing.T) string {
	if testing.Short() {
		t.Skip("compiles and runs a C program")
	}
	cc := testenv.Program(t, "cc")
	probe := exec.Command(cc, "-E", "-")
	probe.Stdin = strings.NewReader("#include <leveldb/c.h>\n")
	if probe.Run() != nil {
		testenv.Missing(t, "LevelDB's headers (libleveldb-dev)")
	}
	program := filepath.Join(t.TempDir(), "leveldb_writer")
	if out, err := exec.Command(cc, "-o", program, filepath.Join("testdata", "leveldb_writer.c"), "-lleveldb").CombinedOutput(); err != nil {
		t.Fatalf("cc: %v\n%s", err, out)
	}
	return program
}

// start runs a process that answers with one byte when it has its store open,
// and closes the store when its input ends.
func start(t *testing.T, cmd *exec.Cmd) (input io.Writer, await, stop func()) {
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	testenv.Check(t, err)
	out, err := cmd.StdoutPipe()
	testenv.Check(t, err)
	testenv.Check(t, cmd.Start())
	await = func() {
		_, err := io.ReadFull(out, make([]byte, 1))
		testenv.Check(t, err)
	}
	return in, await, func() {
		testenv.Check(t, in.Close())
		testenv.Check(t, cmd.Wait())
	}
}

func TestAStoreOfTheCppLevelDBMigratesOnceItIsClosed(t *testing.T) {
	dir, m := t.TempDir(), newModel(t)
	input, await, stop := start(t, exec.CommandContext(t.Context(), buildLevelDBWriter(t), dir))
	send := func(letter byte, key, value []byte) error {
		command := binary.NativeEndian.AppendUint32([]byte{letter}, uint32(len(key)))
		command = binary.NativeEndian.AppendUint32(command, uint32(len(value)))
		_, err := input.Write(append(append(command, key...), value...))
		return err
	}
	w := writer{
		set:    func(key, value []byte) error { return send('p', key, value) },
		delete: func(key []byte) error { return send('d', key, nil) },
	}
	testenv.Check(t, send('r', nil, nil))
	await()
	wantRefused(t, newJob(t, LevelDB, dir), "in use by another process")

	m.set(w, "", "the empty key")
	m.set(w, "long", strings.Repeat("across blocks", 6000))
	m.write(w, 3000)
	testenv.Check(t, send('c', nil, nil))
	m.write(w, 3000)
	stop()
	if report := wantMigrated(t, newJob(t, LevelDB, dir), m.contents); report.Format != "LevelDB" || report.Notes != nil {
		t.Errorf("got %+v", report)
	}

	// Before version 1.14, tables were named *.sst.
	for _, path := range glob(t, dir, "*.ldb") {
		testenv.Check(t, os.Rename(path, strings.TrimSuffix(path, "ldb")+"sst"))
	}
	wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
}

func openGoLevelDB(t *testing.T, dir string, opts *opt.Options) (*leveldb.DB, writer) {
	t.Helper()
	store, err := leveldb.OpenFile(dir, opts)
	testenv.Check(t, err)
	return store, writer{
		set:    func(key, value []byte) error { return store.Put(key, value, nil) },
		delete: func(key []byte) error { return store.Delete(key, nil) },
	}
}

// closedLevelDB has writes in a table and in the log.
func closedLevelDB(t *testing.T, count int) (string, *model) {
	dir, m := t.TempDir(), newModel(t)
	store, w := openGoLevelDB(t, dir, nil)
	m.write(w, count)
	testenv.Check(t, store.CompactRange(util.Range{}))
	m.write(w, count)
	testenv.Check(t, store.Close())
	return dir, m
}

func TestAStoreOfGoLevelDBMigratesOnceItIsClosed(t *testing.T) {
	dir, m := closedLevelDB(t, 500)
	wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
	store, w := openGoLevelDB(t, dir, nil)
	m.write(w, 100)
	_, err := Run(t.Context(), newJob(t, LevelDB, dir))
	wantError(t, err, "in use by another process")
	testenv.Check(t, store.Close())
	wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
}

// writeRecords writes a log or a manifest, with goleveldb's framing.
func writeRecords(t *testing.T, path string, records ...[]byte) {
	data, err := reframe(func(write func([]byte) error) error {
		for _, record := range records {
			testenv.Check(t, write(record))
		}
		return nil
	})
	testenv.Check(t, err)
	testenv.Check(t, os.WriteFile(path, data, 0o644))
}

// logsOnly makes a store of three unflushed logs. Its manifest has counted some
// of their writes, as that of the C++ LevelDB does when it is written meanwhile.
func logsOnly(t *testing.T) (string, *model) {
	dir, m := t.TempDir(), newModel(t)
	sequence := uint64(1)
	for _, name := range []string{"000003.log", "000004.log", "000005.log"} {
		var records [][]byte
		for range 20 {
			var batch leveldb.Batch
			m.write(writer{
				set:    func(key, value []byte) error { batch.Put(key, value); return nil },
				delete: func(key []byte) error { batch.Delete(key); return nil },
			}, 10)
			record := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(nil, sequence), 10)
			records, sequence = append(records, append(record, batch.Dump()...)), sequence+10
		}
		writeRecords(t, filepath.Join(dir, name), records...)
	}
	edit := append([]byte{1, 26}, "leveldb.BytewiseComparator"...)
	writeRecords(t, filepath.Join(dir, "MANIFEST-000002"), append(edit, 2, 3, 9, 0, 3, 6, 4, 100))
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "CURRENT"), []byte("MANIFEST-000002\n"), 0o644))
	return dir, m
}

func TestEveryLogIsReplayedWhateverTheManifestHasCounted(t *testing.T) {
	dir, m := logsOnly(t)
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "000001.log"), []byte("flushed long ago, and never read"), 0o644))
	wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
}

// goleveldb records a flush with the sequence number at which it began, also
// after a transaction with higher ones.
func TestASequenceNumberThatStepsBackInTheManifestHidesNothing(t *testing.T) {
	for _, inLog := range []int{0, 5} {
		dir, m := t.TempDir(), newModel(t)
		store, w := openGoLevelDB(t, dir, nil)
		txn, err := store.OpenTransaction()
		testenv.Check(t, err)
		for _, key := range []string{"a", "b", "c"} {
			m.set(writer{set: func(key, value []byte) error { return txn.Put(key, value, nil) }}, key, "committed")
		}
		testenv.Check(t, txn.Commit())
		m.write(w, inLog)
		testenv.Check(t, store.Close())

		path := newest(t, dir, "MANIFEST-*")
		data, err := os.ReadFile(path)
		testenv.Check(t, err)
		var records [][]byte
		_, err = recordFile{data: data}.read(func(record []byte) error {
			records = append(records, bytes.Clone(record))
			return nil
		})
		testenv.Check(t, err)
		writeRecords(t, path, append(records, []byte{tagLastSequence, 1})...)
		wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
	}
}

type backwards struct {
	comparer.Comparer
	name string
}

func (b backwards) Name() string          { return b.name }
func (backwards) Compare(a, b []byte) int { return bytes.Compare(b, a) }

func (backwards) Separator(_, _, _ []byte) []byte { return nil }
func (backwards) Successor(_, _ []byte) []byte    { return nil }

func TestACustomLevelDBComparerIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	store, w := openGoLevelDB(t, dir, &opt.Options{Comparer: backwards{name: "app.backwards"}})
	newModel(t).write(w, 20)
	testenv.Check(t, store.Close())
	wantRefused(t, newJob(t, LevelDB, dir), `custom comparer "app.backwards"`)
}

func TestAnotherOrderUnderTheDefaultNameIsRefused(t *testing.T) {
	dir := t.TempDir()
	store, w := openGoLevelDB(t, dir, &opt.Options{Comparer: backwards{name: comparer.DefaultComparer.Name()}})
	newModel(t).write(w, 20)
	testenv.Check(t, store.CompactRange(util.Range{}))
	testenv.Check(t, store.Close())
	wantRefused(t, newJob(t, LevelDB, dir), "custom comparer")
}
