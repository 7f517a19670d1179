package sstable

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func newCache(t testing.TB, sizeBytes int64) *Cache {
	cache := NewCache(sizeBytes)
	t.Cleanup(cache.Close)
	return cache
}

func intKey(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }

// evenKeys returns a file with the first count even keys.
func evenKeys(t testing.TB, opts runopt.SSTableWriter, count, valueBytes int) []byte {
	var out bytes.Buffer
	w := NewWriter(&out, opts)
	defer w.Close()
	value := bytes.Repeat([]byte{'v'}, valueBytes)
	for i := range count {
		testenv.Check(t, w.Add([]entry.Entry{{Key: intKey(2 * i), Value: value, Seq: 1, Kind: entry.Put}}))
	}
	_, err := w.Finish(nil)
	testenv.Check(t, err)
	return out.Bytes()
}

func save(t testing.TB, contents []byte) *vfs.PooledFile {
	path := filepath.Join(t.TempDir(), "000001.sst")
	testenv.Check(t, os.WriteFile(path, contents, 0o600))
	file, err := vfs.NewPool(vfs.OS{}, 1).Open(path)
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, file.Close()) })
	return file
}

func open(t testing.TB, contents []byte, cache *Cache) run.Reader {
	r, err := Open(save(t, contents), cache)
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, r.Close()) })
	return r
}

func has(t testing.TB, r run.Reader, dst, key []byte) bool {
	_, version, err := r.Get(dst, key, entry.Hash(key), entry.MaxSeq)
	if err != nil {
		t.Fatal(err)
	}
	return version.Kind == entry.Put
}

// count returns how many entries a forward scan finds.
func count(r run.Reader, purpose run.Purpose) (int, error) {
	c := r.NewCursor(purpose, entry.MaxSeq)
	defer c.Close()
	err := c.Seek(nil)
	total := 0
	for more := true; more && err == nil; {
		var b run.Block
		b, err = c.Next(256)
		total, more = total+len(b.Entries), len(b.Entries) > 0
	}
	return total, err
}
