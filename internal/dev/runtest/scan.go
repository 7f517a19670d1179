package runtest

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// view is a cursor and what it was made with.
type view struct {
	run.Cursor
	purpose run.Purpose
	seq     uint64
}

func newView(r run.Reader, purpose run.Purpose, seq uint64) view {
	return view{r.NewCursor(purpose, seq), purpose, seq}
}

// scan is a seek and the moves after it.
type scan struct {
	from     []byte
	fromEnd  bool
	backward bool
	limit    int
	// blocks is how many to read; zero reads to the end.
	blocks int
}

func (sc scan) String() string {
	return fmt.Sprintf("from %.80q (end: %t), backward: %t, limit %d", sc.from, sc.fromEnd, sc.backward, sc.limit)
}

func wholeScan(backward bool, limit int) scan {
	return scan{fromEnd: backward, backward: backward, limit: limit}
}

func (m *model) shortScan(rng *rand.Rand) scan {
	return scan{
		from: m.probe(rng), fromEnd: rng.IntN(20) == 0, backward: rng.IntN(2) == 0,
		limit: 1 + rng.IntN(1<<rng.IntN(9)), blocks: 1 + rng.IntN(3),
	}
}

func (m *model) checkScan(v view, sc scan) error {
	gap, err := m.seek(v, sc)
	move := v.Next
	if sc.backward {
		move = v.Prev
	}
	// The end is read twice, since it has to stay the end.
	for n, ends := 0, 0; err == nil && ends < 2 && (sc.blocks == 0 || n < sc.blocks); n++ {
		var b run.Block
		if b, err = move(sc.limit); err != nil {
			break
		}
		if len(b.Entries) == 0 {
			ends++
		}
		gap, err = m.checkBlock(v, sc, gap, b)
		// The caller may overwrite the elements.
		clear(b.Entries)
	}
	if err != nil {
		return fmt.Errorf("scan %v, purpose %d, seq %d: %w", sc, v.purpose, v.seq, err)
	}
	return nil
}

func (m *model) seek(v view, sc scan) (gap int, err error) {
	if sc.fromEnd {
		return len(m.entries), v.SeekEnd()
	}
	// The cursor may not keep the caller's key.
	key := bytes.Clone(sc.from)
	defer clear(key)
	return m.gap(key), v.Seek(key)
}

// checkBlock checks the block that was read at gap, and returns the gap beyond it.
func (m *model) checkBlock(v view, sc scan, gap int, b run.Block) (int, error) {
	n := len(b.Entries)
	start, next, left := gap, gap+n, len(m.entries)-gap
	if sc.backward {
		start, next, left = gap-n, gap-n, gap
	}
	if n > left || n == 0 && left > 0 {
		return 0, wrong("a block has %d entries, with %d left", n, left)
	}
	keys, sizeBytes, keyBytes, largest := 0, 0, 0, 0
	for i, got := range b.Entries {
		want := m.entries[start+i]
		if !bytes.Equal(got.Key, want.Key) || !bytes.Equal(got.Value, want.Value) ||
			!b.Plain && (got.Seq != want.Seq || got.Kind != want.Kind || got.Expiry != want.Expiry) {
			return 0, wrong("entry %d is %s, want %s", start+i, describe(got), describe(want))
		}
		repeated := m.splitsKey(start + i)
		if b.Plain && (repeated || want.Kind != entry.Put || want.Expiry != 0 || want.Seq > v.seq ||
			len(m.tombstones) > 0 || v.purpose == run.ForMerge) {
			return 0, wrong("a Plain block holds %s; repeated: %t, tombstones: %d", describe(want), repeated, len(m.tombstones))
		}
		if !repeated {
			keys, keyBytes = keys+1, 0
		}
		size := len(want.Key) + len(want.Value)
		sizeBytes, keyBytes = sizeBytes+size, keyBytes+size
		largest = max(largest, keyBytes)
	}
	if m.splitsKey(next) {
		return 0, wrong("a block ends among the versions of %.80q", m.entries[next].Key)
	}
	// Both limits are approximate, so only gross excess fails.
	if keys > 2*sc.limit+64 || sizeBytes-largest > 4*run.BlockBytes {
		return 0, wrong("a block has %d keys and %d bytes", keys, sizeBytes)
	}
	return next, nil
}
