package salvage

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run/merge"
)

// remains is what is left of one keyspace.
type remains struct {
	streams    []*stream
	tombstones []entry.Tombstone
	closers    []func()
}

// allRemains is what is left of each keyspace. Each can be read once.
type allRemains map[entry.Space]*remains

func (all allRemains) of(space entry.Space) *remains {
	if r := all[space]; r != nil {
		return r
	}
	return new(remains)
}

func (all allRemains) close() {
	for _, r := range all {
		for _, closer := range r.closers {
			closer()
		}
	}
}

func (s *store) gather(logs *logged) allRemains {
	spaces := make(allRemains)
	add := func(space entry.Space, source *stream, tombstones []entry.Tombstone, closer func()) {
		if spaces[space] == nil {
			spaces[space] = new(remains)
		}
		r := spaces[space]
		r.streams, r.tombstones, r.closers = append(r.streams, source), append(r.tombstones, tombstones...), append(r.closers, closer)
	}
	for _, f := range s.files {
		w := s.walk(f)
		add(f.Info.Space, &stream{file: f.Name(), start: f.Info.Bounds.Start, number: f.Number, next: w.next}, f.Reader.Tombstones(), w.close)
	}
	for i, t := range logs.tables {
		for _, space := range t.Spaces() {
			cursor := t.NewCursor(space, entry.MaxSeq)
			next := func() []entry.Entry {
				block, _ := cursor.Next(merge.MaxBlock) // memory does not fail
				return block.Entries
			}
			add(space, &stream{file: logs.names[i], next: next}, t.Tombstones(space).AppendAll(nil), cursor.Close)
		}
	}
	return spaces
}
