package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/layout"
)

func TestAfterAnIOErrorReadsGoOnAndWritesResumeUnasked(t *testing.T) {
	for _, c := range []struct {
		name, suffix string
		op           simfs.Op
		noMmap       bool
	}{
		{"a log write stops halfway", ".wal", simfs.Write, true},
		{"the first sync of a log fails", ".wal", simfs.Sync, false},
		{"the disk fills during a put", ".wal", simfs.Allocate, false},
		{"the disk fills during a flush", ".vest", simfs.Write, false},
		{"the disk fills during a manifest update", ".tmp", simfs.Write, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			fs, opts := simfs.New(1), &Options{Sync: true, MemtableSize: 16 << 10, NoMmap: c.noMmap}
			d, err := openSim(fs, opts)
			testenv.Check(t, err)
			testenv.Check(t, errors.Join(applyStep(d, 1), d.Flush()))
			broken := make(map[string]bool)
			hook := func(faulty bool) simfs.Hook {
				return func(op simfs.Op, path string) error {
					if broken[path] && c.suffix == ".wal" && (op == simfs.Write || op == simfs.Allocate) {
						t.Errorf("%s is written after it failed", path)
					}
					if faulty && op == c.op && strings.HasSuffix(path, c.suffix) {
						broken[path] = true
						return syscall.ENOSPC
					}
					return nil
				}
			}
			fs.SetHook(hook(true))
			n := 1
			for err == nil {
				n++
				err = applyStep(d, n)
			}
			if wantError(t, err, syscall.ENOSPC); checkSteps(t, d) < n-1 {
				t.Fatal("an acknowledged step cannot be read")
			}
			fs.SetHook(hook(false))
			await(d, func(s engine.Activity) bool { return s.Refusal == nil })
			testenv.Check(t, errors.Join(applyStep(d, n), applyStep(d, n+1)))
			fs.End(simfs.ErrPowerCut)
			_ = d.Close()
			d, err = openSim(fs.Restart(), opts)
			if testenv.Check(t, err); checkSteps(t, d) != n+1 {
				t.Errorf("the store is not at step %d", n+1)
			}
			testenv.Check(t, d.Close())
		})
	}
}

func TestAnOpenOnAFullDiskMakesRoomByRemovingUnfinishedRuns(t *testing.T) {
	const unfinished = "00000900.vest"
	files, _, _ := crashedLog(t, 5)
	fs, full := files.with(unfinished, []byte("half")).mount(t), true
	fs.SetHook(func(op simfs.Op, path string) error {
		if full = full && (op != simfs.Remove || filepath.Base(path) != unfinished); full && op == simfs.Write {
			return syscall.ENOSPC
		}
		return nil
	})
	d, err := openSim(fs, nil)
	if testenv.Check(t, err); checkSteps(t, d) != 6 {
		t.Error("the log was not replayed")
	}
	testenv.Check(t, d.Close())
}

func TestFailedRenamesLeaveNoPileOfRuns(t *testing.T) {
	fs := simfs.New(1)
	d, err := openSim(fs, nil)
	testenv.Check(t, errors.Join(err, applyStep(d, 1)))
	fs.SetHook(func(op simfs.Op, _ string) error {
		if op == simfs.Rename {
			return errInjected
		}
		return nil
	})
	for range 10 {
		wantError(t, d.Flush(), errInjected)
	}
	if names, _ := fs.List(simDir); len(names) > 5 {
		t.Errorf("the directory holds %v", names)
	}
	fs.SetHook(nil)
	testenv.Check(t, errors.Join(d.Flush(), d.Close()))
}

func TestUnsyncedWritesAreSyncedInTheBackground(t *testing.T) {
	fs, synced := simfs.New(1), make(chan struct{}, 1)
	d, err := openWith(simDir, nil, func(h *engine.Host) { h.FS, h.Tick = fs, time.Millisecond })
	testenv.Check(t, err)
	fs.SetHook(func(op simfs.Op, path string) error {
		if op == simfs.Sync && strings.HasSuffix(path, ".wal") {
			select {
			case synced <- struct{}{}:
			default:
			}
		}
		return nil
	})
	testenv.Check(t, applyStep(d, 1))
	<-synced
	testenv.Check(t, d.Close())
	if engine.DefaultTick >= time.Second {
		t.Errorf("the default tick of %v cannot keep the promise of one second", engine.DefaultTick)
	}
}

