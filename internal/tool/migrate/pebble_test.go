package migrate

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	v1 "github.com/cockroachdb/pebble"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/wal"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// pebbleStore is an open store of either version, which does nothing unasked.
type pebbleStore struct {
	writer
	flush, compact, sync, close func() error
	// rotate starts a new log, and a flush that waits until the store is closed.
	rotate func() error
}

// flushGate holds flushes back once it is shut.
type flushGate struct {
	shut atomic.Bool
	open chan struct{}
}

func (g *flushGate) pass(reason string) {
	if reason == "flushing" && g.shut.Load() {
		<-g.open
	}
}

func openV1(t *testing.T, dir string, opts v1.Options) (*v1.DB, pebbleStore) {
	t.Helper()
	gate := flushGate{open: make(chan struct{})}
	opts.Logger, opts.DisableAutomaticCompactions, opts.MemTableStopWritesThreshold = pebbleLogger{}, true, 8
	opts.EventListener = &v1.EventListener{TableCreated: func(info v1.TableCreateInfo) { gate.pass(info.Reason) }}
	store, err := v1.Open(dir, &opts)
	testenv.Check(t, err)
	return store, pebbleStore{
		writer: writer{
			set:         func(k, v []byte) error { return store.Set(k, v, v1.NoSync) },
			merge:       func(k, v []byte) error { return store.Merge(k, v, v1.NoSync) },
			deleteRange: func(a, b []byte) error { return store.DeleteRange(a, b, v1.NoSync) },
			delete:      func(k []byte) error { return store.Delete(k, v1.NoSync) },
		},
		flush:   store.Flush,
		compact: func() error { return store.Compact([]byte{0}, []byte{0xff}, false) },
		sync:    func() error { return store.LogData(nil, v1.Sync) },
		close:   func() error { close(gate.open); return store.Close() },
		rotate:  func() error { gate.shut.Store(true); _, err := store.AsyncFlush(); return err },
	}
}

func openV2(t *testing.T, dir string, opts pebble.Options) (*pebble.DB, pebbleStore) {
	t.Helper()
	gate := flushGate{open: make(chan struct{})}
	opts.Logger, opts.DisableAutomaticCompactions, opts.MemTableStopWritesThreshold = pebbleLogger{}, true, 8
	opts.EventListener = &pebble.EventListener{TableCreated: func(info pebble.TableCreateInfo) { gate.pass(info.Reason) }}
	store, err := pebble.Open(dir, &opts)
	testenv.Check(t, err)
	return store, pebbleStore{
		writer: writer{
			set:         func(k, v []byte) error { return store.Set(k, v, pebble.NoSync) },
			merge:       func(k, v []byte) error { return store.Merge(k, v, pebble.NoSync) },
			deleteRange: func(a, b []byte) error { return store.DeleteRange(a, b, pebble.NoSync) },
			delete:      func(k []byte) error { return store.Delete(k, pebble.NoSync) },
		},
		flush:   store.Flush,
		compact: func() error { return store.Compact(context.Background(), []byte{0}, []byte{0xff}, false) },
		sync:    func() error { return store.LogData(nil, pebble.Sync) },
		close:   func() error { close(gate.open); return store.Close() },
		rotate:  func() error { gate.shut.Store(true); _, err := store.AsyncFlush(); return err },
	}
}

type pebbleOpener func(t *testing.T, dir string) pebbleStore

func withV1(opts v1.Options) pebbleOpener {
	return func(t *testing.T, dir string) pebbleStore { _, s := openV1(t, dir, opts); return s }
}

func withV2(opts pebble.Options) pebbleOpener {
	return func(t *testing.T, dir string) pebbleStore { _, s := openV2(t, dir, opts); return s }
}

// newestWithBlobs keeps all but the shortest values in blob files.
func newestWithBlobs() pebble.Options {
	opts := pebble.Options{FormatMajorVersion: pebble.FormatNewest}
	opts.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{Enabled: true, MinimumSize: 40, MaxBlobReferenceDepth: 10, TargetGarbageRatio: 1}
	}
	return opts
}

// fillPebble leaves writes in the bottom level, in level 0 and in the log.
func fillPebble(m *model, s pebbleStore, count int) {
	for _, step := range []func() error{s.flush, s.compact, s.flush, s.sync} {
		m.write(s.writer, count)
		testenv.Check(m.t, step())
	}
}

