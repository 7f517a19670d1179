package migrate

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	v1 "github.com/cockroachdb/pebble"
	providerv1 "github.com/cockroachdb/pebble/objstorage/objstorageprovider"
	sstablev1 "github.com/cockroachdb/pebble/sstable"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	vfsv1 "github.com/cockroachdb/pebble/vfs"
	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/filter"
	"github.com/syndtr/goleveldb/leveldb/opt"
	"github.com/syndtr/goleveldb/leveldb/util"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// healthyStore is an open store of any engine. What that lacks is nil.
type healthyStore struct {
	writer
	flush, compact, close func() error
	// ingest adds entries past the log.
	ingest func(entries map[string]string) error
	// replace removes the keys from start to end, and ingests entries among them.
	replace    func(start, end string, entries map[string]string) error
	checkpoint func(dir string) error
}

func fillTable(set func(key, value []byte) error, entries map[string]string) error {
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if err := set([]byte(key), []byte(entries[key])); err != nil {
			return err
		}
	}
	return nil
}

func healthyV1(t *testing.T, dir string, opts v1.Options) healthyStore {
	store, basic := openV1(t, dir, opts)
	table := func(entries map[string]string) []string {
		path := filepath.Join(t.TempDir(), "ingest.sst")
		file, err := vfsv1.Default.Create(path)
		testenv.Check(t, err)
		w := sstablev1.NewWriter(providerv1.NewFileWritable(file), sstablev1.WriterOptions{TableFormat: store.FormatMajorVersion().MaxTableFormat()})
		testenv.Check(t, errors.Join(fillTable(w.Set, entries), w.Close()))
		return []string{path}
	}
	s := healthyStore{writer: basic.writer, flush: basic.flush, compact: basic.compact, close: basic.close}
	s.ingest = func(entries map[string]string) error { return store.Ingest(table(entries)) }
	s.checkpoint = func(dir string) error {
		// A checkpoint of v1 lacks the ingested tables that await a flush.
		if store.FormatMajorVersion() >= v1.FormatFlushableIngest {
			testenv.Check(t, store.Flush())
		}
		return store.Checkpoint(dir, v1.WithFlushedWAL())
	}
	if store.FormatMajorVersion() >= v1.FormatVirtualSSTables {
		s.replace = func(start, end string, entries map[string]string) error {
			if len(entries) == 0 { // v1 has no Excise
				return s.deleteRange([]byte(start), []byte(end))
			}
			_, err := store.IngestAndExcise(table(entries), nil, v1.KeyRange{Start: []byte(start), End: []byte(end)})
			return err
		}
	}
	return s
}

func healthyV2(t *testing.T, dir string, opts pebble.Options) healthyStore {
	store, basic := openV2(t, dir, opts)
	ctx := context.Background()
	table := func(entries map[string]string) []string {
		path := filepath.Join(t.TempDir(), "ingest.sst")
		file, err := vfs.Default.Create(path, vfs.WriteCategoryUnspecified)
		testenv.Check(t, err)
		w := sstable.NewWriter(objstorageprovider.NewFileWritable(file), sstable.WriterOptions{TableFormat: store.TableFormat()})
		testenv.Check(t, errors.Join(fillTable(w.Set, entries), w.Close()))
		return []string{path}
	}
	s := healthyStore{writer: basic.writer, flush: basic.flush, compact: basic.compact, close: basic.close}
	s.ingest = func(entries map[string]string) error { return store.Ingest(ctx, table(entries)) }
	s.checkpoint = func(dir string) error { return store.Checkpoint(dir, pebble.WithFlushedWAL()) }
	if store.FormatMajorVersion() >= pebble.FormatVirtualSSTables {
		s.replace = func(start, end string, entries map[string]string) error {
			span := pebble.KeyRange{Start: []byte(start), End: []byte(end)}
			if len(entries) == 0 {
				return store.Excise(ctx, span)
			}
			_, err := store.IngestAndExcise(ctx, table(entries), nil, nil, span)
			return err
		}
	}
	return s
}

func healthyLevelDB(t *testing.T, dir string, opts opt.Options) healthyStore {
	store, w := openGoLevelDB(t, dir, &opts)
	s := healthyStore{writer: w, close: store.Close}
	s.compact = func() error { return store.CompactRange(util.Range{}) }
	s.ingest = func(entries map[string]string) error {
		// goleveldb can lose a transaction that overtakes a flush. It waits for flushes
		// only if its memtable holds something, which one of these two writes ensures.
		for range 2 {
			testenv.Check(t, store.Delete([]byte("absent"), nil))
			txn, err := store.OpenTransaction()
			testenv.Check(t, err)
			txn.Discard()
		}
		txn, err := store.OpenTransaction()
		if err != nil {
			return err
		}
		var batch leveldb.Batch
		for key, value := range entries {
			batch.Put([]byte(key), []byte(value))
		}
		return errors.Join(txn.Write(&batch, nil), txn.Commit())
	}
	return s
}

