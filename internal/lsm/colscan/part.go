package colscan

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/run"
)

// Part is what one source has in a step: some rows of a section, or else live rows.
type Part struct {
	// Section, if not nil, has SectionRows, of which the part is those from Lo up to
	// Hi. Some may be dead: see Mask. Sequential says that its columns are slow to
	// read but in order.
	Section             *record.Section
	SectionRows, Lo, Hi int
	Sequential          bool
	ID                  SectionID
	// Rows has the keys and values of a part that has no Section.
	Rows []entry.Entry

	scanner    *Scanner
	rank       int
	path       string
	tombstones *rangedel.Set
	// sections is nil or spare, which is kept for its memory.
	sections, spare run.SectionReader
	// verdicts has, for each of the source's keys in the step, the version that decides: a
	// put, or a delete if it gives the key no value. For a section it is made when needed,
	// from outline, which is the part's rows without their values.
	verdicts, outline, verdictBuffer []entry.Entry
}

// SectionID tells the sections of a store apart.
type SectionID struct {
	file    uint64
	section int
}

// Touch makes the part's file the one that damage is blamed on. It comes before a read of
// the part's columns, as a read that meets damage does not return.
func (p *Part) Touch() { p.scanner.touched = p }

// Keys returns entries that have the keys of some rows of the section. They are good until the next call.
func (p *Part) Keys(lo, hi int) []entry.Entry { return p.sections.Keys(lo, hi) }

func (p *Part) outlined() []entry.Entry {
	if p.outline == nil {
		p.outline = p.sections.Outline(p.Lo, p.Hi)
	}
	return p.outline
}

// loadVerdicts returns p.verdicts, which it makes if need be. That touches p.
func (p *Part) loadVerdicts() []entry.Entry {
	if p.verdicts == nil && p.Section != nil && p.Lo < p.Hi {
		p.Touch()
		p.verdicts = p.outlined()
		if !p.sections.Plain(p.scanner.view.Seq) {
			// Pick works in place, and Mask needs the outline row for row.
			p.verdictBuffer = append(p.verdictBuffer[:0], p.verdicts...)
			p.verdicts, _ = p.scanner.view.Pick(p.verdictBuffer)
		}
	}
	return p.verdicts
}

// underTombstones reports whether a range tombstone may cover a row of the part.
func (p *Part) underTombstones() bool {
	for rank := range p.rank + 1 {
		if p.scanner.inputs[rank].tombstones.NewerOverlaps(p.scanner.step, 0) {
			return true
		}
	}
	return false
}

// covered reports whether a range tombstone hides an entry of the part.
func (p *Part) covered(e *entry.Entry) bool {
	view := p.scanner.view
	for rank := range p.rank {
		if view.HiddenByNewer(p.scanner.inputs[rank].tombstones, e) {
			return true
		}
	}
	return view.HiddenByOwn(p.tombstones, e)
}

// shadowed calls hide with the place of each entry whose key a newer source has a verdict on.
func (p *Part) shadowed(entries []entry.Entry, hide func(i int)) {
	for rank := range p.rank {
		newer := p.scanner.inputs[rank].loadVerdicts()
		for i := 0; i < len(entries) && len(newer) > 0; {
			order := bytes.Compare(entries[i].Key, newer[0].Key)
			if order > 0 {
				newer = newer[1:]
				continue
			}
			if order == 0 {
				hide(i)
			}
			i++
		}
	}
}

// pickRows sets Rows to the verdicts that are live. It works on a copy, as the older
// sources have yet to ask them all.
func (p *Part) pickRows() {
	p.Rows = append(p.Rows[:0], p.verdicts...)
	p.shadowed(p.Rows, func(i int) { p.Rows[i].Kind = entry.Delete })
	masking := p.underTombstones()
	p.Rows = slices.DeleteFunc(p.Rows, func(e entry.Entry) bool { return e.Kind != entry.Put || masking && p.covered(&e) })
}

// Mask clears the bits of the rows from Lo up to Hi that are not live. It is the
// dearest step, so a caller first rules out what it can.
func (p *Part) Mask(bitmap []uint64) {
	const rowsPerSearch = 6 // decoding so many keys takes as long as finding one
	drop := func(row int) { bitmap[row>>6] &^= 1 << (row & 63) }
	view := p.scanner.view
	masking := p.underTombstones()
	newer := 0
	for rank := range p.rank {
		newer += len(p.scanner.inputs[rank].loadVerdicts())
	}
	// Loading verdicts touches the newer parts, so this one is touched after them.
	p.Touch()
	if p.sections.Plain(view.Seq) && !masking && newer*rowsPerSearch <= p.Hi-p.Lo {
		for rank := range p.rank {
			p.sections.Strike(bitmap, p.scanner.inputs[rank].verdicts)
		}
		return
	}
	outline := p.outlined()
	var last *entry.Entry
	for i := range outline {
		e := &outline[i]
		if !view.Decides(e, last) {
			drop(p.Lo + i)
			continue
		}
		last = e
		if !view.HasValue(e) || masking && p.covered(e) {
			drop(p.Lo + i)
		}
	}
	p.shadowed(outline, func(i int) { drop(p.Lo + i) })
}