func closedPebble(t *testing.T, open pebbleOpener, count int) (string, *model) {
	dir, m := t.TempDir(), newModel(t)
	s := open(t, dir)
	fillPebble(m, s, count)
	testenv.Check(t, s.close())
	return dir, m
}

func TestPebbleStoresMigrateWhetherClosedOrCrashed(t *testing.T) {
	for name, c := range map[string]struct {
		open   pebbleOpener
		format int
		holds  string
	}{
		"v1 default":    {withV1(v1.Options{}), 1, "*.sst"},
		"v1 last of v1": {withV1(v1.Options{FormatMajorVersion: v1.FormatSSTableValueBlocks}), 12, "*.sst"},
		"v1 newest":     {withV1(v1.Options{FormatMajorVersion: v1.FormatNewest}), 16, "*.sst"},
		"v2 default":    {withV2(pebble.Options{}), 13, "*.sst"},
		"v2 newest":     {withV2(pebble.Options{FormatMajorVersion: pebble.FormatNewest}), 24, "*.sst"},
		"v2 blobs":      {withV2(newestWithBlobs()), 24, "*.blob"},
	} {
		t.Run(name, func(t *testing.T) {
			dir, m := t.TempDir(), newModel(t)
			s := c.open(t, dir)
			fillPebble(m, s, testenv.Scale(150, 600, 3000))
			testenv.Check(t, s.close())
			glob(t, dir, c.holds)
			closed := wantMigrated(t, newJob(t, Pebble, dir), m.contents)
			if want := fmt.Sprint("Pebble format ", c.format); closed.Format != want || closed.Notes != nil {
				t.Errorf("got %q with the notes %q, want %q", closed.Format, closed.Notes, want)
			}

			// Three logs are unflushed, in files that held longer ones before.
			s = c.open(t, dir)
			fillPebble(m, s, testenv.Scale(150, 600, 3000))
			for range 2 {
				testenv.Check(t, s.rotate())
				m.write(s.writer, 100)
			}
			m.set(s.writer, "long", strings.Repeat("across blocks", 6000))
			testenv.Check(t, s.sync())
			crashed := image(t, dir)
			testenv.Check(t, s.close())
			if logs := glob(t, crashed, "*.log"); len(logs) < 3 {
				t.Errorf("the logs are %q", logs)
			}
			if report := wantMigrated(t, newJob(t, Pebble, crashed), m.contents); report.Notes != nil {
				t.Errorf("got the notes %q", report.Notes)
			}
		})
	}
}

func TestTablesFromBeforeAnUpgradeAreRead(t *testing.T) {
	dir, m := closedPebble(t, withV1(v1.Options{}), 200)
	_, s := openV1(t, dir, v1.Options{FormatMajorVersion: v1.FormatFlushableIngest})
	m.write(s.writer, 200)
	testenv.Check(t, s.close())
	wantMigrated(t, newJob(t, Pebble, dir), m.contents)
}

func TestValuesInValueBlocksAreRead(t *testing.T) {
	opts := v1.Options{FormatMajorVersion: v1.FormatSSTableValueBlocks}
	opts.Experimental.EnableValueBlocks = func() bool { return true }
	// A comparer's Split makes versions of keys, and the older go to value blocks.
	comparer := *v1.DefaultComparer
	comparer.Split = func(key []byte) int { return min(len(key), 1) }
	opts.Comparer = &comparer
	for _, opts.FormatMajorVersion = range []v1.FormatMajorVersion{v1.FormatSSTableValueBlocks, v1.FormatNewest} {
		dir, m := t.TempDir(), newModel(t)
		store, s := openV1(t, dir, opts)
		for i := range 100 {
			m.set(s.writer, fmt.Sprint("k", i), fmt.Sprint("value ", i))
		}
		testenv.Check(t, s.flush())
		tables, err := store.SSTables(v1.WithProperties())
		testenv.Check(t, err)
		if tables[0][0].Properties.NumValuesInValueBlocks == 0 {
			t.Error("the table has no value blocks")
		}
		testenv.Check(t, s.close())
		wantMigrated(t, newJob(t, Pebble, dir), m.contents)
	}
}

