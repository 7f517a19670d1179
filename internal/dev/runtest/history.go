package runtest

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// History is puts, deletes and range deletes, in the order in which they were made.
type History []entry.Entry

// LastExpiry is the time by which all that a Mix gives an expiry has expired. The first is 1.
const LastExpiry = 9

// Mix describes random writes.
type Mix struct {
	// Keys is how many keys there are: those that Key makes of the numbers below it.
	Keys int
	// One write in so many is a delete, a range delete, or a put with an expiry. Zero is none.
	Deletes, Ranges, Expiries int
}

// Key returns the n'th key, for n up to 99,999. The first is empty, and each odd one
// is the one before it with a zero byte added.
func Key(n int) []byte {
	key := []byte{}
	if n > 1 {
		key = fmt.Appendf(key, "k%05d", n-n%2)
	}
	if n%2 == 1 {
		key = append(key, 0)
	}
	return key
}

// Span returns a span that is not empty. Short ones are the most likely, and either end may be open.
func (m Mix) Span(rng *rand.Rand) entry.Span {
	start := rng.IntN(m.Keys)
	length := 1 + rng.IntN(1+m.Keys>>rng.IntN(6))
	span := entry.Span{Start: Key(start), End: Key(start + length)}
	switch rng.IntN(12) {
	case 0:
		span.Start = nil
	case 1:
		span.End = nil
	}
	return span
}

// Writes returns count writes, numbered from firstSeq on. The value of a put is its number, in decimal.
func (m Mix) Writes(rng *rand.Rand, firstSeq uint64, count int) History {
	oneIn := func(n int) bool { return n > 0 && rng.IntN(n) == 0 }
	history := make(History, count)
	for i := range history {
		e := &history[i]
		e.Seq = firstSeq + uint64(i)
		e.Key = Key(rng.IntN(m.Keys))
		switch {
		case oneIn(m.Ranges):
			span := m.Span(rng)
			e.Kind = entry.DeleteRange
			e.Key, e.Value = span.Start, span.End
		case oneIn(m.Deletes):
			e.Kind = entry.Delete
		default:
			e.Kind = entry.Put
			e.Value = fmt.Append(nil, e.Seq)
			if oneIn(m.Expiries) {
				e.Expiry = 1 + rng.Int64N(LastExpiry)
			}
		}
	}
	return history
}

// Stored returns all of the writes as a run holds them.
func (h History) Stored() (entries []entry.Entry, tombstones []entry.Tombstone) {
	for _, e := range h {
		if e.Kind == entry.DeleteRange {
			tombstones = append(tombstones, entry.Tombstone{Span: e.Span(), Seq: e.Seq})
		} else {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b entry.Entry) int { return cmp.Or(bytes.Compare(a.Key, b.Key), cmp.Compare(b.Seq, a.Seq)) })
	slices.SortFunc(tombstones, func(a, b entry.Tombstone) int { return bytes.Compare(a.Start, b.Start) })
	return entries, tombstones
}

// Through returns the writes that are numbered seq or lower.
func (h History) Through(seq uint64) History {
	return slices.DeleteFunc(slices.Clone(h), func(e entry.Entry) bool { return e.Seq > seq })
}

// Live plays the writes into a map, one after another. It returns the puts within span that
// are left and have not expired at now, in the order of their keys.
func (h History) Live(span entry.Span, now int64) []entry.Entry {
	state := make(map[string]entry.Entry)
	for _, e := range h {
		switch {
		case e.Kind == entry.DeleteRange:
			maps.DeleteFunc(state, func(_ string, put entry.Entry) bool { return e.Span().Contains(put.Key) })
		case e.Kind == entry.Delete || e.Expiry != 0 && e.Expiry <= now:
			delete(state, string(e.Key))
		case span.Contains(e.Key):
			state[string(e.Key)] = e
		}
	}
	return slices.SortedFunc(maps.Values(state), func(a, b entry.Entry) int { return bytes.Compare(a.Key, b.Key) })
}

// Whole reports whether two entries agree in all that a run stores.
func Whole(a, b entry.Entry) bool {
	return KeyAndValue(a, b) && a.Seq == b.Seq && a.Kind == b.Kind && a.Expiry == b.Expiry
}

// KeyAndValue reports whether two entries agree in their keys and their values.
func KeyAndValue(a, b entry.Entry) bool {
	return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value)
}

// Compare returns an error that names the first place at which got and want do not agree.
func Compare(got, want []entry.Entry, agree func(a, b entry.Entry) bool) error {
	for i := range min(len(got), len(want)) {
		if !agree(got[i], want[i]) {
			return wrong("entry %d is %s, want %s", i, describe(got[i]), describe(want[i]))
		}
	}
	if len(got) != len(want) {
		return wrong("there are %d entries, want %d", len(got), len(want))
	}
	return nil
}

// AppendCopies appends entries that share no memory with the given ones.
func AppendCopies(dst, entries []entry.Entry) []entry.Entry {
	for _, e := range entries {
		e.Key = bytes.Clone(e.Key)
		e.Value = bytes.Clone(e.Value)
		dst = append(dst, e)
	}
	return dst
}
