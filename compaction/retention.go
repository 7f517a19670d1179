package compaction

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/run/visibility"
)

// retention decides what a flush or a merge may drop. Nothing else does, but that in a flush
// the memtable's cursor has already left out the overwritten entries that no snapshot sees.
//
// The open snapshots cut the sequence numbers into stripes. Each view sees a
// stripe whole or not at all, so within a stripe only the newest version of a key,
// or range tombstone over it, matters.
type retention struct {
	snapshots []uint64
	horizon   int64
	// bottom says that no older data lies under the keys being merged.
	bottom bool
	// covering is the inputs' tombstones, and tombstones those to write.
	covering   *rangedel.Set
	tombstones []entry.Tombstone

	// The last entry seen. lastStripe is -1 before the first.
	lastKey    []byte
	lastStripe int
}

func newRetention(env *chore.Env, tombstones []entry.Tombstone, bottom bool) *retention {
	r := &retention{snapshots: env.Snapshots, horizon: env.Horizon, bottom: bottom, lastStripe: -1}
	stripes := make(map[int][]entry.Tombstone)
	for _, t := range tombstones {
		stripe := r.stripe(t.Seq)
		stripes[stripe] = append(stripes[stripe], t)
	}
	for stripe := range len(r.snapshots) + 1 {
		for _, t := range rangedel.Flatten(stripes[stripe]) {
			r.covering = r.covering.With(t)
			if !r.final(stripe) {
				r.tombstones = append(r.tombstones, t)
			}
		}
	}
	rangedel.SortByStart(r.tombstones)
	return r
}

// stripe returns how many snapshots are too old to see seq.
func (r *retention) stripe(seq uint64) int {
	if len(r.snapshots) == 0 {
		return 0
	}
	stripe, _ := slices.BinarySearch(r.snapshots, seq)
	return stripe
}

// final reports whether every view sees a stripe, and nothing lies under it.
func (r *retention) final(stripe int) bool { return r.bottom && stripe == 0 }

// keep reduces the next entries, in place, to those that must be written.
func (r *retention) keep(entries []entry.Entry) []entry.Entry {
	kept := r.filter(entries, false)
	return entries[:kept]
}

// filter returns how many entries it kept. A dry run changes no entry, and does
// not count one that would lose its value.
func (r *retention) filter(entries []entry.Entry, dryRun bool) (kept int) {
	lastKey := r.lastKey
	for i := range entries {
		e := &entries[i]
		stripe := r.stripe(e.Seq)
		shadowed := stripe == r.lastStripe && entry.SameKey(e.Key, lastKey)
		lastKey = e.Key
		r.lastStripe = stripe
		if shadowed || r.covering != nil && r.covered(e, stripe) {
			continue
		}
		expired := visibility.View{Now: r.horizon}.Expired(e.Expiry)
		final := r.final(stripe)
		if final && (expired || e.Kind == entry.Delete) {
			continue
		}
		if dryRun {
			if !expired {
				kept++
			}
			continue
		}
		if expired { // it must go on hiding older versions
			e.Kind = entry.Delete
			e.Value = nil
			e.Expiry = 0
		}
		if final {
			e.Seq = 0 // a column of zeros takes no space
		}
		if kept != i {
			entries[kept] = *e
		}
		kept++
	}
	// The key lies in the source's block, which is gone by the next call.
	r.lastKey = append(r.lastKey[:0], lastKey...)
	return kept
}

// keepsAll reports whether keep would change nothing of entries, which are whole
// keys, but their sequence numbers.
func (r *retention) keepsAll(entries []entry.Entry) bool {
	// Even a dry run moves on the last entry seen, so it is made on a copy.
	trial := *r
	trial.lastKey = bytes.Clone(r.lastKey)
	// Older versions of the last key would have to go in one section with it.
	if r.lastStripe >= 0 && bytes.Equal(entries[0].Key, r.lastKey) {
		return false
	}
	return trial.filter(entries, true) == len(entries)
}

// covered reports whether a range tombstone hides e from every view that sees its stripe.
func (r *retention) covered(e *entry.Entry, stripe int) bool {
	newest := entry.MaxSeq
	if stripe < len(r.snapshots) {
		newest = r.snapshots[stripe]
	}
	return visibility.View{Seq: newest}.HiddenByOwn(r.covering, e)
}
