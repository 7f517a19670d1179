package vest

import (
	"errors"
	"math"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
)

// keysByHead is the tag of the key layout below.
const keysByHead = 1

const fenceCount = 32

// keyColumn is the keys of a section. Each key is cut at the same position into
// a stem and a tail. All stems match one template, but for up to eight places;
// a key's bytes at those places are its head:
//
//	key       tenant/12/orders/0000123.json
//	template  tenant/1_/orders/0000___.json
//	head              2            123
//
// Heads rise with the keys, so a search of the bit-packed heads finds a key or a
// short run of ties, which the tails break. A key that ends within the stem is
// padded with zeros, and the lacking column says by how many.
//
//	tag | place count | places | template | heads (Packed) | lacking (Ints) | tails (Strings) | shortcut
type keyColumn struct {
	// What every search reads comes first.
	heads     encoding.Packed
	stem      []stemWord
	stemBytes int
	// fences[k] is the head of row (k+1)*stride, less the base and shifted to fit.
	// It narrows a search to a few cache lines, which are then loaded together.
	stride     int
	fenceShift uint8
	headBits   uint8
	pieceCount uint8
	pieces     [maxHeadBytes]headPiece
	lacking    encoding.Ints // nil if no key lacks anything
	shortcut   shortcut
	fences     [fenceCount]uint32
	tails      heapColumn
	shortStem  [6]stemWord

	template []byte
}

// stemWord is eight bytes of the template. mask is zero at the head's places.
type stemWord struct{ bits, mask uint64 }

// headPiece is neighbouring places, which are moved as one word.
type headPiece struct {
	at   uint16
	bits uint8
}

func (c *keyColumn) parse(p *encoding.Parser, rows int) {
	tag := p.Byte()
	if tag != keysByHead {
		p.Fail(fault.Unknown("key encoding", uint64(tag)))
	}
	var places [maxHeadBytes]int
	count := p.Int(maxHeadBytes)
	for i := range count {
		places[i] = p.Int(entry.MaxKeyBytes)
	}
	c.parseStem(p, places[:count])
	c.heads = p.Packed(rows)
	c.lacking = p.Ints(rows)
	if c.lacking == encoding.Constant(0) {
		c.lacking = nil
	}
	c.tails.set(p.Strings(rows))
	c.shortcut = parseShortcut(p, rows)
	if p.Err() != nil {
		return
	}
	c.stride = (rows + 8*fenceCount - 1) / (8 * fenceCount) * 8
	c.fenceShift = uint8(max(c.heads.Bits.Width()-32, 0))
	for k := range c.fences {
		c.fences[k] = math.MaxUint32
		if row := (k + 1) * c.stride; row < rows {
			c.fences[k] = uint32(c.heads.Bits.At(row) >> c.fenceShift)
		}
	}
}

func (c *keyColumn) parseStem(p *encoding.Parser, places []int) {
	c.template = p.Take(p.Int(entry.MaxKeyBytes))
	c.stemBytes = len(c.template)
	c.headBits = uint8(8 * len(places))
	c.stem = c.shortStem[:0]
	for at := 0; at < c.stemBytes; at += 8 {
		mask := ^uint64(0) << (8 * max(at+8-c.stemBytes, 0))
		c.stem = append(c.stem, stemWord{bits: entry.Word(c.template, at), mask: mask})
	}
	for i, place := range places {
		if place >= c.stemBytes || c.template[place] != 0 || i > 0 && place <= places[i-1] {
			p.Fail(errors.New("the places of the key heads are out of order"))
			return
		}
		c.stem[place/8].mask &^= 0xff << (56 - 8*(place%8))
		if i == 0 || place != places[i-1]+1 {
			c.pieces[c.pieceCount].at = uint16(place)
			c.pieceCount++
		}
		c.pieces[c.pieceCount-1].bits += 8
	}
}

func (c *keyColumn) String() string {
	if c.tails.width == 0 {
		return "packed heads"
	}
	if c.headBits == 0 {
		return c.tails.column.String()
	}
	return "packed heads, " + c.tails.column.String() + " tails"
}