func (m *model) replace(s healthyStore, start, end string, entries map[string]string) {
	testenv.Check(m.t, s.replace(start, end, entries))
	maps.DeleteFunc(m.contents, func(key, _ string) bool { return start <= key && key < end })
	maps.Copy(m.contents, entries)
}

func (m *model) ingest(s healthyStore, entries map[string]string) {
	testenv.Check(m.t, s.ingest(entries))
	maps.Copy(m.contents, entries)
}

func TestWritesThatPassTheLogLeaveNoGap(t *testing.T) {
	entries := map[string]string{"b1": "ingested"}
	for name, step := range map[string]func(*model, healthyStore){
		"Excise":          func(m *model, s healthyStore) { m.replace(s, "b", "c", nil) },
		"IngestAndExcise": func(m *model, s healthyStore) { m.replace(s, "b", "c", entries) },
		"Ingest":          func(m *model, s healthyStore) { m.ingest(s, entries) },
	} {
		for version, open := range map[string]func(*testing.T, string) healthyStore{
			"v1": func(t *testing.T, dir string) healthyStore {
				opts := v1.Options{FormatMajorVersion: v1.FormatNewest}
				opts.Experimental.IngestSplit = func() bool { return true }
				return healthyV1(t, dir, opts)
			},
			"v2": func(t *testing.T, dir string) healthyStore {
				opts := pebble.Options{FormatMajorVersion: pebble.FormatNewest}
				opts.Experimental.IngestSplit = func() bool { return true }
				return healthyV2(t, dir, opts)
			},
		} {
			t.Run(name+" "+version, func(t *testing.T) {
				dir, m := t.TempDir(), newModel(t)
				s := open(t, dir)
				for _, key := range []string{"a", "b", "d"} {
					m.set(s.writer, key, "old")
				}
				testenv.Check(t, s.flush())
				testenv.Check(t, s.compact())
				step(m, s)
				m.set(s.writer, "e", "later")
				testenv.Check(t, s.close())
				if report := wantMigrated(t, newJob(t, Pebble, dir), m.contents); report.Notes != nil {
					t.Errorf("got the notes %q", report.Notes)
				}
			})
		}
	}
}

// An excise that overlaps the memtable takes its sequence number, starts a log and
// waits for a flush. Until then nothing on the disk has that number.
func TestACrashDuringAnExciseLosesNoWrite(t *testing.T) {
	dir, m := t.TempDir(), newModel(t)
	flushing, proceed := make(chan struct{}), make(chan struct{})
	hold := sync.OnceFunc(func() {
		close(flushing)
		<-proceed
	})
	store, err := pebble.Open(dir, &pebble.Options{
		FormatMajorVersion: pebble.FormatVirtualSSTables,
		Logger:             pebbleLogger{},
		EventListener:      &pebble.EventListener{TableCreated: func(pebble.TableCreateInfo) { hold() }},
	})
	testenv.Check(t, err)
	m.set(writer{set: func(k, v []byte) error { return store.Set(k, v, pebble.Sync) }}, "a", "before")
	var group sync.WaitGroup
	var errExcise, errSet error
	group.Go(func() { errExcise = store.Excise(t.Context(), pebble.KeyRange{Start: []byte("a"), End: []byte("b")}) })
	<-flushing
	group.Go(func() { errSet = store.Set([]byte("z"), []byte("meanwhile"), pebble.Sync) })
	m.contents["z"] = "meanwhile"
	awaitInLog(t, dir, "meanwhile")
	crashed := image(t, dir)
	close(proceed)
	group.Wait()
	testenv.Check(t, errors.Join(errExcise, errSet, store.Close()))
	wantNote(t, wantMigrated(t, newJob(t, Pebble, crashed), m.contents), "an Ingest or Excise")
}

