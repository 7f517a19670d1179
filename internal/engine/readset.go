package engine

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// readSet is what a transaction has read. conflict.go checks it.
type readSet struct {
	reads []read
	// sizeBytes is the memory of reads, which are joined where they overlap when it
	// passes tidyAtBytes.
	sizeBytes, tidyAtBytes int
	// keyspaces is those that were read, the default one aside.
	keyspaces []*Keyspace
	// expiry is the earliest of the values that were seen, or zero if none expires.
	expiry int64
}

type read struct {
	entry.Span
	space entry.Space
	// single says that the span holds just its Start.
	single bool
}

const (
	readBytes = 64
	// A set that stays above maxReadSetBytes is made coarser. That can only add conflicts.
	firstTidyBytes, maxReadSetBytes = 64 << 10, 32 << 20
)

func (rs *readSet) addKeyspace(k *Keyspace) {
	if k.space != 0 && !slices.Contains(rs.keyspaces, k) {
		rs.keyspaces = append(rs.keyspaces, k)
	}
}

// saw takes the expiry of a value that was read, which may be zero.
func (rs *readSet) saw(expiry int64) {
	if expiry != 0 && (rs.expiry == 0 || expiry < rs.expiry) {
		rs.expiry = expiry
	}
}

func (rs *readSet) sawAll(entries []entry.Entry) {
	for i := range entries {
		rs.saw(entries[i].Expiry)
	}
}

func (rs *readSet) addKey(space entry.Space, key []byte) {
	end := entry.Successor(key)
	rs.add(read{Span: entry.Span{Start: end[:len(key)], End: end}, space: space, single: true})
}

func (rs *readSet) addSpan(space entry.Space, span entry.Span) {
	if !span.Empty() {
		rs.add(read{Span: span.Clone(), space: space})
	}
}

func (r *read) sizeBytes() int { return readBytes + len(r.Start) + len(r.End) }

func (rs *readSet) add(r read) {
	rs.reads = append(rs.reads, r)
	rs.sizeBytes += r.sizeBytes()
	if rs.sizeBytes < max(rs.tidyAtBytes, firstTidyBytes) {
		return
	}
	rs.tidy(false)
	if rs.sizeBytes > maxReadSetBytes/2 {
		rs.tidy(true)
	}
	rs.tidyAtBytes = 2 * rs.sizeBytes
}

// tidy joins the reads that overlap. If coarser, it also joins neighbours in pairs.
func (rs *readSet) tidy(coarser bool) {
	slices.SortFunc(rs.reads, func(a, b read) int {
		return cmp.Or(cmp.Compare(a.space, b.space), bytes.Compare(a.Start, b.Start))
	})
	kept := rs.reads[:1]
	for i, r := range rs.reads[1:] {
		last := &kept[len(kept)-1]
		overlap := last.Overlaps(r.Span)
		if last.space == r.space && (overlap || coarser && i%2 == 0) {
			last.Span = last.Union(r.Span)
			last.single = overlap && last.single && r.single
		} else {
			kept = append(kept, r)
		}
	}
	clear(rs.reads[len(kept):])
	rs.reads = kept
	rs.sizeBytes = 0
	for i := range kept {
		rs.sizeBytes += kept[i].sizeBytes()
	}
}

// dear reports whether checking may take long.
func (rs *readSet) dear() bool {
	const fewKeys = 16
	return len(rs.reads) > fewKeys || slices.ContainsFunc(rs.reads, func(r read) bool { return !r.single })
}
