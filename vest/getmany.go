package vest

import (
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/run"
)

// pending is a lookup that has not been ruled out yet.
type pending struct {
	*run.Lookup
	reader  *reader
	section *section
	search  search
	// located says that what locates the row's tail and value comes with the heads.
	located bool
}

// GetMany implements run.ManyGetter. It is Get, cut wherever that would wait for
// memory. Each pass does one piece for all lookups, and then prefetches for the next.
func (r *reader) GetMany(lookups []*run.Lookup, seq uint64, slab *run.Slab) (err error) {
	var file fault.Suspect = r
	defer fault.CatchIn(&err, &file, debug.SetPanicOnFault(true))
	var (
		all   [run.MaxLookups]pending
		ahead prefetch.Queue
	)
	for i, l := range lookups {
		all[i] = pending{Lookup: l, reader: l.Reader.(*reader)}
		ahead.Add(all[i].reader.Ahead(l.Hash))
	}
	open := all[:len(lookups)]
	// pass does a step for each open lookup, and closes those for which it returns false.
	pass := func(step func(*pending) bool) {
		ahead.Issue()
		kept := 0
		for i := range open {
			p := &open[i]
			// The file is named before the step, so that it gets the blame if the step stops.
			file = p.reader
			goesOn := step(p)
			if !goesOn {
				p.reader.count(p.Hash, p.Version.Kind != entry.None)
				continue
			}
			if kept != i {
				open[kept] = *p
			}
			kept++
		}
		open = open[:kept]
	}
	// Probe the filter, and find the section.
	pass(func(p *pending) bool {
		n := p.reader.sectionFor(p.Key, p.Hash)
		if n >= 0 {
			p.section = p.reader.section(n)
			ahead.Add(prefetch.Leading(p.section, hotSectionBytes))
		}
		return n >= 0
	})
	// Work out which rows to search.
	pass(func(p *pending) bool {
		s := p.section
		ahead.Add(s.keys.begin(&p.search, p.Key, p.Hash))
		p.located = len(s.keys.shortcut.slots) == 0
		if p.located && s.narrow(&p.search) {
			ahead.Add(s.keys.tails.nearIndex(p.search.lo, p.search.hi))
			ahead.Add(s.values.nearIndex(p.search.lo, p.search.hi))
		}
		return p.search.fits
	})
	fetchRow := func(p *pending) {
		ahead.Add(p.section.values.near(p.search.row))
		ahead.Add(p.section.keys.tails.near(p.search.row))
	}
	// Land on a row. late says that some lookup has yet to learn where its row's bytes lie.
	late := false
	pass(func(p *pending) bool {
		landed := p.section.keys.candidate(&p.search)
		if !landed {
			return false
		}
		s := p.section
		row := p.search.row
		if p.located {
			fetchRow(p)
		} else {
			late = true
			ahead.Add(s.keys.heads.Near(row, row+1))
			ahead.Add(s.keys.tails.nearIndex(row, row+1))
			ahead.Add(s.values.nearIndex(row, row+1))
		}
		return true
	})
	if late {
		pass(func(p *pending) bool {
			if !p.located {
				fetchRow(p)
			}
			return true
		})
	}
	// Compare the tail, and copy the value.
	pass(func(p *pending) bool {
		p.Value, p.Version = p.section.take(slab.Room, p.Key, &p.search, seq, p.reader.allVisible(seq))
		if p.Version.Kind == entry.Put {
			p.Value = slab.Keep(p.Value)
		}
		return false
	})
	return nil
}
