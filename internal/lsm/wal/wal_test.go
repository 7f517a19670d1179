package wal

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

var onePut = batch.Append(nil, &entry.Entry{Kind: entry.Put, Key: []byte("key"), Value: []byte("value")})

var tag = layout.Tag{Store: 7, Writer: 9}

func rootOf(t testing.TB) vfs.Dir {
	dir, err := simfs.New(1).OpenDir("/")
	testenv.Check(t, err)
	return dir
}

// logOf returns a closed log that has each payload as a record of one write.
func logOf(t testing.TB, payloads ...[]byte) []byte {
	dir := rootOf(t)
	l := New(dir, tag, 0)
	testenv.Check(t, l.Start(1, 0))
	for i, payload := range payloads {
		testenv.Check(t, errors.Join(l.Append(uint64(i+1), uint64(i+1), payload), l.Sync()))
	}
	testenv.Check(t, l.Close())
	f, err := dir.Open(logFile(tag, 1).Name())
	testenv.Check(t, err)
	data, err := io.ReadAll(io.NewSectionReader(f, 0, 1<<30))
	testenv.Check(t, err)
	return data
}

func replayBytes(t testing.TB, data []byte) (writes uint64, err error) {
	dir, log := rootOf(t), logFile(tag, 1)
	testenv.Check(t, vfs.WriteFile(dir, log.Name(), data))
	last, err := Replay(dir, &manifest.State{Tag: tag}, []layout.File{log}, func(seq uint64, payload []byte, size batch.Size) error {
		if seq != writes+1 {
			t.Fatalf("write %d follows write %d", seq, writes)
		}
		var e entry.Entry
		for r := wire.NewReader(payload); len(r.Rest()) > 0; writes++ {
			if !batch.Next(r, &e) {
				t.Fatalf("a malformed batch was applied: %v", r.Err())
			}
		}
		return nil
	})
	if err == nil && last != writes {
		t.Fatalf("%d writes were applied, and %d reported", writes, last)
	}
	return writes, err
}

func TestAValueThatHoldsALogIsNotTakenForRecords(t *testing.T) {
	inner := logOf(t, onePut, onePut, onePut)
	data := logOf(t, onePut, batch.Append(nil, &entry.Entry{Kind: entry.Put, Value: inner}))
	if writes, err := replayBytes(t, data[:len(data)-headerBytes-1]); writes != 1 || err != nil {
		t.Errorf("a log torn after such a value gave %d writes and %v", writes, err)
	}
}

func TestAnUnknownKindIsRefusedByName(t *testing.T) {
	if _, err := replayBytes(t, logOf(t, []byte{9, 0, 0})); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "entry kind 9") {
		t.Errorf("got %v", err)
	}
}

// slowSyncs holds each sync until it is let go.
type slowSyncs struct {
	vfs.Dir
	entered, release chan struct{}
}

type slowFile struct {
	vfs.File
	fs slowSyncs
}

func (fs slowSyncs) Create(path string) (vfs.File, error) {
	f, err := fs.Dir.Create(path)
	return slowFile{f, fs}, err
}

func (f slowFile) Sync() error {
	f.fs.entered <- struct{}{}
	<-f.fs.release
	return f.File.Sync()
}

func TestWritersThatArriveDuringASyncShareTheNext(t *testing.T) {
	const writers = 16
	fs := slowSyncs{rootOf(t), make(chan struct{}, writers), make(chan struct{})}
	l := New(fs, tag, 0)
	testenv.Check(t, l.Start(1, 1<<20))
	var waiters sync.WaitGroup
	for seq := uint64(1); seq <= writers; seq++ {
		testenv.Check(t, l.Append(seq, seq, onePut))
		waiters.Go(func() {
			if err := l.Sync(); err != nil {
				t.Error(err)
			}
		})
		if seq == 1 {
			<-fs.entered
		}
	}
	close(fs.release)
	waiters.Wait()
	if _, syncs := l.Counters(); syncs != 2 {
		t.Errorf("%d writers took %d syncs, want 2", writers, syncs)
	}
}

// FuzzLog takes its input as a log file, and as the payload of a valid record.
func FuzzLog(f *testing.F) {
	rich := batch.Append(bytes.Clone(onePut), &entry.Entry{Kind: entry.DeleteRange, Space: 7, Key: []byte("a"), Value: []byte("b")})
	rich = batch.Append(batch.Append(rich, &entry.Entry{Kind: entry.Delete}), &entry.Entry{Kind: entry.Put, Expiry: 1 << 60})
	f.Add(rich)
	f.Add(logOf(f, onePut, onePut, rich))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, logOf(t, onePut, data)} {
			if _, err := replayBytes(t, file); err != nil && !errors.Is(err, fault.ErrCorrupt) && !errors.Is(err, errors.ErrUnsupported) {
				t.Fatal(err)
			}
		}
	})
}

// chainOf returns three logs of two records each, which were synced one by one, or not at all.
func chainOf(t *testing.T, syncs bool) (vfs.Dir, []layout.File) {
	dir := rootOf(t)
	l, seq := New(dir, tag, 0), uint64(0)
	var logs []layout.File
	for _, number := range []uint64{2, 5, 6} {
		l.End()
		testenv.Check(t, l.Start(number, 0))
		for range 2 {
			seq++
			testenv.Check(t, l.Append(seq, seq, onePut))
			if syncs {
				testenv.Check(t, l.Sync())
			}
		}
		logs = append(logs, logFile(tag, number))
	}
	return dir, logs
}

func TestALogNamesTheMissingOneBeforeItOnlyIfThatWasSynced(t *testing.T) {
	skip := func(uint64, []byte, batch.Size) error { return nil }
	for missing := range 2 {
		dir, logs := chainOf(t, true)
		name := logs[missing].Name()
		_, err := Replay(dir, &manifest.State{Tag: tag}, slices.Delete(logs, missing, missing+1), skip)
		if !errors.Is(err, fault.ErrCorrupt) || fault.PathOf(err) != dir.Path(name) {
			t.Errorf("without %s: %v", name, err)
		}
		dir, logs = chainOf(t, false)
		last, err := Replay(dir, &manifest.State{Tag: tag}, slices.Delete(logs, missing, missing+1), skip)
		if err != nil || last != uint64(2*missing) {
			t.Errorf("without %s, which a power cut may lose: %d writes, %v", name, last, err)
		}
	}
}
