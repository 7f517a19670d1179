package encoding

import (
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/colomdb/colom/internal/base/fault"
)

// lz compresses each row on its own with S2, whose matches may also refer to a
// table of sample rows. It suits long rows that repeat more than a symbol can hold.
//
//	table (reference) | S2 blocks (fixed or plain)
type lz struct {
	history *s2.Dict
	coded
}

func worthLZ(f *stringFeatures) bool {
	return f.matches && f.meanBytes >= 48 && f.rows*f.meanBytes >= minLearnedBytes
}

func compressRows(history *s2.Dict, rows *List) (blocks List) {
	for row := range rows.Len() {
		text := rows.At(row)
		blocks.Data = slices.Grow(blocks.Data, s2.MaxEncodedLen(len(text)))
		block := history.Encode(blocks.Data[len(blocks.Data):cap(blocks.Data)], text)
		blocks.Data = blocks.Data[:len(blocks.Data)+len(block)]
		blocks.EndRow()
	}
	return blocks
}

// learnHistory takes every fourth row of a sample as the table, so that the
// others show what it is worth.
func (e *Encoder) learnHistory(o *Output, rows *List) {
	const historyBytes = 16 << 10
	sample := rows.sample(trialRows, trialBytes)
	text, others := make([]byte, s2.MinDictSize), List{}
	for row := range sample.Len() {
		if row%4 == 0 && len(text) < historyBytes {
			text = append(text, sample.At(row)...)
		} else if row%4 == 1 {
			others.Add(sample.At(row))
		}
	}
	size := func(t *Table) int { return len(compressRows(t.history, &others).Data) }
	e.history = o.tableFor(tagLZ, e.history, &others, size, func() *Table {
		history := s2.MakeDict(text[:min(len(text), historyBytes)], nil)
		return learnedTable(tagLZ, fitOf(len(compressRows(history, &others).Data), len(others.Data)), history.Bytes())
	})
}

func encodeLZ(e *Encoder, o *Output, n nesting, rows *List) bool {
	if e.learning || e.history == nil {
		e.learnHistory(o, rows)
	}
	if !o.admits(e.history) {
		return false
	}
	blocks := compressRows(e.history.history, rows)
	if o.trialShare != 0 { // the rows that the table was made of flatter it
		o.costBytes += max(int(e.history.data[1])*len(rows.Data)/255-len(blocks.Data), 0)
	}
	o.tag(tagLZ)
	o.refer(e.history)
	o.charge(1, len(rows.Data)/2)
	o.verbatim(n, &blocks)
	return true
}

func parseLZ(p *Parser, rows int) Strings { return &lz{p.table(tagLZ).history, p.coded(rows)} }

func (c *lz) Append(dst []byte, row int) []byte {
	block := c.at(row)
	sizeBytes, err := s2.DecodedLen(block)
	if CheckUnfolded(sizeBytes); err == nil {
		dst = slices.Grow(dst, sizeBytes)
		_, err = c.history.Decode(dst[len(dst):len(dst)+sizeBytes], block)
	}
	if err != nil {
		fault.Malformed(err)
	}
	return dst[:len(dst)+sizeBytes]
}

func (*lz) String() string { return "lz" }
