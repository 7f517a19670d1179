package db

import (
	"slices"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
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
	fresh := batch.Size{Writes: all.Writes - p.entered.Writes, Ranges: all.Ranges - p.entered.Ranges, DataBytes: all.DataBytes - p.entered.DataBytes}
	if len(p.tables) == 0 || !p.tables[0].Reserve(fresh) {
		// Each table is several times the last, so a read has few to ask.
		const leastGrowth, mostGrowth = 1 << 10, 64 << 20
		p.growth = min(max(4*p.growth, leastGrowth), mostGrowth)
		table, err := p.maker.New(batch.Size{Writes: fresh.Writes, DataBytes: fresh.DataBytes + p.growth}, 0)
		if err != nil {
			return err
		}
		p.tables = slices.Insert(p.tables, 0, table)
	}
	p.tables[0].AddBatch(uint64(p.entered.Writes)+1, p.writes.data[p.enteredBytes:])
	p.entered, p.enteredBytes = all, len(p.writes.data)
	return nil
}

// get appends the value of key to dst. The kind is None if the writes say nothing of it.
func (p *pending) get(dst []byte, space entry.Space, key []byte, now int64) ([]byte, entry.Kind) {
	for _, t := range p.tables {
		cover := t.Tombstones(space).Cover(key, entry.MaxSeq)
		value, found := t.Get(dst, space, key, entry.Hash(key), entry.MaxSeq)
		if found = masked(found, cover); entry.Expired(found.Expiry, now) {
			return dst, entry.Delete
		} else if found.Kind != entry.None {
			return value, found.Kind
		}
	}
	return dst, entry.None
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
