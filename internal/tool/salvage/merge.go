package salvage

import (
	"bytes"
	"cmp"
	"container/heap"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// compareVersions orders entries as files do.
func compareVersions(a, b *entry.Entry) int {
	return cmp.Or(bytes.Compare(a.Key, b.Key), cmp.Compare(b.Seq, a.Seq))
}

// stream is sorted entries from one file or log.
type stream struct {
	// file is the name of the run, or of a log.
	file string
	// start is at or before its first key.
	start []byte
	// number breaks ties between sequence numbers that compaction has zeroed.
	number  uint64
	next    func() []entry.Entry
	entries []entry.Entry
}

// bySeq merges streams by sequence number. The store's own merge goes by the
// order of the runs, which is lost with the manifest.
type bySeq struct {
	// waiting is the streams not yet begun, by start, so that few are open at once.
	waiting []*stream
	open    streamHeap
	taken   bool
}

func newBySeq(streams []*stream) *bySeq {
	slices.SortFunc(streams, func(a, b *stream) int { return bytes.Compare(a.start, b.start) })
	return &bySeq{waiting: streams}
}

// Next returns one entry at a time, and none at the end.
func (m *bySeq) Next() ([]entry.Entry, error) {
	if m.taken {
		m.push(heap.Pop(&m.open).(*stream))
	}
	for len(m.waiting) > 0 && (len(m.open) == 0 || bytes.Compare(m.waiting[0].start, m.open[0].entries[0].Key) <= 0) {
		m.push(m.waiting[0])
		m.waiting = m.waiting[1:]
	}
	if m.taken = len(m.open) > 0; !m.taken {
		return nil, nil
	}
	return m.open[0].entries[:1], nil
}

// file returns where the entry that Next last returned is from.
func (m *bySeq) file() string { return m.open[0].file }

// push moves a stream past the entry that it was on, if any, and enters it.
func (m *bySeq) push(s *stream) {
	if s.entries = s.entries[min(len(s.entries), 1):]; len(s.entries) == 0 {
		s.entries = s.next()
	}
	if len(s.entries) > 0 {
		heap.Push(&m.open, s)
	}
}

type streamHeap []*stream

func (h streamHeap) Len() int      { return len(h) }
func (h streamHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *streamHeap) Push(s any)   { *h = append(*h, s.(*stream)) }

func (h streamHeap) Less(i, j int) bool {
	return cmp.Or(compareVersions(&h[i].entries[0], &h[j].entries[0]), cmp.Compare(h[j].number, h[i].number)) < 0
}

func (h *streamHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
