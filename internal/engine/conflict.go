package engine

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
)

// Conflicts are looked for in the store itself, as entries and range tombstones that are
// newer than the transaction. So writers keep no record for it, and a store without
// transactions pays nothing.

// check returns ErrConflict if a write above since has touched what was read.
func (rs *readSet) check(s *Store, since uint64) error {
	for _, k := range rs.keyspaces {
		if err := k.usableIn(s); err != nil {
			return err
		}
	}
	if len(rs.reads) == 0 || s.visible.Load() == since {
		return nil
	}
	v, ok := s.versions.pin()
	if !ok {
		return fault.ErrClosed
	}
	defer v.release()
	for i := range rs.reads {
		r := &rs.reads[i]
		for _, t := range v.memtables {
			if err := r.checkMemtable(t, since); err != nil {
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

func (r *read) checkMemtable(t *heldMemtable, since uint64) error {
	switch {
	case t.Tombstones(r.space).NewerOverlaps(r.Span, since):
		return fault.ErrConflict
	case !r.single:
		return r.checkCursor(t.NewCursor(r.space, entry.MaxSeq), since)
	case t.NewestSeq(r.space, r.Start, entry.Hash(r.Start)) > since:
		return fault.ErrConflict
	}
	return nil
}

func (r *read) checkRun(sorted *tree.Run, since uint64) error {
	if sorted.MaxSeq <= since {
		return nil
	}
	if sorted.Tombstones.NewerOverlaps(r.Span, since) {
		return fault.ErrConflict
	}
	for _, f := range sorted.Overlapping(r.Span) {
		if f.Info.MaxSeq <= since {
			continue
		}
		// The cursor's own number is below that of the file, so its blocks keep theirs.
		if err := r.checkCursor(f.Reader.NewCursor(run.ForScan, since), since); err != nil {
			return err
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
			e := &block.Entries[i]
			if !entry.Below(e.Key, r.End) {
				return nil
			}
			if e.Seq > since {
				return fault.ErrConflict
			}
		}
	}
}
