package encoding

// restartRows is how often front coding stores a row whole.
const restartRows = 64

// front stores of each row only what it does not share with the row before:
//
//	shared bytes (Ints) | the rest (Strings)
type front struct {
	rests Strings
	// shared is unfolded by parsing. back[row] is how far above it the nearest row
	// is that shares less, and so holds some of its start.
	shared []uint32
	back   []uint8
}

func worthFront(f *stringFeatures) bool { return f.sharedBytes >= f.sampled/2 }

func encodeFront(e *Encoder, o *Output, n nesting, rows *List) bool {
	e.withoutPrefixes(o, n, rows, tagFront, func(row int) int { return row - min(row%restartRows, 1) })
	return true
}

func parseFront(p *Parser, rows int) Strings {
	column := p.Ints(rows)
	c := &front{rests: p.Strings(rows)}
	if !p.charge(5 * rows) {
		return c
	}
	values := make([]uint64, rows)
	column.Decode(values, 0)
	c.shared, c.back = make([]uint32, rows), make([]uint8, rows)
	for row, shared := range values {
		if shared == 0 || row%restartRows == 0 {
			continue
		}
		giver := row - 1
		for c.shared[row] = uint32(min(shared, MaxEncodedBytes)); c.shared[giver] >= c.shared[row]; {
			giver -= int(c.back[giver])
		}
		c.back[row] = uint8(row - giver)
	}
	return c
}

func (c *front) sharedAt(row, previousBytes int) int {
	return checkedRow(uint64(c.shared[row]), previousBytes+1)
}

func (c *front) Append(dst []byte, row int) []byte {
	if c.shared[row] == 0 {
		return c.rests.Append(dst, row)
	}
	buffer := prefixBuffers.Get().(*[]byte)
	*buffer = c.build((*buffer)[:0], row)
	dst = append(dst, *buffer...)
	prefixBuffers.Put(buffer)
	return dst
}

// build appends a row to an empty buffer, by way of the rows that hold its start.
func (c *front) build(buffer []byte, row int) []byte {
	if c.shared[row] > 0 {
		buffer = c.build(buffer, row-int(c.back[row]))
		buffer = buffer[:c.sharedAt(row, len(buffer))]
		CheckUnfolded(len(buffer))
	}
	return c.rests.Append(buffer, row)
}

func (c *front) Decode(from, n int, scratch *Scratch) List {
	rows, rests := &scratch.list, Decode(c.rests, from, n, scratch.child())
	rows.Reset()
	for i := range n {
		if i == 0 {
			rows.Data = c.Append(rows.Data, from)
		} else {
			previous := rows.At(i - 1)
			rows.Data = append(append(rows.Data, previous[:c.sharedAt(from+i, len(previous))]...), rests.At(i)...)
		}
		rows.EndRow()
		CheckUnfolded(len(rows.Data))
	}
	return *rows
}

func (c *front) String() string { return "front(" + c.rests.String() + ")" }
