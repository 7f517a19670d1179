package salvage_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/salvage"
)

func key(i int) []byte { return fmt.Appendf(nil, "key%06d", i) }

// build makes a closed store of two runs and a log, and returns its contents.
func build(t *testing.T, format costmodel.Format, keys int) (dir string, want map[string]string) {
	dir, rng := t.TempDir(), rand.NewChaCha8([32]byte{})
	plan := &costmodel.Plan{Ratio: 8, Levels: []costmodel.Level{{Format: format, Policy: costmodel.Tiered, FilterBits: 10}}}
	d, err := db.Open(dir, &db.Options{Plan: plan})
	testenv.Check(t, err)
	for round, step := range []int{1, 3, 50} {
		for i := 0; i < keys; i += step {
			value := make([]byte, 20)
			_, _ = rng.Read(value)
			testenv.Check(t, d.Put(key(i), value))
		}
		testenv.Check(t, errors.Join(d.Delete(key(round+1)), d.DeleteRange(db.Range{Start: key(10 * round), End: key(10*round + 4)})))
		if round < 2 {
			testenv.Check(t, d.Flush())
		}
	}
	testenv.Check(t, d.Close())
	return dir, contents(t, dir)
}

func contents(t *testing.T, dir string) map[string]string {
	d, err := db.Open(dir, &db.Options{ReadOnly: true})
	testenv.Check(t, err)
	it, err := d.NewIter(db.Range{})
	testenv.Check(t, err)
	all := make(map[string]string)
	for it.Next() {
		all[string(it.Key())] = string(it.Value())
	}
	testenv.Check(t, errors.Join(it.Close(), d.Close()))
	return all
}

func files(t *testing.T, dir string) map[string][]byte {
	names, err := vfs.OS{}.List(dir)
	testenv.Check(t, err)
	all := make(map[string][]byte)
	for _, name := range names {
		all[name], err = os.ReadFile(filepath.Join(dir, name))
		testenv.Check(t, err)
	}
	return all
}

// flip flips a bit; a second call undoes it.
func flip(t *testing.T, path string, offset int) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	testenv.Check(t, err)
	b := make([]byte, 1)
	_, err = f.ReadAt(b, int64(offset))
	testenv.Check(t, err)
	_, err = f.WriteAt([]byte{b[0] ^ 4}, int64(offset))
	testenv.Check(t, errors.Join(err, f.Close()))
}

func TestVerifyNamesTheFileOfAnyFlippedByte(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
		dir, _ := build(t, format, 30)
		if report, err := salvage.Verify(t.Context(), vfs.OS{}, dir); err != nil || len(report.Damage) > 0 || report.Entries == 0 {
			t.Fatalf("a sound store gave %+v, %v", report, err)
		}
		for name, data := range files(t, dir) {
			if strings.HasSuffix(name, ".wal") {
				data = data[:len(data)-24] // nothing depends on the seal of a closed store
			}
			for offset := 0; offset < len(data); offset += testenv.Scale(23, 3, 1) {
				flip(t, filepath.Join(dir, name), offset)
				report, err := salvage.Verify(t.Context(), vfs.OS{}, dir)
				if err != nil || len(report.Damage) != 1 || report.Damage[0].File != name {
					t.Fatalf("a flip at %d of %s gave %+v, %v", offset, name, report.Damage, err)
				}
				flip(t, filepath.Join(dir, name), offset)
			}
		}
	}
}

// repair also checks that the original is untouched, and the new store sound.
func repair(t *testing.T, dir string) (salvage.Report, map[string]string) {
	before, into := files(t, dir), filepath.Join(t.TempDir(), "new")
	report, err := salvage.Repair(t.Context(), vfs.OS{}, dir, into)
	if testenv.Check(t, err); !maps.EqualFunc(before, files(t, dir), bytes.Equal) {
		t.Fatal("the repair changed the original")
	}
	if sound, err := salvage.Verify(t.Context(), vfs.OS{}, into); err != nil || len(sound.Damage) > 0 {
		t.Fatalf("the new store gave %+v, %v", sound.Damage, err)
	}
	return report, contents(t, into)
}

