package migrate

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "github.com/cockroachdb/pebble"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/record"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// sealLookAlikes returns the bytes that would end each of the first logs of a store.
func sealLookAlikes() string {
	var value []byte
	for number := range uint32(40) {
		value = append(value, 0, 0, 0, 0, 0, 0, 5)
		value = binary.LittleEndian.AppendUint32(value, number)
	}
	return string(value)
}

func eachLogFormat(t *testing.T, test func(*testing.T, pebbleOpener)) {
	const memTableBytes = 256 << 10
	for name, open := range map[string]pebbleOpener{
		"v1":        withV1(v1.Options{MemTableSize: memTableBytes}),
		"v2":        withV2(pebble.Options{MemTableSize: memTableBytes}),
		"v2 newest": withV2(pebble.Options{MemTableSize: memTableBytes, FormatMajorVersion: pebble.FormatNewest}),
	} {
		t.Run(name, func(t *testing.T) { test(t, open) })
	}
}

// wantRead returns the notes.
func wantRead(t *testing.T, engine Engine, dir string, want map[string]string) []string {
	t.Helper()
	got, notes, err := readAll(engine, dir)
	testenv.Check(t, err)
	if !maps.Equal(got, want) {
		t.Fatalf("read %d keys that differ from the %d written", len(got), len(want))
	}
	return notes
}

func TestCountersInAReusedLogAreNoDamage(t *testing.T) {
	testenv.SkipUnderRace(t)
	eachLogFormat(t, func(t *testing.T, open pebbleOpener) {
		dir, m := t.TempDir(), newModel(t)
		s := open(t, dir)
		for i := range uint64(31_000) {
			value := binary.BigEndian.AppendUint64(nil, i%2000)
			value = binary.BigEndian.AppendUint64(value, 7)
			m.set(s.writer, fmt.Sprintf("key%06d", i), string(value))
		}
		testenv.Check(t, s.close())
		if report := wantMigrated(t, newJob(t, Pebble, dir), m.contents); report.Notes != nil {
			t.Errorf("got the notes %q", report.Notes)
		}
	})
}

// withReusedLog returns a store whose log is written over the given values.
func withReusedLog(t *testing.T, open pebbleOpener, dir string, m *model, value string) pebbleStore {
	s := open(t, dir)
	for range 3 {
		for i := range 100 {
			m.set(s.writer, fmt.Sprint("old", i), value)
		}
		testenv.Check(t, s.flush())
	}
	return s
}

func TestValuesThatLookLikeTheEndOfALogAreNoDamage(t *testing.T) {
	eachLogFormat(t, func(t *testing.T, open pebbleOpener) {
		dir, m := t.TempDir(), newModel(t)
		s := withReusedLog(t, open, dir, m, sealLookAlikes())
		for range 12 {
			m.write(s.writer, 1)
			testenv.Check(t, s.sync())
			wantRead(t, Pebble, image(t, dir), m.contents)
		}
		testenv.Check(t, s.close())
		if notes := wantRead(t, Pebble, dir, m.contents); notes != nil {
			t.Errorf("got the notes %q", notes)
		}
	})
}

func TestValuesThatAreLogsThemselvesAreNoDamage(t *testing.T) {
	var value strings.Builder
	for number := range 20 {
		log := newLogWriter(record.NewLogWriter, &value, number)
		_, err := log.WriteRecord([]byte("a record of another store"))
		testenv.Check(t, err)
		testenv.Check(t, log.Close())
	}
	eachLogFormat(t, func(t *testing.T, open pebbleOpener) {
		dir, m := t.TempDir(), newModel(t)
		s := withReusedLog(t, open, dir, m, value.String())
		m.set(s.writer, "new", strings.Repeat("x", 500)) // over the records in the first old value
		testenv.Check(t, s.sync())
		wantRead(t, Pebble, image(t, dir), m.contents)
		testenv.Check(t, s.close())
		wantRead(t, Pebble, dir, m.contents)
	})
}

// newLogWriter converts number to a type that Pebble does not export.
func newLogWriter[Number ~uint64](create func(io.Writer, Number, record.LogWriterConfig) *record.LogWriter, w io.Writer, number int) *record.LogWriter {
	return create(w, Number(number), record.LogWriterConfig{WriteWALSyncOffsets: func() bool { return false }})
}

func TestAnUnfinishedWriteMayHoldWhatLooksLikeRecords(t *testing.T) {
	const cut = "the crash came here"
	inner := filepath.Join(t.TempDir(), "log")
	writeRecords(t, inner, []byte("one"), []byte("two"))
	records, err := os.ReadFile(inner)
	testenv.Check(t, err)
	value := sealLookAlikes() + string(records) + " and then " + cut
	check := func(t *testing.T, engine Engine, dir string, m *model) {
		rewrite(t, newest(t, dir, "*.log"), func(data []byte) []byte { return data[:bytes.Index(data, []byte(cut))] })
		wantNote(t, wantMigrated(t, newJob(t, engine, dir), m.contents), "ends in an unfinished record")
	}
	eachLogFormat(t, func(t *testing.T, open pebbleOpener) {
		dir, m := t.TempDir(), newModel(t)
		s := open(t, dir)
		m.write(s.writer, 5)
		testenv.Check(t, s.set([]byte("lost"), []byte(value)))
		testenv.Check(t, s.close())
		check(t, Pebble, dir, m)
	})
	t.Run("LevelDB", func(t *testing.T) {
		dir, m := t.TempDir(), newModel(t)
		store, w := openGoLevelDB(t, dir, nil)
		m.write(w, 5)
		testenv.Check(t, w.set([]byte("lost"), []byte(value)))
		testenv.Check(t, store.Close())
		check(t, LevelDB, dir, m)
	})
}

func TestEveryDamagedByteOfAClosedLogIsRefused(t *testing.T) {
	testenv.SkipUnderRace(t)
	const last = "the last write"
	eachLogFormat(t, func(t *testing.T, open pebbleOpener) {
		for _, reused := range []bool{false, true} {
			dir, m := t.TempDir(), newModel(t)
			var s pebbleStore
			if reused {
				s = withReusedLog(t, open, dir, m, sealLookAlikes())
			} else {
				s = open(t, dir)
			}
			m.set(s.writer, "a", "the first write")
			m.set(s.writer, "b", last)
			testenv.Check(t, s.close())
			path := newest(t, dir, "*.log")
			intact, err := os.ReadFile(path)
			testenv.Check(t, err)
			number, _ := logNumber(filepath.Base(path))
			end := bytes.Index(intact, []byte(last)) + len(last)
			if hasRemains := len(intact) > end+numberHeaderBytes; hasRemains != reused {
				t.Fatalf("the log has %d bytes, and its records end at %d", len(intact), end)
			}
			// Six bytes are a checksum and a length.
			for _, width := range []int{1, 6} {
				for at := range end - width + 1 {
					data := bytes.Clone(intact)
					for i := range width {
						data[at+i] ^= 0x10
					}
					got, err := recordFile{data, uint32(number)}.read(func([]byte) error { return nil })
					// Wide damage to the last header of a reused log can pass for a crash.
					if err == nil && (!reused || width == 1 || got != torn) {
						t.Errorf("reused %v: %d damaged bytes at %d of %d pass", reused, width, at, end)
					}
				}
			}
		}
	})
}
