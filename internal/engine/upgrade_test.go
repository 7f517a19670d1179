package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// goldenImage returns a store of format 1. Package golden checks what these hold.
func goldenImage(t *testing.T, name string) image {
	return imageAt(t, vfs.OS{}, filepath.Join("..", "dev", "golden", "testdata", "v1", name))
}

func openGolden(fs *simfs.FS, readOnly bool) (*DB, error) {
	written := func() time.Time { return time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC) }
	return openSim(fs, &Options{ReadOnly: readOnly, MemoryLimit: 1 << 20, MemtableSize: 8 << 10, Now: written})
}

// mountDurably is mount for a test that cuts the power.
func (files image) mountDurably(t *testing.T, seed uint64) *simfs.FS {
	fs := simfs.New(seed)
	testenv.Check(t, plant(fs, simDir, files))
	return fs
}

func readGolden(fs *simfs.FS, readOnly bool) (map[string]string, error) {
	d, err := openGolden(fs, readOnly)
	if err != nil {
		return nil, err
	}
	all, err := readStore(d)
	return all, errors.Join(err, d.Close())
}

// checkStillOld requires what the first release needs of a store whose manifest is still its own.
func checkStillOld(before, after image) error {
	for name, data := range before {
		if !bytes.Equal(after[name], data) {
			return fmt.Errorf("%s has changed, though the store is still of format 1", name)
		}
	}
	for name := range after {
		if f, _ := layout.Parse(name); f.Tag != (layout.Tag{}) {
			return fmt.Errorf("a store of format 1 holds %s", name)
		}
	}
	return nil
}

// upgradeUntil upgrades a store and writes to it, with a fault at one call. It returns the
// disk as the next process finds it, and whether the write was synced.
func upgradeUntil(fs *simfs.FS, at int64, result error) (_ *simfs.FS, synced, reached bool) {
	var calls atomic.Int64
	fs.SetHook(func(simfs.Op, string) error {
		if calls.Add(1) == at {
			return result
		}
		return nil
	})
	if d, err := openGolden(fs, false); err == nil {
		synced = d.Put([]byte("new"), []byte("1")) == nil && d.Sync() == nil && !fs.Ended()
		fs.End(simfs.ErrPowerCut)
		_ = d.Close()
	}
	fs.End(simfs.ErrPowerCut)
	return fs.Restart(), synced, calls.Load() >= at
}

func TestTheUpgradeSurvivesAFaultAtEveryCall(t *testing.T) {
	seed := testenv.Seed(t)
	for _, name := range []string{"killed", "sstable"} {
		for _, result := range []error{simfs.ErrPowerCut, simfs.ErrKilled, errInjected} {
			t.Run(fmt.Sprint(name, ", ", result), func(t *testing.T) {
				t.Parallel()
				old := goldenImage(t, name)
				want, err := readGolden(old.mount(t), true)
				testenv.Check(t, err)
				versions := make(map[int]int)
				for at, reached := int64(1), true; reached; at += int64(testenv.Stride(7)) {
					var (
						fs     *simfs.FS
						synced bool
					)
					fs, synced, reached = upgradeUntil(old.mountDurably(t, seed+uint64(at)), at, result)
					state, err := manifest.Decode(imageOf(t, fs)[layout.Manifest])
					testenv.Check(t, err)
					versions[state.Version()]++
					if state.Version() == 1 {
						testenv.Check(t, checkStillOld(old, imageOf(t, fs)))
					}
					// The next try is cut too, at the same call.
					fs, syncedAgain, _ := upgradeUntil(fs, at, simfs.ErrPowerCut)
					for _, readOnly := range []bool{true, false} {
						got, err := readGolden(fs, readOnly)
						if (synced || syncedAgain) && got["new"] != "1" {
							t.Fatalf("call %d: a synced write is lost: %v", at, err)
						}
						delete(got, "new")
						if err != nil || !maps.Equal(got, want) {
							t.Fatalf("call %d: %d of %d keys, %v", at, len(got), len(want), err)
						}
					}
				}
				if versions[1] == 0 || versions[2] == 0 {
					t.Errorf("the faults left these versions: %v", versions)
				}
			})
		}
	}
}

func TestARunOfFormatOneIsKnownByItsContentsAfterTheUpgrade(t *testing.T) {
	// Two stores of format 1 whose runs have one name, one size and one summary.
	var olds [2]image
	for i := range olds {
		fs := simfs.New(1)
		d, err := openWith("/source", nil, func(h *engine.Host) { h.FS = fs })
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(d.Put([]byte("a"), numbered(i)), engine.Of(d).CheckpointAs(simDir, 1), d.Close()))
		olds[i] = imageOf(t, fs)
	}
	name, fs := olds[0].nameOf(t, layout.VEST), olds[0].mount(t)
	d, err := openWith(simDir, nil, func(h *engine.Host) { h.FS = fs })
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(d.Checkpoint("/copy"), d.Close()))
	upgraded := imageOf(t, fs)
	if !bytes.Equal(upgraded[name], olds[0][name]) || imageAt(t, fs, "/copy")[name] != nil {
		t.Errorf("the upgrade must keep %s as it is, and a checkpoint give it a name of its own", name)
	}
	_, err = openSim(upgraded.with(name, olds[1][name]).mount(t), nil)
	wantError(t, err, ErrCorrupt)
	if !strings.Contains(err.Error(), name) {
		t.Errorf("got %v", err)
	}
}

func TestTheManifestOfFormatOneIsRefusedBesideLaterFiles(t *testing.T) {
	old := goldenImage(t, "killed")
	fs := old.mount(t)
	d, err := openGolden(fs, false)
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(d.Put([]byte("new"), nil), d.Close()))
	mixed := imageOf(t, fs)
	maps.Copy(mixed, old)
	_, err = openGolden(mixed.mount(t), false)
	wantError(t, err, ErrCorrupt)
}
