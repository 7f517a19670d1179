package vest

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	pebblevfs "github.com/cockroachdb/pebble/v2/vfs"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

const (
	benchEntries = 1_000_000
	rangeEntries = 100
)

// benchFile is one file of either format. Both methods check what they read.
type benchFile interface {
	get(b *testing.B, key []byte)
	scan(b *testing.B, key []byte, entries int)
}

// BenchmarkFile sets one VEST file beside one SSTable that Pebble's own reader
// reads from a cache that holds it. Both are warm, and have 10-bit filters.
func BenchmarkFile(b *testing.B) {
	for _, valueBytes := range []int{16, 128, 4096} {
		for _, format := range []struct {
			name  string
			build func(*testing.B, int) benchFile
		}{{"vest", buildVEST}, {"sstable", buildSSTable}} {
			b.Run(fmt.Sprintf("value=%d/%s", valueBytes, format.name), func(b *testing.B) {
				f, rng, key := format.build(b, valueBytes), rand.New(rand.NewPCG(1, 2)), make([]byte, 8)
				f.scan(b, benchKey(key, 0), benchEntries)
				for i := range benchEntries / 10 {
					f.get(b, benchKey(key, 10*i))
				}
				b.Run("get", func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						f.get(b, benchKey(key, rng.IntN(benchEntries)))
					}
				})
				b.Run("range100", func(b *testing.B) {
					for b.Loop() {
						f.scan(b, benchKey(key, rng.IntN(benchEntries-rangeEntries)), rangeEntries)
					}
				})
			})
		}
	}
}

// benchKey returns rising integers with uneven gaps.
func benchKey(key []byte, i int) []byte {
	return binary.BigEndian.AppendUint64(key[:0], uint64(i)<<10|uint64(i)*0x9e3779b97f4a7c15>>54)
}

// eachEntry yields random values that start with their key.
func eachEntry(valueBytes int, add func(key, value []byte)) {
	rng, value := rand.NewChaCha8([32]byte{}), make([]byte, valueBytes)
	for i := range benchEntries {
		_, _ = rng.Read(value)
		add(benchKey(value, i), value)
	}
}

func checkValue(b *testing.B, key, value []byte) {
	if binary.LittleEndian.Uint64(key) != binary.LittleEndian.Uint64(value) {
		b.Fatalf("key %x has the value of %x", key, value[:8])
	}
}

type vestFile struct {
	run.Reader
	value []byte
}

func buildVEST(b *testing.B, valueBytes int) benchFile {
	path := filepath.Join(b.TempDir(), "bench.vest")
	file, err := os.Create(path)
	testenv.Check(b, err)
	out := bufio.NewWriterSize(file, 2<<20)
	w := NewWriter(out, runopt.VESTWriter{FilterBits: 10})
	eachEntry(valueBytes, func(key, value []byte) {
		if err := w.Add([]entry.Entry{{Kind: entry.Put, Key: key, Value: value}}); err != nil {
			b.Fatal(err)
		}
	})
	_, err = w.Finish(nil)
	testenv.Check(b, err)
	testenv.Check(b, out.Flush())
	testenv.Check(b, file.Sync())
	testenv.Check(b, file.Close())
	r, err := openFile(b, path, runopt.VESTReader{Map: true})
	testenv.Check(b, err)
	return &vestFile{Reader: r}
}

func (f *vestFile) get(b *testing.B, key []byte) {
	var err error
	hash := entry.Hash(key)
	prefetch.Bytes(f.Ahead(hash))
	if f.value, _, err = f.Get(f.value[:0], key, hash, entry.MaxSeq); err != nil {
		b.Fatal(err)
	}
	checkValue(b, key, f.value)
}

func (f *vestFile) scan(b *testing.B, key []byte, entries int) {
	c := f.NewCursor(run.ForScan, entry.MaxSeq)
	defer c.Close()
	for err := c.Seek(key); entries > 0; {
		var block run.Block
		if err == nil {
			block, err = c.Next(min(entries, 256))
		}
		if len(block.Entries) == 0 {
			b.Fatalf("the range ends early: %v", err)
		}
		for i := range block.Entries {
			checkValue(b, block.Entries[i].Key, block.Entries[i].Value)
		}
		entries -= len(block.Entries)
	}
}

// sstableFile keeps one iterator for all calls, which spares Pebble its set-up.
type sstableFile struct {
	iter  sstable.Iterator
	value []byte
}

func buildSSTable(b *testing.B, valueBytes int) benchFile {
	path, filter := filepath.Join(b.TempDir(), "bench.sst"), bloom.FilterPolicy(10)
	file, err := pebblevfs.Default.Create(path, pebblevfs.WriteCategoryUnspecified)
	testenv.Check(b, err)
	w := sstable.NewWriter(objstorageprovider.NewFileWritable(file), sstable.WriterOptions{
		TableFormat: sstable.TableFormatRocksDBv2, Compression: sstable.NoCompression, FilterPolicy: filter,
	})
	eachEntry(valueBytes, func(key, value []byte) { testenv.Check(b, w.Set(key, value)) })
	testenv.Check(b, w.Close())

	file, err = pebblevfs.Default.Open(path)
	testenv.Check(b, err)
	readable, err := sstable.NewSimpleReadable(file)
	testenv.Check(b, err)
	blocks := pebble.NewCache(2*readable.Size() + 64<<20)
	opts := sstable.ReaderOptions{Filters: map[string]sstable.FilterPolicy{filter.Name(): filter}}
	opts.CacheOpts.CacheHandle, opts.CacheOpts.FileNum = blocks.NewHandle(), 1
	r, err := sstable.NewReader(context.Background(), readable, opts)
	testenv.Check(b, err)
	iter, err := r.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	testenv.Check(b, err)
	b.Cleanup(func() {
		testenv.Check(b, iter.Close())
		testenv.Check(b, r.Close())
		opts.CacheOpts.CacheHandle.Close()
		blocks.Unref()
	})
	return &sstableFile{iter: iter}
}

func (f *sstableFile) get(b *testing.B, key []byte) {
	kv := f.iter.SeekPrefixGE(key, key, 0)
	if kv == nil {
		b.Fatalf("%x is missing: %v", key, f.iter.Error())
	}
	f.value = append(f.value[:0], kv.InPlaceValue()...)
	checkValue(b, key, f.value)
}

func (f *sstableFile) scan(b *testing.B, key []byte, entries int) {
	for kv := f.iter.SeekGE(key, 0); ; kv = f.iter.Next() {
		if kv == nil {
			b.Fatalf("the range ends early: %v", f.iter.Error())
		}
		checkValue(b, kv.K.UserKey, kv.InPlaceValue())
		if entries--; entries == 0 {
			return
		}
	}
}
