package memtable

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func newTable(t *testing.T, capacityBytes int) *Table {
	maker := &Maker{CapacityBytes: capacityBytes}
	t.Cleanup(maker.Trim)
	table, err := maker.New(batch.Size{}, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(table.Close)
	return table
}

func add(table *Table, e entry.Entry) bool {
	var size batch.Size
	if size.Add(&e); !table.Reserve(size) {
		return false
	}
	table.Add(&e, entry.Hash(e.Key))
	return true
}

func keysAt(table *Table, space entry.Space, seq uint64) (keys [][]byte) {
	c := table.NewCursor(space, seq)
	defer c.Close()
	for _ = c.Seek(nil); ; {
		block, _ := c.Next(50)
		if len(block.Entries) == 0 {
			return keys
		}
		for _, e := range block.Entries {
			keys = append(keys, e.Key)
		}
	}
}

func TestFillsToItsCapacityAndKeepsEachKeyspaceInOrder(t *testing.T) {
	testenv.SkipUnderRace(t)
	const capacityBytes = 2 << 20
	seed := testenv.Seed(t)
	for _, shape := range keyshape.All(seed) {
		rng, table := rand.New(rand.NewPCG(seed, 0)), newTable(t, capacityBytes)
		var want [2][][]byte
		for seq, full := uint64(1), false; !full; seq++ {
			space, key := rng.IntN(2), shape.Key(rng.IntN(30_000))
			if full = !add(table, entry.Entry{Kind: entry.Put, Space: entry.Space(space), Key: key, Seq: seq}); !full {
				want[space] = append(want[space], key)
			}
			if rng.IntN(1+int(seq)/10) == 0 || full { // often at first, so that segments of all sizes merge
				slices.SortFunc(want[space], bytes.Compare)
				want[space] = slices.CompactFunc(want[space], bytes.Equal)
				if !slices.EqualFunc(keysAt(table, entry.Space(space), seq), want[space], bytes.Equal) {
					t.Fatalf("%s: wrong keys after %d writes", shape.Name, seq)
				}
			}
		}
		if size := table.Usage().SizeBytes; size > capacityBytes || size < capacityBytes*3/4 {
			t.Errorf("%s: full at %d bytes of %d", shape.Name, size, capacityBytes)
		}
	}
}

func TestEveryVersionOfAHotKeyStaysReadable(t *testing.T) {
	table, key := newTable(t, 1<<20), []byte("hot")
	for seq := range uint64(2000) {
		add(table, entry.Entry{Kind: entry.Put, Key: key, Value: strconv.AppendUint(nil, seq+1, 10), Seq: seq + 1, Expiry: int64(seq % 3)})
	}
	for seq := uint64(1); seq <= 2000; seq++ {
		value, version := table.Get(nil, 0, key, entry.Hash(key), seq)
		if string(value) != strconv.FormatUint(seq, 10) || version.Expiry != int64((seq-1)%3) {
			t.Fatalf("at %d: %q, %+v", seq, value, version)
		}
	}
}

func TestReadersSeeAllThatWasPublishedWhileTheWriterGoesOn(t *testing.T) {
	const writes = 20_000
	table, shape := newTable(t, 8<<20), keyshape.Tenants(testenv.Seed(t))
	var (
		visible atomic.Uint64
		readers sync.WaitGroup
	)
	for range 2 {
		readers.Go(func() {
			for seq := uint64(0); seq < writes; {
				seq = visible.Load()
				key := shape.Key(int(seq))
				if _, version := table.Get(nil, 0, key, entry.Hash(key), seq); version.Seq != seq {
					t.Errorf("write %d was not found", seq)
				}
				if keys := keysAt(table, 0, seq); len(keys) != int(seq) || !slices.IsSortedFunc(keys, bytes.Compare) {
					t.Errorf("a scan at %d found %d keys, or out of order", seq, len(keys))
				}
			}
		})
	}
	for seq := uint64(1); seq <= writes; seq++ {
		add(table, entry.Entry{Kind: entry.Put, Key: shape.Key(int(seq)), Seq: seq})
		visible.Store(seq)
	}
	readers.Wait()
}
