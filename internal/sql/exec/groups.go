package exec

import (
	"hash/maphash"
	"math/bits"

	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/record"
)

// groupIndex numbers the distinct keys that it is shown, from zero.
type groupIndex struct {
	nodes []*node
	// keys has a row for each group, and hashes its hash.
	keys   frame
	hashes []uint32
	// slots is a hash table with linear probing. A slot is zero, or a group plus one.
	slots []int32
	// seed keeps any data from being slow on purpose.
	seed  maphash.Seed
	batch []uint64
}

func newGroupIndex(keys []*node) *groupIndex {
	return &groupIndex{nodes: keys, keys: frame{columns: make([]vector, len(keys))}, slots: make([]int32, 16), seed: maphash.MakeSeed()}
}

// lookup sets the group of each row of keys, and returns the memory of the new groups.
func (g *groupIndex) lookup(groups []int32, keys []*vector) (sizeBytes int) {
	const slotBytes = 20 // at the emptiest, with the group's hash
	for row, wideHash := range g.hash(keys, len(groups)) {
		hash, mask := uint32(wideHash>>32), uint32(len(g.slots)-1)
		at := hash & mask
		for g.slots[at] != 0 && (g.hashes[g.slots[at]-1] != hash || !g.holds(int(g.slots[at]-1), keys, row)) {
			at = (at + 1) & mask
		}
		if groups[row] = g.slots[at] - 1; groups[row] < 0 {
			groups[row], g.hashes = int32(g.keys.rows), append(g.hashes, hash)
			sizeBytes += slotBytes + g.keys.push(g.nodes, keys, row)
			if g.slots[at] = int32(g.keys.rows); 2*g.keys.rows > len(g.slots) {
				g.grow()
			}
		}
	}
	return sizeBytes
}

func (g *groupIndex) hash(keys []*vector, rows int) []uint64 {
	g.batch = encoding.Sized(g.batch, rows)
	salt := maphash.String(g.seed, "")
	for row := range g.batch {
		g.batch[row] = salt
	}
	for i, v := range keys {
		t := g.nodes[i].kind.Type
		for row, hash := range g.batch {
			var word uint64
			if v.isNull(row) {
				word = salt >> 1
			} else if t.IsText() {
				word = maphash.String(g.seed, v.texts[row])
			} else if word = v.words[row]; t == record.Float64 {
				word = record.CanonicalFloat(word)
			}
			high, low := bits.Mul64(hash^word, 0x9e3779b97f4a7c15)
			g.batch[row] = (high ^ low) * (salt | 1)
		}
	}
	return g.batch
}

func (g *groupIndex) holds(group int, keys []*vector, row int) bool {
	for i, v := range keys {
		known := &g.keys.columns[i]
		if null := v.isNull(row); null != known.isNull(group) || !null && compareRows(g.nodes[i].kind.Type, known, group, v, row) != 0 {
			return false
		}
	}
	return true
}

func (g *groupIndex) grow() {
	g.slots = make([]int32, 2*len(g.slots))
	mask := uint32(len(g.slots) - 1)
	for group, hash := range g.hashes {
		at := hash & mask
		for g.slots[at] != 0 {
			at = (at + 1) & mask
		}
		g.slots[at] = int32(group + 1)
	}
}