func TestAReadOnlyOpenWritesNothingAndReplaysTheLog(t *testing.T) {
	files, _, _ := crashedLog(t, 5)
	for _, files := range []image{files, files.with(layout.Lock, nil)} {
		fs := files.mount(t)
		fs.SetHook(func(op simfs.Op, path string) error {
			if op.Changes() {
				t.Errorf("%s %s on read-only media", op, path)
			}
			return nil
		})
		d, err := openSim(fs, &Options{ReadOnly: true})
		if testenv.Check(t, err); checkSteps(t, d) != 6 {
			t.Error("the log was not replayed")
		}
		wantError(t, d.Flush(), ErrReadOnly)
		if testenv.Check(t, d.Close()); len(imageOf(t, fs)) != len(files) {
			t.Error("the directory has changed")
		}
	}
}

func TestOurLeftoversGoAfterRecoveryAndAUsersFilesStay(t *testing.T) {
	files, log, ends := crashedLog(t, 5)
	ours, theirs := []string{layout.ManifestTemp, "00000900.vest"}, []string{"notes.tmp", "backup.vest", "000900.sst"}
	for _, name := range slices.Concat(ours, theirs) {
		files[name] = []byte("half")
	}
	damaged := files.with(log, flipped(files[log], ends[2])).mount(t)
	if _, err := openSim(damaged, nil); err == nil || len(imageOf(t, damaged)) != len(files) {
		t.Errorf("a recovery that gave %v changed the directory", err)
	}
	fs := files.mount(t)
	d, err := openSim(fs, nil)
	testenv.Check(t, errors.Join(err, d.Close()))
	left := imageOf(t, fs)
	for _, name := range slices.Concat(ours, theirs) {
		if (left[name] != nil) != slices.Contains(theirs, name) {
			t.Errorf("%s: the directory now holds %v", name, slices.Sorted(maps.Keys(left)))
		}
	}
}

// The simulated file system, like Windows, refuses to remove a file in use.
func TestARunIsRemovedOnceUnusedAndAFailedRemovalIsTriedAgain(t *testing.T) {
	fs := simfs.New(1)
	d, err := openSim(fs, nil)
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(applyStep(d, 1), d.Flush()))
	old := imageOf(t, fs).nameOf(t, layout.VEST)
	it, err := d.NewIter(Range{})
	testenv.Check(t, errors.Join(err, applyStep(d, 2), d.Compact(t.Context(), Range{})))
	if !it.Last() || string(it.Value()) != "1" {
		t.Errorf("the iterator reads %q after the compaction", it.Value())
	}
	var removals atomic.Int32
	fs.SetHook(func(op simfs.Op, path string) error {
		if op == simfs.Remove && filepath.Base(path) == old && removals.Add(1) == 1 {
			return syscall.EACCES
		}
		return nil
	})
	testenv.Check(t, it.Close())
	engine.Of(d).Sweep()
	testenv.Check(t, d.Close())
	if imageOf(t, fs)[old] != nil || removals.Load() != 2 {
		t.Errorf("%s is still there after %d attempts", old, removals.Load())
	}
}

// gatedFS holds each compaction at its first file until a result is sent.
type gatedFS struct {
	unsyncedFS
	gate <-chan struct{}
}

type gatedDir struct {
	vfs.Dir
	gate <-chan struct{}
}

func (fs gatedFS) OpenDir(path string) (vfs.Dir, error) {
	dir, err := fs.unsyncedFS.OpenDir(path)
	return gatedDir{dir, fs.gate}, err
}

func (d gatedDir) Create(name string) (vfs.File, error) {
	if calledBy(compaction.Run) {
		<-d.gate
		return nil, errInjected
	}
	return d.Dir.Create(name)
}

