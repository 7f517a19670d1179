package compaction

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// The shares of a tree that must be dead before merging all of it pays.
const (
	deadShareBusy = 0.5
	deadShareIdle = 0.2
	// looseShareIdle is how much may lie outside the largest run of an idle
	// tree. Overwritten values can hide there, and each run slows every scan.
	looseShareIdle = 0.2
)

// wasteful returns why the whole tree should be merged into one run, or "".
// Each reason is one that the merge removes, so it is never picked twice.
func (p picker) wasteful() string {
	var largest int64
	for _, r := range p.Tree {
		largest = max(largest, r.SizeBytes)
	}
	total := p.Tree.SizeBytes()
	dead := p.deadShare()
	switch {
	case dead >= deadShareBusy || p.Idle && dead >= deadShareIdle:
		return "much is deleted or expired"
	case total > largest*int64(p.Plan.Ratio+1):
		// Growth alone leaves at most Ratio times the largest run.
		return "much is overwritten"
	case p.Idle && float64(total-largest) >= looseShareIdle*float64(total):
		return "the store is idle"
	}
	return ""
}

// purge returns a job that rewrites a file of which much has expired, or nil. That
// frees space where the expired share of the whole tree is too small to be merged for.
func (p picker) purge() *chore.Job {
	share := deadShareBusy
	if p.Idle {
		share = deadShareIdle
	}
	for i, r := range p.Tree {
		for _, f := range r.Files {
			if expired := f.Info.ExpiredBytes(p.Horizon); expired > 0 && float64(expired) >= share*float64(f.Info.RawBytes) {
				job := p.mergeRuns("much of a file has expired", p.Tree[i:i+1], r.Place)
				job.Runs[0] = []*tree.File{f}
				return job
			}
		}
	}
	return nil
}

// SettledTombstoneBytes returns the memory of the range tombstones that a merge
// of the whole tree would drop.
func SettledTombstoneBytes(p *chore.State) (sizeBytes int64) {
	for _, r := range p.Tree {
		for _, f := range r.Files {
			if f.TombstoneBytes > 0 && p.Settled(f) {
				sizeBytes += f.TombstoneBytes
			}
		}
	}
	return sizeBytes
}

// deadShare estimates the share of the tree that a full merge would drop.
func (p picker) deadShare() float64 {
	var entries, dead, totalBytes, deadBytes float64
	for i, r := range p.Tree {
		for _, f := range r.Files {
			info := &f.Info
			entries += float64(info.Entries)
			totalBytes += float64(info.RawBytes + info.Entries)
			deadBytes += float64(info.ExpiredBytes(p.Horizon))
			if p.Settled(f) { // each delete takes an older entry with it
				dead += float64(2*info.Deletes+info.Shadowed) + p.coveredEntries(f, p.Tree[i:])
			}
		}
	}
	if entries == 0 {
		if len(p.Snapshots) > 0 {
			return 0
		}
		return 1 // only tombstones are left
	}
	return dead/entries + deadBytes/totalBytes
}

// coveredEntries estimates how many entries of runs lie under f's tombstones. A
// file that is partly covered counts as half when the store is idle, else as nothing.
func (p picker) coveredEntries(f *tree.File, runs tree.Tree) (entries float64) {
	if f.Info.Tombstones == 0 {
		return 0
	}
	shares := make(map[*tree.File]float64)
	for _, t := range f.Reader.Tombstones() {
		for _, r := range runs {
			for _, under := range r.Overlapping(t.Span) {
				bounds := under.Info.Bounds
				if under != f && bytes.Compare(t.Start, bounds.Start) <= 0 && entry.CompareEnds(bounds.End, t.End) <= 0 {
					shares[under] = 1
				} else if p.Idle {
					shares[under] = max(shares[under], 0.5)
				}
			}
		}
	}
	for under, share := range shares {
		entries += share * float64(under.Info.Entries)
	}
	return entries
}
