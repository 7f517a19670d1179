package sstable

import (
	"errors"
	"reflect"
	"testing"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func TestMergeAndVerifyLeaveTheCacheAlone(t *testing.T) {
	cache := newCache(t, 8<<20)
	r := open(t, evenKeys(t, runopt.SSTableWriter{FilterBits: 10}, 5000, 100), cache)
	testenv.Check(t, r.Verify())
	if n, err := count(r, run.ForMerge); n != 5000 || err != nil || cache.SizeBytes() != 0 {
		t.Fatalf("merge read %d entries, error %v, and cached %d bytes", n, err, cache.SizeBytes())
	}
	if n, err := count(r, run.ForScan); n != 5000 || err != nil || cache.SizeBytes() < 5000*100 {
		t.Fatalf("scan read %d entries, error %v, and cached %d bytes", n, err, cache.SizeBytes())
	}
}

func TestCacheKeepsToItsSize(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{FilterBits: 10}, 20_000, 100)
	for _, limit := range []int64{0, 256 << 10} {
		cache := newCache(t, limit)
		r := open(t, contents, cache)
		for i := 0; i < 40_000; i += 7 {
			if has(t, r, nil, intKey(i)) != (i%2 == 0) {
				t.Fatalf("cache of %d bytes: wrong answer for key %d", limit, i)
			}
		}
		// Each of four shards makes room before it takes a block, not after.
		if size := cache.SizeBytes(); size > limit+4*indexBlockBytes {
			t.Errorf("a cache of %d bytes holds %d", limit, size)
		}
	}
}

func TestAbsentKeyLoadsOnlyTheFilter(t *testing.T) {
	cache := newCache(t, 8<<20)
	r := open(t, evenKeys(t, runopt.SSTableWriter{FilterBits: 40}, 4000, 100), cache)
	const filterBytes = 4000 * 40 / 8
	if has(t, r, nil, intKey(1001)) || cache.SizeBytes() < filterBytes || cache.SizeBytes() > filterBytes+1000 {
		t.Errorf("the cache holds %d bytes, want a filter of about %d", cache.SizeBytes(), filterBytes)
	}
}

func TestFilterTooLargeForTheCacheIsNotRead(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{FilterBits: 64}, 20_000, 1)
	end, err := readTail(save(t, contents))
	testenv.Check(t, err)
	contents[end.dataBytes] ^= 1
	if r := open(t, contents, newCache(t, 256<<10)); !has(t, r, nil, intKey(10)) {
		t.Error("key 10 is missing")
	}
}

// With cgo, a buffer that is still there at the next attempt is lost for good.
func TestMergeThatFailsToStartKeepsNoBuffer(t *testing.T) {
	contents := evenKeys(t, runopt.SSTableWriter{}, 10, 10)
	end, err := readTail(save(t, contents))
	testenv.Check(t, err)
	// Without a filter the index follows the data.
	contents[end.dataBytes] ^= 1
	c := open(t, contents, newCache(t, 1<<20)).NewCursor(run.ForMerge, 0)
	defer c.Close()
	testenv.Check(t, c.Seek(nil))
	_, err = c.Next(1)
	kept := reflect.ValueOf(c.(*cursor).buffers).FieldByName("pool").Len()
	if !errors.Is(err, fault.ErrCorrupt) || kept != 0 {
		t.Errorf("Next returned %v and kept %d buffers", err, kept)
	}
}
