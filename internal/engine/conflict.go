package db

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
)

// readSet is what a transaction has read.
//
// Conflicts are looked for in the store itself, as entries and range tombstones that
// are newer than the transaction. So writers keep no record for it, and a store
// without transactions pays nothing.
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
	rs.add(read{entry.Span{Start: end[:len(key)], End: end}, space, true})
}

func (rs *readSet) addSpan(space entry.Space, span entry.Span) {
	if !span.Empty() {
		rs.add(read{span.Clone(), space, false})
	}
}

func (r *read) sizeBytes() int { return readBytes + len(r.Start) + len(r.End) }

func (rs *readSet) add(r read) {
	rs.reads, rs.sizeBytes = append(rs.reads, r), rs.sizeBytes+r.sizeBytes()
	if rs.sizeBytes < max(rs.tidyAtBytes, firstTidyBytes) {
		return
	}
	if rs.tidy(false); rs.sizeBytes > maxReadSetBytes/2 {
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
		if overlap := last.Overlaps(r.Span); last.space == r.space && (overlap || coarser && i%2 == 0) {
			last.Span, last.single = last.Union(r.Span), overlap && last.single && r.single
		} else {
			kept = append(kept, r)
		}
	}
	clear(rs.reads[len(kept):])
	rs.reads, rs.sizeBytes = kept, 0
	for i := range kept {
		rs.sizeBytes += kept[i].sizeBytes()
	}
}

// dear reports whether checking may take long.
func (rs *readSet) dear() bool {
	const fewKeys = 16
	return len(rs.reads) > fewKeys || slices.ContainsFunc(rs.reads, func(r read) bool { return !r.single })
}

// check returns ErrConflict if a write above since has touched what was read.
func (rs *readSet) check(d *DB, since uint64) error {
	for _, k := range rs.keyspaces {
		if err := k.usableIn(d); err != nil {
			return err
		}
	}
	if len(rs.reads) == 0 || d.visible.Load() == since {
		return nil
	}
	v, ok := d.versions.pin()
	if !ok {
		return ErrClosed
	}
	defer v.release()
	for i := range rs.reads {
		r := &rs.reads[i]
		for _, t := range v.tables {
			if err := r.checkTable(t, since); err != nil {
				return err
			}
		}
		for _, sorted := range v.tree(r.space) {
			if err := r.checkRun(sorted, since); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *read) checkTable(t *heldTable, since uint64) error {
	switch {
	case t.Tombstones(r.space).NewerOverlaps(r.Span, since):
		return ErrConflict
	case !r.single:
		return r.checkCursor(t.NewCursor(r.space, entry.MaxSeq), since)
	case t.NewestSeq(r.space, r.Start, entry.Hash(r.Start)) > since:
		return ErrConflict
	}
	return nil
}

func (r *read) checkRun(sorted *tree.Run, since uint64) error {
	if sorted.MaxSeq <= since {
		return nil
	} else if sorted.Tombstones.NewerOverlaps(r.Span, since) {
		return ErrConflict
	}
	for _, f := range sorted.Overlapping(r.Span) {
		if f.Info.MaxSeq > since { // and so its blocks are not Plain
			if err := r.checkCursor(f.Reader.NewCursor(run.ForScan, since), since); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkCursor closes the cursor.
func (r *read) checkCursor(cursor run.Cursor, since uint64) error {
	defer cursor.Close()
	if err := cursor.Seek(r.Start); err != nil {
		return err
	}
	for limit := 2; ; limit = min(4*limit, merge.MaxBlock) {
		block, err := cursor.Next(limit)
		if err != nil || len(block.Entries) == 0 {
			return err
		}
		for i := range block.Entries {
			if e := &block.Entries[i]; !entry.Below(e.Key, r.End) {
				return nil
			} else if e.Seq > since {
				return ErrConflict
			}
		}
	}
}
