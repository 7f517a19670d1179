package engine

import (
	"slices"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
	"github.com/colomdb/colom/internal/run/visibility"
	"github.com/colomdb/colom/memtable"
)

// pending is the writes of a transaction. Those that a read follows are also entered
// in memtables of its own, so a transaction that writes last pays nothing for that.
type pending struct {
	writes writes
	// tables, newest first, hold the first enteredBytes of the writes, numbered from
	// one. entered is their size.
	tables       []*memtable.Table
	entered      batch.Size
	enteredBytes int
	// growth is the room that the newest table was given to spare.
	growth int
	maker  memtable.Maker
}

// catchUp enters the writes that the tables lack.
func (p *pending) catchUp() error {
	all := p.writes.size
	if all == p.entered {
		return nil
	}
	fresh := batch.Size{
		Writes:    all.Writes - p.entered.Writes,
		Ranges:    all.Ranges - p.entered.Ranges,
		DataBytes: all.DataBytes - p.entered.DataBytes,
	}
	if err := p.reserve(fresh); err != nil {
		return err
	}
	p.tables[0].AddBatch(uint64(p.entered.Writes)+1, p.writes.data[p.enteredBytes:])
	p.entered = all
	p.enteredBytes = len(p.writes.data)
	return nil
}

// reserve leaves the newest table with room for a batch. Each table is several times the
// last, so a read has few to ask.
func (p *pending) reserve(size batch.Size) error {
	const leastGrowth, mostGrowth = 1 << 10, 64 << 20
	if len(p.tables) > 0 {
		reserved := p.tables[0].Reserve(size)
		if reserved {
			return nil
		}
	}
	p.growth = min(max(4*p.growth, leastGrowth), mostGrowth)
	table, err := p.maker.New(batch.Size{Writes: size.Writes, DataBytes: size.DataBytes + p.growth}, 0)
	if err != nil {
		return err
	}
	p.tables = slices.Insert(p.tables, 0, table)
	return nil
}

// get returns the verdict of the writes on key at a time. If that is Live, it has appended the value to dst.
func (p *pending) get(dst []byte, space entry.Space, key []byte, now int64) ([]byte, visibility.Verdict) {
	view := visibility.View{Seq: entry.MaxSeq, Now: now}
	for _, t := range p.tables {
		cover := view.Cover(t.Tombstones(space), key)
		value, found := t.Get(dst, space, key, entry.Hash(key), view.Seq)
		if verdict := view.Judge(found, cover); verdict != visibility.Silent {
			return value, verdict
		}
	}
	return dst, visibility.Silent
}

func (p *pending) addSources(sources *merge.Iter, space entry.Space) {
	const firstBlock = 4
	seq := uint64(p.entered.Writes)
	for _, t := range p.tables {
		sources.Add(merge.Source{Cursor: t.NewCursor(space, seq), Tombstones: t.Tombstones(space), FirstBlock: firstBlock, Seq: seq})
	}
}

// release frees the tables, which no iterator reads any more.
func (p *pending) release() {
	for _, t := range p.tables {
		t.Close()
	}
	p.tables = nil
}
