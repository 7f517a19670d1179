// These tests use the engine through its public face, as programs do. export_test.go shows
// them what they need of its insides.
package engine_test

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

// The crash tests open thousands of tiny stores, and would spend half their time collecting.
func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	m.Run()
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// unsyncedFS is the real file system without its syncs, for tests that never
// cut the power and would otherwise spend their time waiting for the disk.
type unsyncedFS struct{ vfs.OS }

type unsyncedFile struct{ vfs.File }

type unsyncedDir struct{ vfs.Dir }

func (fs unsyncedFS) OpenDir(path string) (vfs.Dir, error) {
	dir, err := fs.OS.OpenDir(path)
	return unsyncedDir{dir}, err
}

func (d unsyncedDir) Create(name string) (vfs.File, error) {
	f, err := d.Dir.Create(name)
	return unsyncedFile{f}, err
}

func (unsyncedDir) Sync() error { return nil }

func (unsyncedFS) SyncDir(string) error { return nil }

func (unsyncedFile) Sync() error { return nil }

// testClock is a clock that moves only when it is told to.
type testClock struct{ nanos atomic.Int64 }

func (c *testClock) now() time.Time { return time.Unix(1e9, c.nanos.Load()) }

func keyspace(t testing.TB, d *DB, name string) *Keyspace {
	t.Helper()
	k, err := d.Keyspace(name)
	testenv.Check(t, err)
	return k
}

// findKeyspace creates none. If the store has been closed, it gives one that says so.
func findKeyspace(d *DB, name string) *Keyspace {
	k, _ := engine.Of(d).FindKeyspace(name)
	return (*Keyspace)(cmp.Or(k, engine.Of(d).Default()))
}

// openWith opens a store after adjust, which may be nil, has changed its host.
func openWith(dir string, opts *Options, adjust func(*engine.Host)) (*DB, error) {
	var hosted Options
	if opts != nil {
		hosted = *opts
	}
	host := engine.Host{FS: unsyncedFS{}}
	if adjust != nil {
		adjust(&host)
	}
	engine.SetHost(&hosted, host)
	return Open(dir, &hosted)
}

// openStore opens a store that is closed at the end of the test.
func openStore(t testing.TB, dir string, opts *Options) *DB {
	t.Helper()
	d, err := openWith(dir, opts, nil)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

// testPlan has five levels, tiered before the boundary, with formats in turn.
func testPlan(boundary int, formats ...costmodel.Format) *costmodel.Plan {
	plan := &costmodel.Plan{Ratio: 2}
	for i := range 5 {
		level := costmodel.Level{Format: formats[i%len(formats)], Policy: costmodel.Tiered, FilterBits: 10 * ((i + 1) % 3)}
		if i >= boundary {
			level.Policy = costmodel.Leveled
		}
		plan.Levels = append(plan.Levels, level)
	}
	return plan
}

// await waits for a condition of the background work.
func await(d *DB, condition func(engine.Activity) bool) { engine.Of(d).Await(condition) }

// settle waits until no flush or compaction is running.
func settle(d *DB) { await(d, func(s engine.Activity) bool { return !s.Busy }) }

func numbered(i int) []byte { return fmt.Appendf(nil, "key%08d", i) }

// contents returns all that a view holds.
func contents(t testing.TB, view interface{ NewIter(Range) (*Iter, error) }) map[string]string {
	t.Helper()
	it, err := view.NewIter(Range{})
	testenv.Check(t, err)
	all := make(map[string]string)
	for it.Next() {
		all[string(it.Key())] = string(it.Value())
	}
	testenv.Check(t, it.Close())
	return all
}

func totals(d *DB) (sum LevelStats) {
	for _, l := range d.Stats().Levels {
		sum.Runs += l.Runs
		sum.Entries += l.Entries
		sum.SizeBytes += l.SizeBytes
		sum.VESTFiles += l.VESTFiles
		sum.SSTableFiles += l.SSTableFiles
	}
	return sum
}
