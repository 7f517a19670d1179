package rangedel

import (
	"bytes"
	"container/heap"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// SortByStart orders tombstones as files store them.
func SortByStart(tombstones []entry.Tombstone) {
	slices.SortStableFunc(tombstones, func(a, b entry.Tombstone) int { return bytes.Compare(a.Start, b.Start) })
}

// Flatten returns disjoint tombstones, in order, that give each key the highest
// sequence number that the input gives it. There are fewer than twice as many,
// and far fewer if they nest. It reorders its input.
func Flatten(tombstones []entry.Tombstone) []entry.Tombstone {
	SortByStart(tombstones)
	var (
		flat []entry.Tombstone
		open newestFirst
		at   []byte
	)
	for len(tombstones) > 0 || len(open) > 0 {
		if len(open) == 0 {
			at = tombstones[0].Start
		}
		for len(tombstones) > 0 && bytes.Equal(tombstones[0].Start, at) {
			heap.Push(&open, tombstones[0])
			tombstones = tombstones[1:]
		}
		piece := entry.Tombstone{Span: entry.Span{Start: at, End: open[0].End}, Seq: open[0].Seq}
		if len(tombstones) > 0 && entry.Below(tombstones[0].Start, piece.End) {
			piece.End = tombstones[0].Start
		}
		if n := len(flat) - 1; n >= 0 && flat[n].Seq == piece.Seq && bytes.Equal(flat[n].End, at) {
			flat[n].End = piece.End
		} else {
			flat = append(flat, piece)
		}
		if at = piece.End; at == nil {
			break
		}
		for len(open) > 0 && !entry.Below(at, open[0].End) {
			heap.Pop(&open)
		}
	}
	return flat
}

type newestFirst []entry.Tombstone

func (h newestFirst) Len() int           { return len(h) }
func (h newestFirst) Less(i, j int) bool { return h[i].Seq > h[j].Seq }
func (h newestFirst) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *newestFirst) Push(t any)        { *h = append(*h, t.(entry.Tombstone)) }

func (h *newestFirst) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}