func TestRepairGetsEveryKeyRightOutsideTheRangesItNames(t *testing.T) {
	testenv.SkipUnderRace(t)
	const keys = 9000
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
		dir, want := build(t, format, keys)
		runs, err := filepath.Glob(filepath.Join(dir, "*.*st"))
		testenv.Check(t, err)
		for round := range testenv.Scale(2, 6, 100) {
			path := runs[round%2]
			offset := rng.IntN(len(files(t, dir)[filepath.Base(path)]) / 2)
			flip(t, path, offset)
			report, got := repair(t, dir)
			if len(report.Damage) != 1 || report.Damage[0].Keys == nil || report.Damage[0].Uncovers != (round%2 == 1) {
				t.Fatalf("a flip at %d of %s gave %+v", offset, path, report.Damage)
			}
			named := 0
			for i := range keys {
				if report.Damage[0].Keys.Contains(key(i)) {
					named++
				} else if got[string(key(i))] != want[string(key(i))] {
					t.Fatalf("%s is wrong, outside %v", key(i), report.Damage[0].Keys)
				}
			}
			if named == 0 || named > keys*3/4 {
				t.Errorf("%v: one flip cost %d keys", format, named)
			}
			flip(t, path, offset)
		}
	}
}

func TestRepairNeedsNoManifest(t *testing.T) {
	dir, want := build(t, costmodel.VEST, 3000)
	testenv.Check(t, os.Remove(filepath.Join(dir, "MANIFEST")))
	report, got := repair(t, dir)
	if !maps.Equal(got, want) || len(report.Damage) != 1 || !report.Damage[0].Uncovers {
		t.Errorf("salvaged %d of %d keys, and reported %+v", len(got), len(want), report.Damage)
	}
}

func TestRepairKeepsTheBatchesAfterADamagedOne(t *testing.T) {
	dir, want := build(t, costmodel.VEST, 3000)
	logs, err := filepath.Glob(filepath.Join(dir, "*.wal"))
	testenv.Check(t, err)
	flip(t, logs[0], 1000)
	report, got := repair(t, dir)
	wrong := slices.DeleteFunc(slices.Collect(maps.Keys(want)), func(key string) bool { return got[key] == want[key] })
	if len(wrong) != 1 || len(report.Damage) != 1 || !strings.Contains(report.Damage[0].Cause.Error(), "1 logged write") {
		t.Errorf("%v are wrong, and the report is %+v", wrong, report.Damage)
	}
}

func TestRepairKeepsKeyspacesAndLoadsAndNamesThemAnewWithoutAManifest(t *testing.T) {
	dir := t.TempDir()
	d, err := db.Open(dir, nil)
	testenv.Check(t, err)
	kept, err := d.Keyspace("kept")
	testenv.Check(t, errors.Join(err, kept.Put(key(1), []byte("older"))))
	l, err := kept.NewLoader(nil)
	testenv.Check(t, errors.Join(err, l.Put(key(1), []byte("loaded")), l.Commit(t.Context()), kept.Put(key(2), nil), d.Close()))
	for _, name := range []string{"kept", "recovered_1"} {
		into := filepath.Join(t.TempDir(), "new")
		report, err := salvage.Verify(t.Context(), vfs.OS{}, dir)
		if testenv.Check(t, err); (len(report.Damage) == 0) != (name == "kept") {
			t.Errorf("verify found %v", report.Damage)
		}
		_, err = salvage.Repair(t.Context(), vfs.OS{}, dir, into)
		testenv.Check(t, errors.Join(err, os.RemoveAll(filepath.Join(dir, "MANIFEST"))))
		d, err := db.Open(into, &db.Options{ReadOnly: true})
		testenv.Check(t, err)
		k, err := d.Keyspace(name)
		testenv.Check(t, err)
		if values, err := k.MultiGet([][]byte{key(1), key(2)}); err != nil || string(values[0]) != "loaded" || values[1] == nil {
			t.Errorf("%s holds %q, %v", name, values, err)
		}
		testenv.Check(t, d.Close())
	}
}
