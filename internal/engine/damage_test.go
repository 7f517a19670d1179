package engine_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/layout"
)

const simDir = "/store"

func openSim(fs *simfs.FS, opts *Options) (*DB, error) {
	return openWith(simDir, opts, func(h *engine.Host) { h.FS = fs })
}

// image is the files of a store by name.
type image map[string][]byte

func imageOf(t testing.TB, fs vfs.FS) image { return imageAt(t, fs, simDir) }

func imageAt(t testing.TB, fs vfs.FS, dir string) image {
	names, err := fs.List(dir)
	testenv.Check(t, err)
	files := make(image)
	for _, name := range names {
		f, err := fs.Open(filepath.Join(dir, name))
		testenv.Check(t, err)
		files[name], err = io.ReadAll(io.NewSectionReader(f, 0, 1<<30))
		testenv.Check(t, errors.Join(err, f.Close()))
	}
	return files
}

func (files image) mount(t testing.TB) *simfs.FS {
	fs := simfs.New(1)
	testenv.Check(t, fs.Mkdir(simDir))
	for name, data := range files {
		testenv.Check(t, vfs.WriteFile(fs, filepath.Join(simDir, name), data))
	}
	return fs
}

func (files image) with(name string, data []byte) image {
	files = maps.Clone(files)
	if files[name] = data; data == nil {
		delete(files, name)
	}
	return files
}

func (files image) nameOf(t testing.TB, kind layout.Kind) string {
	for name := range files {
		if strings.HasSuffix(name, string(kind)) {
			return name
		}
	}
	t.Fatalf("the store has no %s file", kind)
	return ""
}

func flipped(data []byte, offset int) []byte {
	data = bytes.Clone(data)
	data[offset] ^= 1 << (offset % 8)
	return data
}

// rightOrCorrupt reads a store in every way. Each answer must be right or ErrCorrupt.
func rightOrCorrupt(fs *simfs.FS, opts *Options, want map[string]string) error {
	d, err := openSim(fs, opts)
	if err != nil {
		return unlessCorrupt(err)
	}
	defer func() { _ = d.Close() }()
	for i := range 30 {
		value, err := d.Get(numbered(i))
		if wanted, present := want[string(numbered(i))]; unlessCorrupt(err) != nil && (present || !errors.Is(err, ErrNotFound)) {
			return err
		} else if err == nil && (!present || string(value) != wanted) {
			return errors.New("Get gave a wrong value")
		}
	}
	all, err := readAll(d)
	for key, value := range all {
		if wanted, present := want[key]; !present || value != wanted {
			return errors.New("a scan gave a wrong entry")
		}
	}
	if err == nil && len(all) != len(want) {
		return errors.New("a scan missed entries")
	}
	return unlessCorrupt(err)
}

func unlessCorrupt(err error) error {
	if errors.Is(err, ErrCorrupt) {
		return nil
	}
	return err
}

func TestDamageAtAnyOffsetGivesTheRightAnswerOrErrCorrupt(t *testing.T) {
	fs, plan := simfs.New(1), testPlan(5, costmodel.VEST, costmodel.SSTable)
	d, err := openSim(fs, &Options{Plan: plan})
	testenv.Check(t, err)
	for round := range 4 { // two flushes merge into an SSTable, one stays VEST, and the rest is in the log
		for i := round; i < 30; i += round + 1 {
			testenv.Check(t, d.Put(numbered(i), numbered(100*round+i)))
		}
		testenv.Check(t, errors.Join(d.Delete(numbered(7*round)), d.DeleteRange(Range{Start: numbered(20 + 2*round), End: numbered(21 + 2*round)})))
		if round < 3 {
			testenv.Check(t, d.Flush())
			settle(d)
		}
	}
	want := contents(t, d)
	testenv.Check(t, d.Close())
	files := imageOf(t, fs)
	for _, name := range []string{layout.Manifest, files.nameOf(t, layout.Log), files.nameOf(t, layout.VEST), files.nameOf(t, layout.SSTable)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if _, err := openSim(files.with(name, nil).mount(t), nil); !errors.Is(err, ErrCorrupt) {
				t.Errorf("without the file, Open gives %v", err)
			}
			for offset := 0; offset < len(files[name]); offset += testenv.Stride(11) {
				for how, data := range map[string][]byte{"flipped": flipped(files[name], offset), "cut": files[name][:offset]} {
					opts := &Options{Plan: plan, MemoryLimit: 1 << 20, ReadOnly: offset%2 == 0, NoMmap: offset%3 == 0}
					if err := rightOrCorrupt(files.with(name, data).mount(t), opts, want); err != nil {
						t.Fatalf("%s at offset %d: %v", how, offset, err)
					}
				}
			}
		})
	}
}

// crashedLog returns a store that died with one log: steps that were synced one
// by one, and then one that was not. ends[n] is where step n ends in the log.
func crashedLog(t *testing.T, steps int) (files image, log string, ends []int) {
	fs := simfs.New(1)
	d, err := openSim(fs, nil)
	testenv.Check(t, err)
	ends = []int{0}
	for n := 1; n <= steps+1; n++ {
		testenv.Check(t, errors.Join(d.Sync(), applyStep(d, n)))
		ends = append(ends, int(d.Stats().LoggedBytes))
	}
	files = imageOf(t, fs)
	testenv.Check(t, d.Close())
	return files, files.nameOf(t, layout.Log), ends
}

