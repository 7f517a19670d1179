package extsort

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
)

// merger reads segments as one, through a tree of losers: hundreds of segments
// interleave entry by entry, which the store's own merge is not made for.
type merger struct {
	file     *spillFile
	repeated func(key []byte, first, second int64) error
	readers  []segmentReader
	// losers[n] is the reader that lost at node n, whose children are 2n and 2n+1.
	// Reader i is leaf len(readers)+i. losers[0] is the winner.
	losers []int32
	// spent says that the winner has given the last entry of its block.
	spent   bool
	stretch []entry.Entry
	// last is the entry that was kept last, with a key of its own between calls.
	last    entry.Entry
	lastKey []byte
}

func newMerger(file *spillFile, segments []segment, repeated func([]byte, int64, int64) error) *merger {
	m := &merger{file: file, repeated: repeated, readers: make([]segmentReader, len(segments))}
	for i, s := range segments {
		m.readers[i].segment = s
	}
	return m
}

// before orders readers by key, the later entry first, and those that have ended last.
func (m *merger) before(i, j int32) bool {
	a, b := &m.readers[i], &m.readers[j]
	if a.ended || b.ended {
		return b.ended
	} else if a.head != b.head {
		return a.head < b.head
	}
	order := bytes.Compare(a.entry.Key, b.entry.Key)
	return order < 0 || order == 0 && a.entry.Seq > b.entry.Seq
}

// play fills in the losers under a node, and returns its winner.
func (m *merger) play(node int) int32 {
	if node >= len(m.readers) {
		return int32(node - len(m.readers))
	}
	winner, loser := m.play(2*node), m.play(2*node+1)
	if m.before(loser, winner) {
		winner, loser = loser, winner
	}
	m.losers[node] = loser
	return winner
}

// replay finds the winner after the last one has moved on.
func (m *merger) replay() {
	winner := m.losers[0]
	for node := (int(winner) + len(m.readers)) / 2; node > 0; node /= 2 {
		if m.before(m.losers[node], winner) {
			winner, m.losers[node] = m.losers[node], winner
		}
	}
	m.losers[0] = winner
}

func (m *merger) start() error {
	for i := range m.readers {
		if err := m.readers[i].load(m.file); err != nil {
			return err
		}
	}
	m.losers = make([]int32, len(m.readers))
	m.losers[0] = m.play(1)
	return nil
}

// Next implements Source. A stretch ends where a reader needs its next block, as
// that overwrites the entries of the last.
func (m *merger) Next() ([]entry.Entry, error) {
	if len(m.readers) == 0 {
		return nil, nil
	} else if m.losers == nil {
		if err := m.start(); err != nil {
			return nil, err
		}
	}
	for m.stretch = m.stretch[:0]; len(m.stretch) < merge.MaxBlock && (!m.spent || len(m.stretch) == 0); {
		if m.spent {
			if err := m.readers[m.losers[0]].load(m.file); err != nil {
				return nil, err
			}
			m.replay()
		}
		r := &m.readers[m.losers[0]]
		if m.spent = false; r.ended {
			break
		}
		if m.last.Seq == 0 || !entry.SameKey(r.entry.Key, m.last.Key) {
			m.stretch, m.last = append(m.stretch, r.entry), r.entry
		} else if m.repeated != nil {
			return nil, m.repeated(r.entry.Key, int64(r.entry.Seq-1), int64(m.last.Seq-1))
		}
		if m.spent = !r.step(); !m.spent {
			m.replay()
		}
	}
	m.lastKey = append(m.lastKey[:0], m.last.Key...)
	m.last.Key = m.lastKey
	return m.stretch, nil
}