func awaitInLog(t *testing.T, dir, text string) {
	for {
		data, err := os.ReadFile(newest(t, dir, "*.log"))
		testenv.Check(t, err)
		if strings.Contains(string(data), text) {
			return
		}
		runtime.Gosched()
	}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomOpener draws the options of a store.
func randomOpener(t *testing.T, random *rand.Rand, library int) (Engine, func(dir string) healthyStore) {
	const neverStall = 1 << 20 // files in level 0, which no compaction would relieve
	memTableBytes := pick[uint64](random, 64<<10, 256<<10, 4<<20)
	manifestBytes := pick[int64](random, 1, 1<<20)
	split, direct := pick(random, false, true), pick(random, false, true)
	switch library {
	case 0:
		opts := v1.Options{MemTableSize: memTableBytes, MaxManifestFileSize: manifestBytes, L0StopWritesThreshold: neverStall}
		opts.FormatMajorVersion = pick(random, v1.FormatMostCompatible, v1.FormatNewest, 1+v1.FormatMajorVersion(random.IntN(int(v1.FormatNewest))))
		opts.Levels = []v1.LevelOptions{{Compression: pick(random, v1.NoCompression, v1.SnappyCompression), TargetFileSize: 16 << 10}}
		opts.Experimental.IngestSplit = func() bool { return split }
		opts.Experimental.DisableIngestAsFlushable = func() bool { return direct }
		return Pebble, func(dir string) healthyStore { return healthyV1(t, dir, opts) }
	case 1:
		opts := pick(random, pebble.Options{}, newestWithBlobs())
		if opts.FormatMajorVersion == pebble.FormatDefault {
			formats := int(pebble.FormatNewest-pebble.FormatMinSupported) + 1
			opts.FormatMajorVersion = pebble.FormatMinSupported + pebble.FormatMajorVersion(random.IntN(formats))
		}
		opts.MemTableSize, opts.MaxManifestFileSize, opts.L0StopWritesThreshold = memTableBytes, manifestBytes, neverStall
		compression := pick(random, sstable.NoCompression, sstable.SnappyCompression, sstable.ZstdCompression, sstable.MinLZCompression)
		opts.Levels[0].Compression = func() *sstable.CompressionProfile { return compression }
		opts.Experimental.IngestSplit = func() bool { return split }
		opts.Experimental.DisableIngestAsFlushable = func() bool { return direct }
		return Pebble, func(dir string) healthyStore { return healthyV2(t, dir, opts) }
	}
	opts := opt.Options{
		WriteBuffer: int(memTableBytes), CompactionTableSize: 16 << 10, NoSync: true,
		Compression: pick(random, opt.NoCompression, opt.SnappyCompression),
		Filter:      pick(random, nil, filter.NewBloomFilter(10)),
	}
	return LevelDB, func(dir string) healthyStore { return healthyLevelDB(t, dir, opts) }
}

// randomStep does one thing to a store, if its engine can.
func (m *model) randomStep(s healthyStore) {
	name := func(n int) string { return fmt.Sprintf("key\x00%04d\xff", n) }
	first := m.random.IntN(1500)
	entries := map[string]string{}
	for range 1 + m.random.IntN(5) {
		entries[name(first+m.random.IntN(50))] = fmt.Sprint(m.random.Uint64())
	}
	switch choice := m.random.IntN(10); {
	case choice == 0 && s.flush != nil:
		testenv.Check(m.t, s.flush())
	case choice == 1:
		testenv.Check(m.t, s.compact())
	case choice == 2:
		m.ingest(s, entries)
	case choice == 3 && s.replace != nil:
		m.replace(s, name(first), name(first+50), entries)
	case choice == 4 && s.replace != nil:
		m.replace(s, name(first), name(first+50), nil)
	case choice == 5:
		m.set(s.writer, name(first), strings.Repeat(sealLookAlikes(), m.random.IntN(300)))
	case choice == 6:
		for i := range m.random.IntN(500) {
			m.set(s.writer, name(i), string(binary.BigEndian.AppendUint64(nil, uint64(i))))
		}
	default:
		m.write(s.writer, pick(m.random, 1, 10, 300))
	}
}

func TestHealthyStoresOfRandomOptionsAndHistoriesAreRead(t *testing.T) {
	testenv.SkipUnderRace(t)
	seed := testenv.Seed(t)
	for round := range testenv.Scale(3, 18, 900) {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			m := &model{t, rand.New(rand.NewPCG(seed, uint64(round))), map[string]string{}}
			engine, open := randomOpener(t, m.random, round%3)
			dir := t.TempDir()
			for range 3 {
				s := open(dir)
				for range m.random.IntN(20) {
					m.randomStep(s)
				}
				if s.checkpoint != nil {
					checkpoint := filepath.Join(t.TempDir(), "checkpoint")
					testenv.Check(t, s.checkpoint(checkpoint))
					wantRead(t, engine, checkpoint, m.contents)
				}
				testenv.Check(t, s.close())
				if notes := wantRead(t, engine, dir, m.contents); notes != nil {
					t.Errorf("got the notes %q", notes)
				}
			}
		})
	}
}