func TestAnIngestedTableThatAwaitsItsFlushIsRead(t *testing.T) {
	dir, m := t.TempDir(), newModel(t)
	store, s := openV2(t, dir, pebble.Options{})
	m.set(s.writer, "a", "old")
	testenv.Check(t, s.rotate())
	path := filepath.Join(t.TempDir(), "ingest.sst")
	file, err := vfs.Default.Create(path, vfs.WriteCategoryUnspecified)
	testenv.Check(t, err)
	table := sstable.NewWriter(objstorageprovider.NewFileWritable(file), sstable.WriterOptions{TableFormat: store.TableFormat()})
	m.set(writer{set: table.Set}, "a", "ingested")
	testenv.Check(t, table.Close())
	testenv.Check(t, store.Ingest(t.Context(), []string{path}))
	m.set(s.writer, "b", "later")
	testenv.Check(t, s.sync())
	crashed := image(t, dir)
	testenv.Check(t, s.close())
	wantMigrated(t, newJob(t, Pebble, crashed), m.contents)
}

func TestZstdIsReadOrTheBuildThatReadsItIsNamed(t *testing.T) {
	opts := v1.Options{Levels: []v1.LevelOptions{{Compression: v1.ZstdCompression}}}
	for _, opts.FormatMajorVersion = range []v1.FormatMajorVersion{v1.FormatDefault, v1.FormatNewest} {
		dir, m := t.TempDir(), newModel(t)
		store, s := openV1(t, dir, opts)
		m.set(s.writer, "k", strings.Repeat("compressible ", 100))
		testenv.Check(t, s.flush())
		_, value, err := store.Get([]byte("k"))
		if err == nil {
			testenv.Check(t, value.Close())
		}
		testenv.Check(t, s.close())
		if err != nil && opts.FormatMajorVersion == v1.FormatDefault {
			wantRefused(t, newJob(t, Pebble, dir), "zstd", "CGO_ENABLED=0")
		} else {
			wantMigrated(t, newJob(t, Pebble, dir), m.contents)
		}
	}
}