func TestAStalledWriterHasWorkRunningAndWakesOnCloseOrAnError(t *testing.T) {
	for _, want := range []error{ErrClosed, errInjected} {
		gate, result := make(chan struct{}), make(chan error)
		d, err := openWith(t.TempDir(), &Options{MemtableSize: 4 << 10}, func(h *engine.Host) { h.FS = gatedFS{gate: gate} })
		testenv.Check(t, err)
		go func() {
			var err error
			for n := 1; err == nil; n++ {
				err = applyStep(d, n)
			}
			result <- err
		}()
		await(d, func(s engine.Activity) bool {
			if s.Pressure >= engine.StopPressure && s.Merges == 0 {
				t.Error("writers are stopped, and no compaction runs")
			}
			return s.Pressure >= engine.StopPressure
		})
		var closing sync.WaitGroup
		if errors.Is(want, ErrClosed) {
			closing.Go(func() { _ = d.Close() })
			wantError(t, <-result, want)
			close(gate)
		} else {
			close(gate)
			wantError(t, <-result, want)
			testenv.Check(t, d.Close())
		}
		closing.Wait()
	}
}

func TestCallsThatRaceWithCloseGetAResultOrErrClosed(t *testing.T) {
	before := runtime.NumGoroutine()
	for round := range 20 {
		d := openStore(t, t.TempDir(), &Options{MemtableSize: 16 << 10, NoMmap: round%2 == 1, Plan: testPlan(2, costmodel.VEST, costmodel.SSTable)})
		fill(t, d, 300)
		outliving, err := d.NewIter(Range{})
		if testenv.Check(t, err); !outliving.First() {
			t.Fatal(outliving.Err())
		}
		value := string(outliving.Value())
		var callers, started sync.WaitGroup
		for _, call := range []func() error{
			func() error { return d.Put(numbered(1), nil) },
			func() error { _, err := d.Get(numbered(2)); return err },
			func() error { _, err := readAll(d); return err },
			d.Sync, d.Flush,
			func() error { d.Stats(); return d.Compact(t.Context(), Range{}) },
		} {
			started.Add(1)
			callers.Go(func() {
				err := call()
				for started.Done(); err == nil; runtime.Gosched() {
					err = call()
				}
				if !errors.Is(err, ErrClosed) {
					t.Errorf("a call that raced with Close: %v", err)
				}
			})
		}
		started.Wait()
		testenv.Check(t, d.Close())
		if callers.Wait(); string(outliving.Value()) != value {
			t.Error("an iterator's value changed when the store closed")
		}
		for outliving.Next() {
		}
		wantError(t, outliving.Close(), ErrClosed)
	}
	// A goroutine that has signalled its end may take a moment to be gone.
	for tries := 0; runtime.NumGoroutine() > before; tries++ {
		if runtime.Gosched(); tries == 10_000_000 {
			t.Fatalf("%d goroutines are left, from %d", runtime.NumGoroutine(), before)
		}
	}
}

func TestCheckpointsAreConsistentWhileWritesGoOn(t *testing.T) {
	d := openStore(t, t.TempDir(), &Options{MemtableSize: 32 << 10})
	var (
		writer       sync.WaitGroup
		acknowledged atomic.Int64
	)
	const steps = 3000
	writer.Go(func() {
		for n := 1; n <= steps; n++ {
			if err := applyStep(d, n); err != nil {
				t.Error(err)
			}
			acknowledged.Store(int64(n))
		}
	})
	defer writer.Wait()
	for i, before := 0, 0; before < steps; i++ {
		before = int(acknowledged.Load())
		dir := filepath.Join(t.TempDir(), fmt.Sprint("copy", i))
		testenv.Check(t, d.Checkpoint(dir))
		if d.Checkpoint(dir) == nil {
			t.Fatal("a checkpoint overwrote another")
		}
		copied := openStore(t, dir, nil)
		n := checkSteps(t, copied)
		if n < before {
			t.Fatalf("the checkpoint is at step %d, and began after step %d", n, before)
		}
		testenv.Check(t, errors.Join(applyStep(copied, n+1), copied.Close()))
	}
}
