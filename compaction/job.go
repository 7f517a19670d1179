// Package compaction decides what to merge next, and does the merge.
//
// Pick looks at one keyspace's tree and returns a job. Running the job writes
// new files and returns the edit that puts them in place of the old. No read at
// any open snapshot changes because of it. The package keeps no state: the store
// says which runs are claimed by other jobs, and applies the edits.
//
// The package is used through package db.
package compaction

import (
	"bytes"
	"context"
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/merge"
)

type merger struct{ *chore.Job }

// Run does a job. On an error, which may be that of ctx, it leaves no file behind.
func Run(ctx context.Context, job *chore.Job) (tree.Edit, error) {
	j := merger{job}
	out := newOutput(j.Env, j.Space, j.To.Level)
	// Whoever forces an encoding and asks for a compaction wants to see it.
	out.recode = j.Thorough && j.Env.Plan.Encodings != costmodel.Encodings{}
	edit := tree.Edit{Removed: j.Inputs()}
	var pending []*tree.File // neighbours that are merged as one, to fill whole files
	for _, cluster := range clusters(edit.Removed) {
		if len(cluster) > 1 || out.recode || !j.canMove(cluster[0]) {
			pending = append(pending, cluster...)
			continue
		}
		if err := j.merge(ctx, pending, out); err != nil {
			return tree.Edit{}, err
		}
		edit.Added, pending = append(edit.Added, tree.Addition{Place: j.To, File: cluster[0]}), nil
	}
	if err := j.merge(ctx, pending, out); err != nil {
		return tree.Edit{}, err
	}
	edit.Added, j.CopiedBytes = out.additions(edit.Added, j.To), out.copiedBytes
	return edit, nil
}

// clusters groups files, in key order, so that no two groups overlap.
func clusters(files []*tree.File) (groups [][]*tree.File) {
	files = slices.SortedFunc(slices.Values(files), func(a, b *tree.File) int {
		return bytes.Compare(a.Info.Bounds.Start, b.Info.Bounds.Start)
	})
	var span entry.Span
	for i, f := range files {
		if i == 0 || !span.Overlaps(f.Info.Bounds) {
			groups, span = append(groups, nil), f.Info.Bounds
		}
		groups[len(groups)-1], span = append(groups[len(groups)-1], f), span.Union(f.Info.Bounds)
	}
	return groups
}

// canMove reports whether a file that overlaps no other input would gain too
// little from being rewritten.
func (j merger) canMove(f *tree.File) bool {
	info, alone := &f.Info, len(j.Runs) == 1 && len(j.Runs[0]) == 1
	switch {
	case f.Format != j.Env.Spec(j.Space, j.To.Level).Format:
		return false
	case f.SizeBytes < j.Env.FileBytes(0)/8 && !alone: // or small files would pile up for ever
		return false
	case info.Shadowed > 0 || info.ExpiringBytes > 0 && info.MinExpiry <= j.Env.Horizon:
		return false
	case info.Tombstones > 0 && info.Entries > 0: // its own entries may be covered
		return false
	}
	bottom := !j.Older.Overlaps(info.Bounds)
	return !bottom || info.Deletes+info.Tombstones == 0 && (!j.Thorough || info.MaxSeq == 0)
}

func (j merger) merge(ctx context.Context, files []*tree.File, out *output) error {
	if len(files) == 0 {
		return nil
	}
	var (
		sources    merge.Iter
		tombstones []entry.Tombstone
	)
	defer sources.Close()
	chosen, span := make(map[*tree.File]bool), files[0].Info.Bounds
	for _, f := range files {
		chosen[f], span = true, span.Union(f.Info.Bounds)
		tombstones = append(tombstones, f.Reader.Tombstones()...)
		out.spec.Predecessors = append(out.spec.Predecessors, f.Reader)
	}
	for _, input := range keepChosen(j.Runs, chosen) {
		sources.Add(merge.Source{Cursor: tree.NewMergeCursor(input), FirstBlock: merge.MaxBlock})
	}
	if err := sources.SeekForward(nil); err != nil {
		out.abandon()
		return err
	}
	return out.write(ctx, &sources, newRetention(j.Env, tombstones, !j.Older.Overlaps(span)))
}