func TestATornLastRecordIsGoneWholeAndLaterWritesSurvive(t *testing.T) {
	testenv.SkipUnderRace(t)
	files, log, ends := crashedLog(t, 5)
	for _, filler := range []byte{0, 0xa5} {
		for from := ends[5]; from < ends[6]; from += 7 {
			torn := append(bytes.Clone(files[log][:from]), bytes.Repeat([]byte{filler}, 300)...)
			fs := files.with(log, torn).mount(t)
			for _, want := range []int{5, 6} { // the second time round it has crashed again
				d, err := openSim(fs, &Options{MemoryLimit: 1 << 20})
				if testenv.Check(t, err); checkSteps(t, d) != want {
					t.Fatalf("torn at %d: the store is not at step %d", from, want)
				}
				testenv.Check(t, applyStep(d, want+1))
				fs.End(simfs.ErrKilled)
				_ = d.Close()
				fs = fs.Restart()
			}
		}
	}
}

func TestAFlipInTheSyncedMiddleOfTheLogNamesFileAndOffset(t *testing.T) {
	testenv.SkipUnderRace(t)
	files, log, ends := crashedLog(t, 5)
	for offset := ends[1]; offset < ends[5]; offset++ {
		_, err := openSim(files.with(log, flipped(files[log], offset)).mount(t), &Options{MemoryLimit: 1 << 20})
		if wantError(t, err, ErrCorrupt); !strings.Contains(err.Error(), log) || !strings.Contains(err.Error(), "offset") {
			t.Fatalf("flip at %d: %v", offset, err)
		}
	}
}

func TestCuttingAMappedRunUnderAnOpenStoreIsAnError(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not let a mapped file be cut")
	}
	dir := t.TempDir()
	d := openStore(t, dir, nil)
	fill(t, d, 5000)
	testenv.Check(t, d.Flush())
	contents(t, d) // every page has now passed its one check
	runs, err := filepath.Glob(filepath.Join(dir, "*.vest"))
	testenv.Check(t, err)
	testenv.Check(t, os.Truncate(runs[0], 64<<10))

	_, err = d.Get(numbered(4000))
	wantError(t, err, ErrCorrupt)
	_, err = d.MultiGet([][]byte{numbered(4000)})
	wantError(t, err, ErrCorrupt)
	it, err := d.NewIter(Range{})
	if testenv.Check(t, err); it.Last() {
		t.Error("Last found a key in the part that is gone")
	}
	wantError(t, it.Close(), ErrCorrupt)
	testenv.Check(t, d.Put(numbered(1), nil))
	wantError(t, d.Compact(t.Context(), Range{}), ErrCorrupt)
}

func TestAMergeDoesNotCopyADamagedSection(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, nil)
	fill(t, d, 5000)
	testenv.Check(t, d.Flush())
	runs, err := filepath.Glob(filepath.Join(dir, "*.vest"))
	testenv.Check(t, err)
	f, err := os.OpenFile(runs[0], os.O_WRONLY, 0)
	testenv.Check(t, err)
	_, err = f.WriteAt([]byte("damage"), 250_000) // after its pages were checked once
	testenv.Check(t, errors.Join(err, f.Close(), d.Put(numbered(1), nil)))
	wantError(t, d.Compact(t.Context(), Range{}), ErrCorrupt)
}

func TestCuttingTheMappedLogIsAnErrorAndWritesResume(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, nil)
	if testenv.Check(t, applyStep(d, 1)); runtime.GOOS != "linux" {
		t.Skip("only Linux maps the log")
	}
	logs, err := filepath.Glob(filepath.Join(dir, "*.wal"))
	testenv.Check(t, errors.Join(err, os.Truncate(logs[0], 0)))
	if applyStep(d, 2) == nil {
		t.Fatal("a write to pages that are gone succeeded")
	}
	testenv.Check(t, errors.Join(d.Flush(), applyStep(d, 2), d.Close()))
	if got := checkSteps(t, openStore(t, dir, nil)); got != 2 {
		t.Errorf("the store is at step %d", got)
	}
}

// Some file systems show the old contents of a block that a power cut kept from being written.
func TestTheBlocksOfAnOldLogInOneThatWasNeverSyncedAreATornTail(t *testing.T) {
	fs := simfs.New(1)
	d, err := openWith(simDir, nil, func(h *engine.Host) { h.FS, h.Tick = fs, time.Hour })
	testenv.Check(t, errors.Join(err, applyStep(d, 1)))
	early := imageOf(t, fs)
	testenv.Check(t, errors.Join(d.Flush(), applyStep(d, 2)))
	files := imageOf(t, fs)
	testenv.Check(t, d.Close())
	d, err = openSim(files.with(files.nameOf(t, layout.Log), early[early.nameOf(t, layout.Log)]).mount(t), nil)
	testenv.Check(t, err)
	if step := checkSteps(t, d); step != 1 {
		t.Errorf("the store is at step %d", step)
	}
	testenv.Check(t, d.Close())
}
