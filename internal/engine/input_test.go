package engine_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestWritesAtTheLimitsSurviveAndLargerOnesChangeNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("moves hundreds of megabytes")
	}
	key, value := bytes.Repeat([]byte("k"), 64<<10+1), bytes.Repeat([]byte("v"), 64<<20+1)
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
		dir, opts := t.TempDir(), &Options{MemtableSize: 1 << 20, Plan: testPlan(2, format)}
		d := openStore(t, dir, opts)
		wantError(t, d.Put(key, nil), ErrTooLarge)
		wantError(t, d.Put(nil, value), ErrTooLarge)
		wantError(t, d.Delete(key), ErrTooLarge)
		_, err := d.Get(key)
		wantError(t, err, ErrTooLarge)
		testenv.Check(t, d.Put(key[1:], value[1:]))
		testenv.Check(t, d.Close())
		if got := contents(t, openStore(t, dir, opts)); len(got) != 1 || got[string(key[1:])] != string(value[1:]) {
			t.Fatalf("%v: the store holds %d keys, and not just the largest write", format, len(got))
		}
	}
}

func TestABatchThatGrowsWithoutEndIsStoppedAndStaysUsable(t *testing.T) {
	if testing.Short() {
		t.Skip("moves hundreds of megabytes")
	}
	d := openStore(t, t.TempDir(), nil)
	b, value := d.NewBatch(), make([]byte, 1<<20)
	var err error
	for err == nil {
		err = b.Put(numbered(b.Len()), value)
	}
	wantError(t, err, ErrTooLarge)
	if b.Len() != 127 {
		t.Fatalf("the batch took %d writes of a little over 1 MiB, want 127", b.Len())
	}
	testenv.Check(t, b.Delete(numbered(0)))
	testenv.Check(t, d.Apply(b))
	if got := len(contents(t, d)); got != 126 {
		t.Errorf("the store holds %d keys, want 126", got)
	}
}

func TestAppendGetMayReuseTheKeysBuffer(t *testing.T) {
	d, long := openStore(t, t.TempDir(), nil), strings.Repeat("long key", 3)
	testenv.Check(t, errors.Join(d.Put([]byte("a"), []byte("z")), d.DeleteRange(Prefix([]byte("a"))), d.Put([]byte("b"), []byte("a")), d.Put([]byte(long), []byte("<"+long))))
	for range 2 {
		for key, want := range map[string]string{"a": "", "b": "a", long: "<" + long} {
			buffer := append(make([]byte, 0, 100), key...)
			if got, _ := d.AppendGet(buffer[:0], buffer); string(got) != want {
				t.Errorf("%s reads as %q, want %q", key, got, want)
			}
		}
		testenv.Check(t, d.Flush())
	}
}

func TestRanges(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	for _, key := range []string{"", "a", "a\xff", "a\xff\xff", "b", "\xff"} {
		testenv.Check(t, d.Put([]byte(key), nil))
	}
	before := contents(t, d)
	reversed := Range{Start: []byte("b"), End: []byte("a")}
	for _, r := range []Range{reversed, {}, {Start: []byte{}}, Prefix(nil)} {
		wantError(t, d.DeleteRange(r), ErrInvalidRange)
		wantError(t, d.NewBatch().DeleteRange(r), ErrInvalidRange)
	}
	_, err := d.NewIter(reversed)
	wantError(t, err, ErrInvalidRange)
	wantError(t, d.Compact(context.Background(), reversed), ErrInvalidRange)
	testenv.Check(t, d.DeleteRange(Range{End: []byte{}}))
	testenv.Check(t, d.DeleteRange(Range{Start: []byte("a"), End: []byte("a")}))
	if !maps.Equal(contents(t, d), before) {
		t.Error("a refused or empty range delete changed the store")
	}
	for _, c := range []struct {
		r    Range
		keys int
	}{{Prefix(nil), 6}, {Prefix([]byte("a")), 3}, {Prefix([]byte("a\xff")), 2}, {Prefix([]byte("\xff")), 1}, {Range{End: []byte{}}, 0}} {
		it, err := d.NewIter(c.r)
		testenv.Check(t, err)
		n := 0
		for ; it.Next(); n++ {
		}
		if testenv.Check(t, it.Close()); n != c.keys {
			t.Errorf("%q holds %d keys, want %d", c.r, n, c.keys)
		}
	}
}

func TestAClosedStoreRefusesEverything(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	snapshot, err := d.NewSnapshot()
	testenv.Check(t, err)
	testenv.Check(t, d.Close())
	_, errGet := d.Get(nil)
	_, errIter := d.NewIter(Range{})
	_, errSnapshot := d.NewSnapshot()
	_, errOld := snapshot.Get(nil)
	for _, err := range []error{
		errGet, errIter, errSnapshot, errOld, d.Put(nil, nil), d.Delete(nil), d.DeleteRange(Prefix([]byte("a"))),
		d.Apply(d.NewBatch()), d.Sync(), d.Flush(), d.Compact(context.Background(), Range{}), d.Close(),
	} {
		wantError(t, err, ErrClosed)
	}
}

func TestOneWriterOrManyReaders(t *testing.T) {
	dir, readOnly := t.TempDir(), &Options{ReadOnly: true}
	d := openStore(t, dir, nil)
	for _, opts := range []*Options{nil, readOnly} {
		_, err := Open(dir, opts)
		wantError(t, err, ErrLocked)
	}
	testenv.Check(t, d.Close())
	openStore(t, dir, readOnly)
	wantError(t, openStore(t, dir, readOnly).Put(nil, nil), ErrReadOnly)
	_, err := Open(dir, nil)
	wantError(t, err, ErrLocked)
}

func TestADirectoryThatIsNotAStoreIsLeftAlone(t *testing.T) {
	for name, message := range map[string]string{
		"notes.txt": "is not a store", "000004.sst": "is not a store", "MANIFEST": "not a CoLoM manifest", "00000007.vest": "is missing",
	} {
		dir := t.TempDir()
		testenv.Check(t, os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o600))
		if _, err := Open(dir, nil); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("with %s: error %v, want %q", name, err, message)
		}
		if files, _ := os.ReadDir(dir); len(files) != 1 {
			t.Errorf("with %s: the directory now holds %v", name, files)
		}
		if _, err := Open(filepath.Join(dir, name), nil); err == nil {
			t.Errorf("the file %s opened as a store", name)
		}
	}
	if openStore(t, t.TempDir(), nil).Checkpoint("") == nil {
		t.Error("a checkpoint was made in a directory with no name")
	}
	absent := filepath.Join(t.TempDir(), "absent")
	_, err := Open(absent, &Options{ReadOnly: true})
	wantError(t, err, fs.ErrNotExist)
	_, err = os.Stat(absent)
	wantError(t, err, fs.ErrNotExist)
}

func TestBadOptionsAreNamed(t *testing.T) {
	for name, opts := range map[string]Options{
		"MemoryLimit":  {MemoryLimit: 1000},
		"MemtableSize": {MemoryLimit: 8 << 20, MemtableSize: 5 << 20},
		"Optimize":     {Optimize: 9},
		"level":        {Plan: &costmodel.Plan{Ratio: 4}},
	} {
		if _, err := Open(t.TempDir(), &opts); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("error %v does not name %s", err, name)
		}
	}
}
