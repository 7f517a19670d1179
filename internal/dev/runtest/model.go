package runtest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/run"
)

// errWrong marks a wrong answer, as against an error that the format returned.
var errWrong = errors.New("wrong answer")

func wrong(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errWrong, fmt.Sprintf(format, args...))
}

// model is what a file holds. Its checks return errors and change nothing, so
// that they serve concurrent readers and damaged files too.
type model struct {
	space      entry.Space
	filterBits int
	entries    []entry.Entry
	tombstones []entry.Tombstone
	// The file has the keys of shape that are numbered below keys.
	shape keyshape.Shape
	keys  int
}

// gap returns the number of entries before key.
func (m *model) gap(key []byte) int {
	return sort.Search(len(m.entries), func(i int) bool { return bytes.Compare(m.entries[i].Key, key) >= 0 })
}

// splitsKey reports whether a gap lies between two versions of one key.
func (m *model) splitsKey(gap int) bool {
	return gap > 0 && gap < len(m.entries) && bytes.Equal(m.entries[gap-1].Key, m.entries[gap].Key)
}

// probe returns a key that is in the file, close to one that is, or beyond all.
func (m *model) probe(rng *rand.Rand) []byte {
	key := m.shape.Key(rng.IntN(m.keys + m.keys/4 + 1))
	switch n := rng.IntN(20); {
	case n == 0:
		return nil
	case n == 1:
		return bytes.Repeat([]byte{0xff}, 1+rng.IntN(40))
	case n < 5 && len(key) < entry.MaxKeyBytes:
		return append(key, []byte{0, 0, 0xff}[n-2])
	case len(key) == 0:
	case n < 7:
		return key[:len(key)-1]
	case n < 9:
		return key[:rng.IntN(len(key))]
	case n < 12:
		key[rng.IntN(len(key))] += []byte{1, 0xff, 0x80}[n-9]
	case n < 14:
		key[len(key)-1] += []byte{1, 0xff}[n-12]
	}
	return key
}

// view returns a sequence number to read at, often at or next to a stored one.
func (m *model) view(rng *rand.Rand) uint64 {
	if len(m.entries) == 0 || rng.IntN(2) == 0 {
		return []uint64{entry.MaxSeq, entry.MaxSeq, highestSeq, 0}[rng.IntN(4)]
	}
	return m.entries[rng.IntN(len(m.entries))].Seq + rng.Uint64N(3) - 1
}

func (m *model) checkInfo(got run.Info) error {
	want := run.Info{Space: m.space, Entries: int64(len(m.entries)), Tombstones: int64(len(m.tombstones))}
	var expiries []int64
	for i, e := range m.entries {
		size := int64(len(e.Key) + len(e.Value))
		want.RawBytes += size
		want.MaxSeq = max(want.MaxSeq, e.Seq)
		if e.Kind == entry.Delete {
			want.Deletes++
		}
		if m.splitsKey(i) {
			want.Shadowed++
		}
		if e.Expiry != 0 {
			expiries = append(expiries, e.Expiry)
			want.ExpiringBytes += size + 1
		}
	}
	if len(expiries) > 0 {
		want.MinExpiry = slices.Min(expiries)
		// Any stored expiry that is late enough keeps the promise of Expiries.
		for k, by := range got.Expiries {
			if !slices.Contains(expiries, by) || 8*m.expiredBytes(by) < int64(k+1)*want.ExpiringBytes {
				return wrong("Info says that %d eighths have expired at %d", k+1, by)
			}
		}
		want.Expiries = got.Expiries
	}
	if n := len(m.entries); n > 0 {
		want.Bounds = entry.Span{Start: m.entries[0].Key, End: entry.Successor(m.entries[n-1].Key)}
	} else {
		want.Bounds = m.tombstones[0].Span
	}
	for _, t := range m.tombstones {
		want.Bounds, want.MaxSeq = want.Bounds.Union(t.Span), max(want.MaxSeq, t.Seq)
	}
	if !got.Equal(want) {
		return wrong("Info is %+v, want %+v", got, want)
	}
	return nil
}

func (m *model) expiredBytes(now int64) (sizeBytes int64) {
	for _, e := range m.entries {
		if e.Expiry != 0 && e.Expiry <= now {
			sizeBytes += int64(len(e.Key) + len(e.Value) + 1)
		}
	}
	return sizeBytes
}

// checkSummary checks what a reader says of its file as a whole.
func (m *model) checkSummary(r run.Reader, fileBytes int) error {
	if err := m.checkInfo(r.Info()); err != nil {
		return err
	}
	if !slices.EqualFunc(r.Tombstones(), m.tombstones, func(a, b entry.Tombstone) bool {
		return a.Seq == b.Seq && bytes.Equal(a.Start, b.Start) && entry.CompareEnds(a.End, b.End) == 0
	}) {
		return wrong("Tombstones is %v, want %v", r.Tombstones(), m.tombstones)
	}
	columns, err := r.Columns()
	if err != nil {
		return err
	}
	var total int64
	for _, c := range columns {
		if total += c.SizeBytes; c.Name == "" || c.SizeBytes < 0 {
			return wrong("Columns has %+v", c)
		}
	}
	if total > int64(fileBytes) || total == 0 && len(m.entries) > 0 {
		return wrong("Columns adds up to %d bytes in a file of %d", total, fileBytes)
	}
	return nil
}

func (m *model) checkGet(r run.Reader, key []byte, seq uint64) error {
	var want entry.Entry
	for _, e := range m.entries[m.gap(key):] {
		if !bytes.Equal(e.Key, key) {
			break
		}
		if e.Seq <= seq {
			want = e
			break
		}
	}
	const before = "dst:"
	hash := entry.Hash(key)
	r.Ahead(hash)
	got, version, err := r.Get(append(make([]byte, 0, 32), before...), key, hash, seq)
	if err != nil {
		return err
	}
	if version.Seq == 0 && len(m.tombstones) == 0 {
		version.Seq = want.Seq
	}
	value, kept := bytes.CutPrefix(got, []byte(before))
	if !kept || !bytes.Equal(value, want.Value) || version != (run.Version{Seq: want.Seq, Expiry: want.Expiry, Kind: want.Kind}) {
		return wrong("Get(%q, %.80q, seq %d) = %.40q, %+v, want %s", before, key, seq, got, version, describe(want))
	}
	// The result belongs to the caller, so this must reach no cache or mapping.
	clear(got)
	return nil
}

func describe(e entry.Entry) string {
	return fmt.Sprintf("{%.80q seq %d kind %d expiry %d, %d bytes %.40q}", e.Key, e.Seq, e.Kind, e.Expiry, len(e.Value), e.Value)
}
