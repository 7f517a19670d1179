package migrate

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"testing"

	v1 "github.com/cockroachdb/pebble"

	"github.com/colomdb/colom/internal/dev/testenv"
)

type sample struct {
	engine Engine
	dir    string
	*model
}

// eachEngine runs a test on a small closed store for each library.
func eachEngine(t *testing.T, test func(*testing.T, sample)) {
	for name, open := range map[string]pebbleOpener{"Pebble v1": withV1(v1.Options{}), "Pebble v2": withV2(newestWithBlobs())} {
		t.Run(name, func(t *testing.T) {
			dir, m := closedPebble(t, open, 20)
			test(t, sample{Pebble, dir, m})
		})
	}
	t.Run("LevelDB", func(t *testing.T) {
		dir, m := closedLevelDB(t, 20)
		test(t, sample{LevelDB, dir, m})
	})
}

func readAll(engine Engine, dir string) (got map[string]string, notes []string, err error) {
	src, err := openSource(engine, dir)
	if err != nil {
		return nil, nil, err
	}
	defer src.close()
	got = map[string]string{}
	err = src.scan(func(key, value []byte) error {
		got[string(key)] = string(value)
		return nil
	})
	return got, src.notes, err
}

func TestNoFlippedBitChangesTheContentsInSilence(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		refused := 0
		for _, path := range glob(t, s.dir, "*") {
			intact, err := os.ReadFile(path)
			testenv.Check(t, err)
			for i := range min(len(intact), testenv.Scale(2, 24, 2000)) {
				at, bit := s.random.IntN(len(intact)), byte(1)<<s.random.IntN(8)
				if i%2 == 0 { // footers and last records are the weak spots
					at = len(intact) - 1 - at%64
				}
				rewrite(t, path, func(data []byte) []byte { data[at] ^= bit; return data })
				got, notes, err := readAll(s.engine, s.dir)
				if err != nil {
					refused++
				} else if notes == nil && !maps.Equal(got, s.contents) {
					t.Errorf("%s, byte %d of %d, bit %#x: got %d keys of %d, and no word", filepath.Base(path), at, len(intact), bit, len(got), len(s.contents))
				}
				testenv.Check(t, os.WriteFile(path, intact, 0o644))
			}
		}
		if refused == 0 {
			t.Error("no damage was noticed")
		}
	})
}

func TestADamagedFileIsNamedAndNothingIsLeftBehind(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		for _, pattern := range []string{"*.log", "MANIFEST-*", "*.[sl][sd][tb]"} {
			dir := image(t, s.dir)
			path := newest(t, dir, pattern)
			rewrite(t, path, func(data []byte) []byte { data[100] ^= 1; return data })
			name := filepath.Base(path)
			wantRefused(t, newJob(t, s.engine, dir), "cannot migrate "+dir, name[:len(name)-len(filepath.Ext(name))])
		}
	})
}

func TestAMissingFileIsNamed(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		for _, pattern := range []string{"MANIFEST-*", "*.[sl][sd][tb]", "*.blob"} {
			dir := image(t, s.dir)
			paths, err := filepath.Glob(filepath.Join(dir, pattern))
			testenv.Check(t, err)
			if len(paths) > 0 {
				name := filepath.Base(paths[len(paths)-1])
				testenv.Check(t, os.Remove(filepath.Join(dir, name)))
				wantRefused(t, newJob(t, s.engine, dir), name[:len(name)-len(filepath.Ext(name))])
			}
		}
	})
}

func TestAStoreWithoutItsLogsGetsANote(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		for _, path := range glob(t, s.dir, "*.log") {
			testenv.Check(t, os.Remove(path))
		}
		report, err := run(t.Context(), t, newJob(t, s.engine, s.dir))
		testenv.Check(t, err)
		wantNote(t, report, "has no log")
	})
}

func TestAGapBetweenLogsIsRefused(t *testing.T) {
	dir, _ := logsOnly(t)
	testenv.Check(t, os.Remove(filepath.Join(dir, "000004.log")))
	wantRefused(t, newJob(t, LevelDB, dir), "000005.log", "writes 201 to 400 are missing")
}

func TestAWriteThatACrashCutShortIsLeftOutWithANote(t *testing.T) {
	const last = "the last write"
	eachEngine(t, func(t *testing.T, s sample) {
		if s.engine == LevelDB {
			store, w := openGoLevelDB(t, s.dir, nil)
			s.write(w, 5)
			testenv.Check(t, w.set([]byte("lost"), []byte(last)))
			testenv.Check(t, store.Close())
		} else {
			open := withV2(newestWithBlobs())
			if !absent(filepath.Join(s.dir, "CURRENT")) {
				open = withV1(v1.Options{})
			}
			store := open(t, s.dir)
			s.write(store.writer, 5)
			testenv.Check(t, store.set([]byte("lost"), []byte(last)))
			testenv.Check(t, store.close())
		}
		log := newest(t, s.dir, "*.log")
		for _, change := range []func([]byte) []byte{
			func(data []byte) []byte { return data[:bytes.Index(data, []byte(last))+3] },
			func(data []byte) []byte { return append(data, make([]byte, 40_000)...) },
		} {
			rewrite(t, log, change)
			wantNote(t, wantMigrated(t, newJob(t, s.engine, s.dir), s.contents), filepath.Base(log)+" ends in an unfinished record")
		}
	})
}

func TestAManifestThatACrashCutShortIsRead(t *testing.T) {
	eachEngine(t, func(t *testing.T, s sample) {
		rewrite(t, newest(t, s.dir, "MANIFEST-*"), func(data []byte) []byte { return append(data, 1, 2, 3, 4, 50, 0, 1, 2, 9) })
		wantNote(t, wantMigrated(t, newJob(t, s.engine, s.dir), s.contents), "ends in an unfinished record")
	})
}

func TestAPanicInALibraryIsAnError(t *testing.T) {
	src := source{dir: "old", read: func(visitor) error {
		pebbleLogger{}.Fatalf("table %d is gone", 7)
		return nil
	}}
	wantError(t, src.scan(nil), "cannot migrate old: table 7 is gone")
}
