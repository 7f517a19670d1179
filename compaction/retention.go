package compaction

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/run/visibility"
)

// retention decides what a flush or a merge may drop. Nothing else does.
//
// The open snapshots cut the sequence numbers into stripes. Each view sees a
// stripe whole or not at all, so within a stripe only the newest word on a key
// matters.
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
			if r.covering = r.covering.With(t); !r.final(stripe) {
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
	return entries[:r.filter(entries, false)]
}

// filter returns how many entries it kept. A dry run changes no entry, and does
// not count one that would lose its value.
func (r *retention) filter(entries []entry.Entry, dryRun bool) (kept int) {
	lastKey := r.lastKey
	for i := range entries {
		e := &entries[i]
		stripe := r.stripe(e.Seq)
		shadowed := stripe == r.lastStripe && entry.SameKey(e.Key, lastKey)
		lastKey, r.lastStripe = e.Key, stripe
		if shadowed || r.covering != nil && r.covered(e, stripe) {
			continue
		}
		expired, final := visibility.View{Now: r.horizon}.Expired(e.Expiry), r.final(stripe)
		if final && (expired || e.Kind == entry.Delete) || dryRun && expired {
			continue
		}
		if dryRun {
			kept++
			continue
		}
		if expired { // it must go on hiding older versions
			e.Kind, e.Value, e.Expiry = entry.Delete, nil, 0
		}
		if final {
			e.Seq = 0 // a column of zeros takes no space
		}
		if kept != i {
			entries[kept] = *e
		}
		kept++
	}
	r.lastKey = append(r.lastKey[:0], lastKey...)
	return kept
}

// keepsAll reports whether keep would change nothing of entries, which are whole
// keys, but their sequence numbers.
func (r *retention) keepsAll(entries []entry.Entry) bool {
	trial := *r
	trial.lastKey = bytes.Clone(r.lastKey)
	// Older versions of the last key would have to go in one section with it.
	if r.lastStripe >= 0 && bytes.Equal(entries[0].Key, r.lastKey) {
		return false
	}
	return trial.filter(entries, true) == len(entries)
}

func (r *retention) covered(e *entry.Entry, stripe int) bool {
	newest := entry.MaxSeq
	if stripe < len(r.snapshots) {
		newest = r.snapshots[stripe]
	}
	return visibility.View{Seq: newest}.HiddenByOwn(r.covering, e)
}
