package vest

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
)

// shortcut is a hash table from a key to its first row. A section has one when so
// many of its keys tie on their heads, as paths and URLs do, that breaking the
// ties would take a cache miss for each of several comparisons.
//
// It is 16-bit slots with linear probing. A slot is zero, or the row plus one in
// its low bits and some of the key's hash in the rest.
type shortcut struct {
	slots   []byte
	rowBits uint8
}

const (
	// A section gets a shortcut if its average key ties with this many.
	shortcutTies    = 8
	maxShortcutRows = 1<<12 - 1
)

func newShortcut(slots []byte, rows int) shortcut {
	return shortcut{slots: slots, rowBits: uint8(bits.Len(uint(rows)))}
}

// home uses bits of the hash that the filter and the sampling of hits do not.
func (s *shortcut) home(hash uint64) int {
	return int(uint64(uint16(hash>>8))*uint64(len(s.slots)/2)>>16) * 2
}

func (s *shortcut) tag(hash uint64) uint16 { return uint16(hash>>24) >> s.rowBits }

// next returns the next row from slot *at on that may hold the key, or -1.
func (s *shortcut) next(at *int, hash uint64) int {
	for range len(s.slots) / 2 {
		slot := binary.LittleEndian.Uint16(s.slots[*at:])
		*at += 2
		if *at == len(s.slots) {
			*at = 0
		}
		if slot == 0 {
			break
		}
		if slot>>s.rowBits == s.tag(hash) {
			return int(slot&(1<<s.rowBits-1)) - 1
		}
	}
	return -1
}

// appendShortcut appends a table, or an empty one if the heads do well enough.
// hashes has one for each row, and older marks the rows to leave out.
func appendShortcut(dst []byte, heads, hashes, older []uint64) []byte {
	pairs, tied := 0, 0
	for row := 1; row < len(heads); row++ {
		if heads[row] != heads[row-1] {
			tied = 0
		} else if older[row] == 0 {
			tied++
			pairs += tied
		}
	}
	rows := len(heads)
	if 2*pairs < shortcutTies*rows || rows > maxShortcutRows {
		return wire.AppendBytes(dst, nil)
	}
	s := newShortcut(make([]byte, 2*(rows+rows/4+1)), rows)
	for row, hash := range hashes {
		if older[row] != 0 {
			continue
		}
		at := s.home(hash)
		for binary.LittleEndian.Uint16(s.slots[at:]) != 0 {
			at = (at + 2) % len(s.slots)
		}
		binary.LittleEndian.PutUint16(s.slots[at:], s.tag(hash)<<s.rowBits|uint16(row+1))
	}
	return wire.AppendBytes(dst, s.slots)
}

func parseShortcut(p *encoding.Parser, rows int) shortcut {
	s := newShortcut(p.Bytes(), rows)
	if len(s.slots) > 0 && (rows > maxShortcutRows || len(s.slots) != 2*(rows+rows/4+1)) {
		p.Fail(errors.New("a section's hash table has the wrong size"))
	}
	return s
}
