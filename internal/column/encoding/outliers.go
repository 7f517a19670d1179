package encoding

// outliers keeps apart the rows that an encoding cannot hold. In the main column
// each is stood in for by a neighbour.
//
//	outlier count | slots (Ints: 0, or 1 + its place among them) | outliers (Strings) | main (Strings)
type outliers struct {
	slots      Ints
	rare, main Strings
	count      int
}

// misfits collects the outliers of a column.
type misfits struct {
	slots []uint64
	rows  List
}

// add records an outlier, and reports whether there are still few enough.
func (m *misfits) add(rows *List, row int) bool {
	if m.slots == nil {
		m.slots = make([]uint64, rows.Len())
	}
	m.rows.Add(rows.At(row))
	m.slots[row] = uint64(m.rows.Len())
	return 5*m.rows.Len() <= 4*rows.Len()
}

// wrap starts an outliers column around the one that is written next, if that needs one.
func (m *misfits) wrap(e *Encoder, o *Output, n nesting, tag byte) {
	const slotBits = 3
	count := m.rows.Len()
	if count == 0 {
		return
	}
	words := m.rows
	// Outliers such as "NA" repeat, and then share a slot.
	if distinct, codes := distinctRows(&m.rows); 2*distinct.Len() <= count {
		words = distinct
		for row, slot := range m.slots {
			if slot != 0 {
				m.slots[row] = codes[slot-1] + 1
			}
		}
	}
	o.tag(tagOutliers)
	o.count(words.Len())
	o.charge(slotBits, n.reads)
	o.ints(n.ints(), m.slots)
	rare := n.inner(tagDecimal, tagHex)
	rare.reads = count
	e.child(tagOutliers, int(tag)).strings(o, rare, &words)
}

func parseOutliers(p *Parser, rows int) Strings {
	c := &outliers{count: p.Int(rows)}
	c.slots, c.rare, c.main = p.Ints(rows), p.Strings(c.count), p.Strings(rows)
	return c
}

func (c *outliers) Append(dst []byte, row int) []byte {
	if slot := c.slots.At(row); slot != 0 {
		return c.rare.Append(dst, checkedRow(slot-1, c.count))
	}
	return c.main.Append(dst, row)
}

func (c *outliers) String() string { return c.main.String() + " with outliers" }
