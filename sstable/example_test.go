package sstable_test

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/sstable"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	var contents bytes.Buffer
	w := sstable.NewWriter(&contents, runopt.SSTableWriter{FilterBits: 10})
	defer w.Close()
	key := []byte("colour")
	check(w.Add([]entry.Entry{
		{Key: key, Value: []byte("green"), Seq: 9, Kind: entry.Put},
		{Key: key, Value: []byte("red"), Seq: 4, Kind: entry.Put},
	}))
	_, err := w.Finish(nil)
	check(err)

	dir, err := os.MkdirTemp("", "sstable")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	path := filepath.Join(dir, "000001.sst")
	check(os.WriteFile(path, contents.Bytes(), 0o600))

	cache := sstable.NewCache(8 << 20)
	defer cache.Close()
	file, err := vfs.NewPool(vfs.OS{}, 1).Open(path)
	check(err)
	r, err := sstable.Open(file, cache)
	check(err)
	defer func() { check(r.Close()) }()

	for _, seq := range []uint64{entry.MaxSeq, 5} {
		value, version, err := r.Get(nil, key, entry.Hash(key), seq)
		check(err)
		fmt.Printf("%s, written at %d\n", value, version.Seq)
	}
	// Output:
	// green, written at 9
	// red, written at 4
}
