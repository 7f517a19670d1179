package migrate

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/syndtr/goleveldb/leveldb/util"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// tableWriter writes a table as LevelDB's doc/table_format.md has it. No release
// of LevelDB writes zstd, only its main branch.
type tableWriter struct {
	data     []byte
	compress func(block []byte) (packed []byte, method byte)
}

// block appends keys and values, given in turn, and returns the block's handle.
func (w *tableWriter) block(fields ...string) string {
	var block []byte
	previous := ""
	for pair := range slices.Chunk(fields, 2) {
		key, value := pair[0], pair[1]
		shared := 0
		for shared < min(len(key), len(previous)) && key[shared] == previous[shared] {
			shared++
		}
		for _, n := range []int{shared, len(key) - shared, len(value)} {
			block = binary.AppendUvarint(block, uint64(n))
		}
		block = append(block, key[shared:]+value...)
		previous = key
	}
	packed, method := w.compress(append(block, 0, 0, 0, 0, 1, 0, 0, 0)) // one restart, at the start
	start := len(w.data)
	w.data = append(append(w.data, packed...), method)
	w.data = binary.LittleEndian.AppendUint32(w.data, util.NewCRC(w.data[start:]).Value())
	return string(binary.AppendUvarint(binary.AppendUvarint(nil, uint64(start)), uint64(len(packed))))
}

// storeOfOneTable also has a log, with newer writes.
func storeOfOneTable(t *testing.T, compress func([]byte) ([]byte, byte)) (string, *model) {
	dir, m := t.TempDir(), newModel(t)
	for i := range 1000 {
		m.contents[fmt.Sprintf("key\x00%04d\xff", i)] = strings.Repeat(fmt.Sprint(i), 20)
	}
	const putNumberOne = "\x01\x01\x00\x00\x00\x00\x00\x00"
	keys := slices.Sorted(maps.Keys(m.contents))
	w := tableWriter{compress: compress}
	var index []string
	for some := range slices.Chunk(keys, 50) {
		var fields []string
		for _, key := range some {
			fields = append(fields, key+putNumberOne, m.contents[key])
		}
		index = append(index, some[len(some)-1]+putNumberOne, w.block(fields...))
	}
	footer := make([]byte, 40)
	copy(footer, w.block()+w.block(index...))
	table := binary.LittleEndian.AppendUint64(append(w.data, footer...), 0xdb4775248b80fb57)
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "000004.ldb"), table, 0o644))

	edit := append([]byte{1, 26}, "leveldb.BytewiseComparator"...)
	edit = append(edit, 2, 3, 3, 5, 4, 1, 7, 1, 4) // log 3, next file 5, sequence 1, table 4 in level 1
	edit = binary.AppendUvarint(edit, uint64(len(table)))
	for _, key := range []string{keys[0], keys[len(keys)-1]} {
		edit = append(append(edit, byte(len(key)+8)), key+putNumberOne...)
	}
	writeRecords(t, filepath.Join(dir, "MANIFEST-000002"), edit)
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "CURRENT"), []byte("MANIFEST-000002\n"), 0o644))
	store, later := openGoLevelDB(t, dir, nil)
	m.write(later, 100)
	testenv.Check(t, store.Close())
	return dir, m
}

func withZstd(t *testing.T) func([]byte) ([]byte, byte) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderCRC(false))
	testenv.Check(t, err)
	return func(block []byte) ([]byte, byte) { return encoder.EncodeAll(block, nil), 2 }
}

func TestLevelDBTablesWithZstdBlocksMigrate(t *testing.T) {
	compress, blocks := withZstd(t), 0
	mixed := func(block []byte) ([]byte, byte) {
		blocks++
		switch blocks % 3 {
		case 0:
			return compress(block)
		case 1:
			return block, 0
		}
		return snappy.Encode(nil, block), 1
	}
	for _, method := range []func([]byte) ([]byte, byte){compress, mixed} {
		dir, m := storeOfOneTable(t, method)
		wantMigrated(t, newJob(t, LevelDB, dir), m.contents)
	}
}

func TestDamageToAZstdTableIsRefusedOrHarmless(t *testing.T) {
	testenv.SkipUnderRace(t)
	dir, m := storeOfOneTable(t, withZstd(t))
	path := filepath.Join(dir, "000004.ldb")
	intact, err := os.ReadFile(path)
	testenv.Check(t, err)
	for i := range testenv.Scale(10, 96, 2000) {
		at := m.random.IntN(len(intact))
		if i%2 == 0 {
			at = len(intact) - 1 - i/2%48 // the footer, whose padding means nothing
		}
		data := bytes.Clone(intact)
		data[at] ^= 1 << m.random.IntN(8)
		testenv.Check(t, os.WriteFile(path, data, 0o644))
		got, _, err := readAll(LevelDB, dir)
		if err != nil || at < len(data)-48 {
			wantError(t, err, "000004.ldb")
		} else if !maps.Equal(got, m.contents) {
			t.Errorf("damage at byte %d changed the contents", at)
		}
	}
}

func TestTheCompressionOfAForkOfLevelDBIsNamed(t *testing.T) {
	for _, method := range []byte{2, 4} {
		dir, _ := storeOfOneTable(t, func(block []byte) ([]byte, byte) { return block, method })
		wantRefused(t, newJob(t, LevelDB, dir), "000004.ldb", fmt.Sprint("compression method ", method), "a fork of LevelDB")
	}
}
