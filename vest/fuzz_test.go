package vest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"testing"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

// FuzzVEST takes its input as a file, and as the bytes before a valid trailer
// with valid page checksums, so that the decoders are reached.
func FuzzVEST(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte, footerBytes uint16) {
		var sealed bytes.Buffer
		w := pageWriter{out: &sealed}
		w.write(data)
		testenv.Check(t, w.finish(int64(len(data))-int64(footerBytes)))
		for _, file := range [][]byte{data, sealed.Bytes()} {
			readEverything(t, file, len(data)%2 == 0)
		}
	})
}

// corpus is what testing.F has to take seeds.
type corpus interface {
	testing.TB
	Add(args ...any)
}

func addSeeds(f corpus) {
	for i, shape := range keyshape.All(1) {
		var file bytes.Buffer
		w := NewWriter(&file, runopt.VESTWriter{FilterBits: i % 2 * 10})
		for n, key := range keyshape.Sorted(shape, 40) {
			for seq := uint64(1 + n%3*(i%2)); seq > 0; seq-- {
				e := entry.Entry{Kind: entry.Put, Key: key, Seq: seq, Value: fmt.Appendf(nil, "%d", n*i), Expiry: int64(n % 2 * (i % 3))}
				testenv.Check(f, w.Add([]entry.Entry{e}))
			}
		}
		_, err := w.Finish([]entry.Tombstone{{Seq: 1}}[:i%2])
		testenv.Check(f, err)
		addSeed(f, file.Bytes())
	}
	addEncodingSeeds(f)
}

// addEncodingSeeds adds a file for each encoding, in values that it applies to.
func addEncodingSeeds(f corpus) {
	formats := map[string]string{"decimal": "-%d.5", "hex": "%020x", "dictionary": "%.1x: one of a few words", "lz": "%060d"}
	for i, name := range encoding.StringNames() {
		var file bytes.Buffer
		w := NewWriter(&file, runopt.VESTWriter{Compact: true, KeyEncoding: name, ValueEncoding: name, SequenceEncoding: encoding.IntNames()[i%9]})
		for n := range 40 {
			e := entry.Entry{Kind: entry.Put, Key: fmt.Appendf(nil, "a key of some length %03d-%d", n, n*n), Seq: uint64(n/4*3 + n/39*9000)}
			if e.Value = fmt.Appendf(nil, cmp.Or(formats[name], `{"n":%d,"of":"text"}`), n%5); n == 9 || name == "plain" {
				e.Value = append(e.Value, e.Key...)
			}
			testenv.Check(f, w.Add([]entry.Entry{e}))
		}
		_, err := w.Finish(nil)
		testenv.Check(f, err)
		addSeed(f, file.Bytes())
	}
}

func addSeed(f corpus, file []byte) {
	end := file[len(file)-trailerBytes:]
	footerOffset, checkedBytes := binary.LittleEndian.Uint64(end), binary.LittleEndian.Uint64(end[8:])
	f.Add(file[:checkedBytes], uint16(checkedBytes-footerOffset))
	f.Add(file, uint16(0))
}

func readEverything(t *testing.T, data []byte, mapped bool) {
	failed := func(err error) bool {
		if err != nil && !errors.Is(err, fault.ErrCorrupt) && !errors.Is(err, errors.ErrUnsupported) {
			t.Fatalf("an error of the wrong kind: %v", err)
		}
		return err != nil
	}
	fs, budget := simfs.New(1), cache.New(1<<20)
	testenv.Check(t, vfs.WriteFile(fs, "/file", data))
	file, err := vfs.NewPool(fs, 1).Open("/file")
	testenv.Check(t, err)
	defer func() {
		if fs.Handles() != 0 || budget.SizeBytes() != 0 {
			t.Errorf("%d handles and %d cached bytes are left", fs.Handles(), budget.SizeBytes())
		}
	}()
	r, err := Open(file, runopt.VESTReader{Cache: budget, Map: mapped})
	if failed(err) {
		return
	}
	defer func() { testenv.Check(t, r.Close()) }()
	_, err = r.Columns()
	failed(errors.Join(err, r.Verify()))
	for _, purpose := range []run.Purpose{run.ForScan, run.ForMerge, run.ForCopy} {
		c := r.NewCursor(purpose, entry.MaxSeq)
		move := c.Next
		if err = c.Seek(r.Info().Bounds.Start); purpose == run.ForScan && mapped {
			move, err = c.Prev, c.SeekEnd()
		}
		for blocks := 0; !failed(err) && blocks < 20; blocks++ {
			var block run.Block
			if block, err = move(7); block.Section != nil {
				block.Entries, err = block.Section.Entries()
			}
			if len(block.Entries) > 0 {
				key := block.Entries[0].Key
				_, _, err = r.Get(nil, key, entry.Hash(key), 1)
			}
		}
		c.Close()
	}
}
