// Package compaction decides what to merge next, and does the merge.
//
// Pick looks at one keyspace's tree and returns a job. Running the job writes
// new files and returns the edit that puts them in place of the old. The package
// keeps no state: the store says which runs are claimed by other jobs, and applies
// the edits.
//
// These always hold:
//
//   - No read at any open snapshot changes because of a job.
//   - Data never passes older data of the same key on its way down.
//   - The files that a job writes are in order and do not overlap. So all the versions
//     of a key that it keeps are in one file.
//   - A job that fails leaves no file behind.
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

// merger does one job.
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
		// What lies before the file that moves is merged now, and its last file ended.
		// One that went on past it would overlap it.
		if err := j.merge(ctx, pending, out); err != nil {
			return tree.Edit{}, err
		}
		pending = nil
		edit.Added = append(edit.Added, tree.Addition{Place: j.To, File: cluster[0]})
	}
	if err := j.merge(ctx, pending, out); err != nil {
		return tree.Edit{}, err
	}
	edit.Added = out.additions(edit.Added, j.To)
	j.CopiedBytes = out.copiedBytes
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
			groups = append(groups, nil)
			span = f.Info.Bounds
		}
		last := len(groups) - 1
		groups[last] = append(groups[last], f)
		span = span.Union(f.Info.Bounds)
	}
	return groups
}

// canMove reports whether a file that overlaps no other input would gain too
// little from being rewritten.
func (j merger) canMove(f *tree.File) bool {
	info := &f.Info
	alone := len(j.Runs) == 1 && len(j.Runs[0]) == 1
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
	if j.Older.Overlaps(info.Bounds) {
		return true
	}
	// With nothing under it, a rewrite would drop its deletes and its sequence numbers.
	return info.Deletes+info.Tombstones == 0 && (!j.Thorough || info.MaxSeq == 0)
}

// merge merges some of the job's files into out. On an error it removes every file of out.
func (j merger) merge(ctx context.Context, files []*tree.File, out *output) error {
	if len(files) == 0 {
		return nil
	}
	var (
		sources    merge.Iter
		tombstones []entry.Tombstone
	)
	defer sources.Close()
	chosen := make(map[*tree.File]bool)
	span := files[0].Info.Bounds
	for _, f := range files {
		chosen[f] = true
		span = span.Union(f.Info.Bounds)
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
	rules := newRetention(j.Env, tombstones, !j.Older.Overlaps(span))
	return out.write(ctx, &sources, rules)
}
