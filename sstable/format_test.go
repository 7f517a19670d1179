package sstable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable/block"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func wantUnknown(t *testing.T, err error, what string) {
	t.Helper()
	if !errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fault.ErrCorrupt) ||
		!strings.Contains(err.Error(), what) || !strings.Contains(err.Error(), "000001.sst") {
		t.Errorf("got %v, want a refusal of %s that names the file", err, what)
	}
}

func TestNewerVersionIsRefusedByName(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{}, 10, 10)
	seal := contents[len(contents)-footerBytes-sealBytes:]
	binary.LittleEndian.PutUint32(seal[4:], 2)
	binary.LittleEndian.PutUint32(seal, wire.Checksum(seal[4:]))
	_, err := Open(save(t, contents), newCache(t, 1<<20))
	wantUnknown(t, err, "format version 2")
}

func TestNewerFilterIsRefusedByName(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{FilterBits: 10}, 10, 10)
	end, err := readTail(save(t, contents))
	testenv.Check(t, err)
	end.filterKind = 9
	encoded, err := end.encode()
	testenv.Check(t, err)
	_, err = Open(save(t, append(contents[:end.bodyBytes], encoded...)), newCache(t, 1<<20))
	wantUnknown(t, err, "filter kind 9")
}

func TestNewerEntryKindIsRefusedByName(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out, runopt.SSTableWriter{}).(*writer)
	testenv.Check(t, w.Add([]entry.Entry{{Key: []byte("a"), Kind: entry.Put}}))
	key := pebble.MakeInternalKey([]byte("\x00b"), 1, pebble.InternalKeyKindMerge)
	testenv.Check(t, w.raw.Add(key, []byte{77, 0, 0, 0, 0, 0, 0, 0, 0}, false))
	_, err := w.Finish(nil)
	testenv.Check(t, err)
	r := open(t, out.Bytes(), newCache(t, 1<<20))
	_, _, err = r.Get(nil, []byte("b"), entry.Hash([]byte("b")), entry.MaxSeq)
	wantUnknown(t, err, "entry kind 77")
	_, err = count(r, run.ForMerge)
	wantUnknown(t, err, "entry kind 77")
}

func TestWriterRefusesWhatItCannotStore(t *testing.T) {
	for cause, entries := range map[string][]entry.Entry{
		"56 bits":                 {{Seq: 1 << 56, Kind: entry.Put}},
		"kind 3":                  {{Kind: entry.DeleteRange}},
		"order":                   {{Key: []byte("b"), Kind: entry.Put}, {Key: []byte("a"), Kind: entry.Put}},
		"an entry or a tombstone": nil,
	} {
		w := NewWriter(io.Discard, runopt.SSTableWriter{})
		addErr := w.Add(entries)
		_, err := w.Finish(nil)
		w.Close()
		if err == nil || !strings.Contains(err.Error(), cause) || (addErr == nil) != (entries == nil) {
			t.Errorf("Add returned %v and Finish %v, want errors about %q", addErr, err, cause)
		}
	}
}

// The writer holds back any write of a footer's size, which a block may have too.
func TestBlockOfAFootersSizeIsKept(t *testing.T) {
	for valueBytes := range footerBytes {
		r := open(t, evenKeys(t, runopt.SSTableWriter{}, 1, valueBytes), newCache(t, 1<<20))
		testenv.Check(t, r.Verify())
		if !has(t, r, nil, intKey(0)) {
			t.Errorf("the key with a value of %d bytes is missing", valueBytes)
		}
	}
}

// Pebble's own report of this damage would run far beyond a test's time limit.
func TestDamageToALargeValueIsReported(t *testing.T) {
	testenv.SkipUnderRace(t)
	contents := evenKeys(t, runopt.SSTableWriter{}, 1, entry.MaxValueBytes)
	contents[len(contents)/2] ^= 1
	if _, err := count(open(t, contents, newCache(t, 1<<20)), run.ForScan); !errors.Is(err, fault.ErrCorrupt) {
		t.Errorf("got %v, want ErrCorrupt", err)
	}
}

func TestColumnsAgreeWithPebblesLayout(t *testing.T) {
	for _, opts := range []runopt.SSTableWriter{{}, {FilterBits: 10}, {FilterBits: 10, Compress: true}} {
		contents := evenKeys(t, opts, 5000, 1500)
		r := open(t, contents, newCache(t, 1<<20))
		layout, err := r.(*reader).table.Layout()
		testenv.Check(t, err)
		if layout.TopIndex.Length == 0 {
			t.Fatal("the index has only one level")
		}
		want := map[string]int64{"meta": int64(len(contents)), "filter": 0}
		add := func(name string, h block.Handle) {
			want[name] += int64(h.Length) + block.TrailerLen
			want["meta"] -= int64(h.Length) + block.TrailerLen
		}
		for _, h := range layout.Data {
			add("data", h.Handle)
		}
		for _, h := range append(layout.Index, layout.TopIndex) {
			add("index", h)
		}
		for _, h := range layout.Filter {
			add("filter", h.Handle)
		}
		columns, err := r.Columns()
		testenv.Check(t, err)
		if len(columns) != 4 || slices.ContainsFunc(columns, func(c run.Column) bool { return c.SizeBytes != want[c.Name] }) {
			t.Errorf("%+v: Columns is %v, want %v", opts, columns, want)
		}
		if shrunk := want["data"] < 5000*1500; shrunk != opts.Compress {
			t.Errorf("%+v: the data takes %d bytes", opts, want["data"])
		}
	}
}

func TestMagicEndsTheFile(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{}, 1, 1)
	if n := len(contents); !HasMagic(contents[n-8:]) || HasMagic(contents[n-9:n-1]) || HasMagic(nil) {
		t.Errorf("HasMagic is wrong about a file that ends in %x", contents[n-9:])
	}
}

func TestRocksDBReadsTheFile(t *testing.T) {
	program := testenv.Program(t, "sst_dump")
	var out bytes.Buffer
	w := NewWriter(&out, runopt.SSTableWriter{Space: 5, FilterBits: 10, Compress: true})
	testenv.Check(t, w.Add([]entry.Entry{
		{Key: []byte{0xa1}, Value: []byte{0x11}, Seq: 7, Kind: entry.Put},
		{Key: []byte{0xa2}, Seq: 8, Kind: entry.Delete},
		{Key: []byte{0xa3}, Value: []byte{0x33}, Seq: 9, Expiry: 0x0102, Kind: entry.Put},
	}))
	_, err := w.Finish([]entry.Tombstone{{Seq: 2}})
	testenv.Check(t, err)
	dump, err := exec.Command(program, "--command=scan", "--output_hex", "--verify_checksum",
		"--file="+save(t, out.Bytes()).Path()).CombinedOutput()
	const want = "'05A1' seq:7, type:1 => 11\n'05A2' seq:8, type:0 => \n'05A3' seq:9, type:2 => 01020100000000000033\n"
	if err != nil || !strings.Contains(string(dump), want) {
		t.Errorf("sst_dump: %v\n%s\nwant:\n%s", err, dump, want)
	}
}