func TestLogsInADirectoryOfTheirOwnAreFound(t *testing.T) {
	for name, open := range map[string]func(logs string) pebbleOpener{
		"v1": func(logs string) pebbleOpener { return withV1(v1.Options{WALDir: logs}) },
		"v2": func(logs string) pebbleOpener { return withV2(pebble.Options{WALDir: logs}) },
		"failover": func(logs string) pebbleOpener {
			return withV2(pebble.Options{WALFailover: &pebble.WALFailoverOptions{Secondary: wal.Dir{FS: vfs.Default, Dirname: logs}}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			logs := filepath.Join(t.TempDir(), "logs")
			dir, m := closedPebble(t, open(logs), 50)
			before := describe(t, logs)
			wantNote(t, wantMigrated(t, newJob(t, Pebble, dir), m.contents), logs)
			job := newJob(t, Pebble, dir)
			job.Dest = filepath.Join(logs, "new", "store")
			wantRefused(t, job, "inside the source")
			if after := describe(t, logs); after != before {
				t.Errorf("the logs changed from\n%sto\n%s", before, after)
			}
			testenv.Check(t, os.RemoveAll(logs))
			wantRefused(t, newJob(t, Pebble, dir), "directory of their own", logs)
		})
	}
	dir, m := closedPebble(t, withV2(pebble.Options{WALDir: pebble.MakeStoreRelativePath(vfs.Default, "wal")}), 50)
	wantMigrated(t, newJob(t, Pebble, dir), m.contents)
}

func TestACheckpointOfARunningStoreMigrates(t *testing.T) {
	m, opts, checkpoint := newModel(t), newestWithBlobs(), filepath.Join(t.TempDir(), "checkpoint")
	opts.WALDir = t.TempDir()
	store, s := openV2(t, t.TempDir(), opts)
	fillPebble(m, s, 100)
	testenv.Check(t, store.Checkpoint(checkpoint))
	fillPebble(newModel(t), s, 20)
	wantMigrated(t, newJob(t, Pebble, checkpoint), m.contents)
	testenv.Check(t, s.close())
}

func TestADamagedBlobFileIsNamed(t *testing.T) {
	intact, _ := closedPebble(t, withV2(newestWithBlobs()), 20)
	for _, change := range []func([]byte) []byte{
		func(data []byte) []byte { data[10] ^= 1; return data },
		func(data []byte) []byte { return data[:len(data)-1] },
	} {
		dir := image(t, intact)
		path := newest(t, dir, "*.blob")
		rewrite(t, path, change)
		wantRefused(t, newJob(t, Pebble, dir), strings.TrimSuffix(filepath.Base(path), ".blob"))
	}
}

func TestACopyIsNotMixedWithTheLaterLogsOfItsOriginal(t *testing.T) {
	dir, m := t.TempDir(), newModel(t)
	opts := v1.Options{WALDir: t.TempDir()}
	store, s := openV1(t, dir, opts)
	fillPebble(m, s, 50)
	withoutLogs, checkpoint := image(t, dir), filepath.Join(t.TempDir(), "checkpoint")
	testenv.Check(t, store.Checkpoint(checkpoint))
	later := newModel(t)
	fillPebble(later, s, 50)
	testenv.Check(t, s.close())
	// Pebble keeps flushed logs for reuse until it is opened again.
	_, s = openV1(t, dir, opts)
	fillPebble(later, s, 50)
	testenv.Check(t, s.close())

	wantMigrated(t, newJob(t, Pebble, checkpoint), m.contents)
	wantRefused(t, newJob(t, Pebble, withoutLogs), "are missing before it")
}

func TestWhatPebbleWasExtendedWithIsRefusedByName(t *testing.T) {
	comparerV1, mergerV1 := *v1.DefaultComparer, *v1.DefaultMerger
	comparerV2, mergerV2 := *pebble.DefaultComparer, *pebble.DefaultMerger
	comparerV1.Name, comparerV2.Name, mergerV1.Name, mergerV2.Name = "app.order1", "app.order2", "app.sum1", "app.sum2"
	schema := colblk.DefaultKeySchema(pebble.DefaultComparer, 16)
	schema.Name = "app.keys"
	for message, open := range map[string]pebbleOpener{
		`custom comparer "app.order1"`:     withV1(v1.Options{Comparer: &comparerV1}),
		`custom comparer "app.order2"`:     withV2(pebble.Options{Comparer: &comparerV2}),
		`custom merge operator "app.sum1"`: withV1(v1.Options{Merger: &mergerV1}),
		`custom merge operator "app.sum2"`: withV2(pebble.Options{Merger: &mergerV2}),
		`custom key schema "app.keys"`:     withV2(pebble.Options{KeySchema: schema.Name, KeySchemas: sstable.MakeKeySchemas(&schema)}),
	} {
		dir, _ := closedPebble(t, open, 5)
		wantRefused(t, newJob(t, Pebble, dir), message)
	}
}

func TestRangeKeysAreRefusedUntilTheyAreDeleted(t *testing.T) {
	comparer := *v1.DefaultComparer
	comparer.Split = func(key []byte) int { return len(key) }
	for _, format := range []v1.FormatMajorVersion{v1.FormatRangeKeys, v1.FormatNewest} {
		dir, m := t.TempDir(), newModel(t)
		store, s := openV1(t, dir, v1.Options{FormatMajorVersion: format, Comparer: &comparer})
		m.set(s.writer, "k", "v")
		testenv.Check(t, store.RangeKeySet([]byte("a"), []byte("c"), nil, []byte("v"), v1.Sync))
		wantRefused(t, newJob(t, Pebble, image(t, dir)), "range keys", `from "a" to "c"`)
		testenv.Check(t, s.flush())
		wantRefused(t, newJob(t, Pebble, image(t, dir)), "range keys", `from "a" to "c"`)
		testenv.Check(t, store.RangeKeyDelete([]byte("a"), []byte("z"), v1.Sync))
		testenv.Check(t, s.close())
		wantMigrated(t, newJob(t, Pebble, dir), m.contents)
	}
}

func TestAFormatFromTheFutureIsRefused(t *testing.T) {
	dir, _ := closedPebble(t, withV2(pebble.Options{}), 5)
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "marker.format-version.000099.099"), nil, 0o644))
	wantRefused(t, newJob(t, Pebble, dir), "format 99", "newest that colom reads is 24")
}
