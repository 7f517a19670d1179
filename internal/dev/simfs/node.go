package simfs

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
)

const sectorBytes = 512

// node is a directory, if entries is not nil, or else a file.
type node struct {
	entries, durableEntries map[string]*node
	// pending is the changes that lead from durableEntries to entries.
	pending []change

	// A file's bytes are in mapped as far as that reaches, and then in rest.
	// mapped is the memory of a writable mapping, and never moves.
	mapped, rest []byte
	sizeBytes    int
	// durable is what the disk holds, and clean what the system believes it holds.
	durable, clean []byte

	// users counts the handles by where they were opened, and locks those that are locks.
	users      map[slot]int
	locks      int
	lockShared bool
	// inode is zero until someone asks for it.
	inode uint64
	// removed says that a directory takes no new names.
	removed bool
}

// change is one atomic change to a directory. Either name may be empty.
type change struct {
	removed, added string
	node           *node
}

func newDir() *node { return &node{entries: map[string]*node{}, durableEntries: map[string]*node{}} }

func (c change) applyTo(entries map[string]*node) {
	if delete(entries, c.removed); c.added != "" {
		entries[c.added] = c.node
	}
}

func (n *node) change(c change) {
	c.applyTo(n.entries)
	n.pending = append(n.pending, c)
}

func (n *node) syncEntries() { n.durableEntries, n.pending = maps.Clone(n.entries), nil }

func resized(data []byte, sizeBytes int) []byte {
	if sizeBytes <= len(data) {
		return data[:sizeBytes]
	}
	return append(data, make([]byte, sizeBytes-len(data))...)
}

func (n *node) resize(sizeBytes int) {
	if sizeBytes < min(n.sizeBytes, len(n.mapped)) {
		clear(n.mapped[sizeBytes:min(n.sizeBytes, len(n.mapped))])
	}
	n.sizeBytes, n.rest = sizeBytes, resized(n.rest, max(sizeBytes-len(n.mapped), 0))
}

func (n *node) write(data []byte, offset int) {
	n.resize(max(n.sizeBytes, offset+len(data)))
	if offset < len(n.mapped) {
		copied := copy(n.mapped[offset:], data)
		data, offset = data[copied:], len(n.mapped)
	}
	copy(n.rest[offset-len(n.mapped):], data)
}

// contents returns the file's bytes, which the caller may not change.
func (n *node) contents() []byte {
	if n.mapped == nil {
		return n.rest
	}
	data := make([]byte, n.sizeBytes)
	copy(data[copyRacing(data, n.mapped):], n.rest)
	return data
}

// copyRacing reads a mapping while its owner may be writing to it, as the kernel does.
//
//go:norace
func copyRacing(dst, src []byte) int {
	n := min(len(dst), len(src))
	i := 0
	for ; i+16 <= n; i += 16 {
		*(*[16]byte)(dst[i:]) = *(*[16]byte)(src[i:])
	}
	for ; i < n; i++ {
		dst[i] = src[i]
	}
	return n
}

// writeBack takes to the disk those dirty sectors that reaches picks, and marks
// all of them clean.
func (n *node) writeBack(reaches func(sector []byte) bool) {
	now := bytes.Clone(n.contents())
	clean := resized(bytes.Clone(n.clean), len(now))
	durable := resized(bytes.Clone(n.durable), len(now))
	for at := 0; at < len(now); at += sectorBytes {
		end := min(at+sectorBytes, len(now))
		if !bytes.Equal(now[at:end], clean[at:end]) && reaches(durable[min(max(at, len(n.durable)), end):end]) {
			copy(durable[at:end], now[at:end])
		}
	}
	n.durable, n.clean = durable, now
}

// crash works out what the next process finds.
type crash struct {
	rng      *rand.Rand
	powerCut bool
	// keepShare is the chance that something unsynced outlives a power cut.
	keepShare float64
	copies    map[*node]*node
}

func (c *crash) keeps() bool { return c.rng.Float64() < c.keepShare }

func (c *crash) survivor(n *node) *node {
	if n == nil || c.copies[n] != nil {
		return c.copies[n]
	}
	left := new(node)
	if c.copies[n] = left; n.entries != nil {
		c.surviveDir(left, n)
	} else {
		c.surviveFile(left, n)
	}
	return left
}

func (c *crash) surviveDir(left, n *node) {
	left.entries = make(map[string]*node)
	for _, name := range slices.Sorted(maps.Keys(n.durableEntries)) {
		left.entries[name] = c.survivor(n.durableEntries[name])
	}
	left.durableEntries = maps.Clone(left.entries)
	for _, pending := range n.pending {
		if !c.powerCut || c.keeps() {
			pending.node = c.survivor(pending.node)
			left.change(pending)
		}
	}
	if c.powerCut {
		left.durableEntries, left.pending = maps.Clone(left.entries), nil
	}
}

func (c *crash) surviveFile(left, n *node) {
	// durable and clean are replaced and never changed, so they can be shared.
	left.rest, left.sizeBytes, left.durable, left.clean = bytes.Clone(n.contents()), n.sizeBytes, n.durable, n.clean
	if !c.powerCut {
		return
	}
	junk := c.rng.IntN(3) == 0
	left.writeBack(func(neverWritten []byte) bool {
		if junk {
			for i := range neverWritten {
				neverWritten[i] = byte(c.rng.Uint32())
			}
		}
		return c.keeps()
	})
	if grown := n.sizeBytes - len(n.durable); grown > 0 && !c.keeps() {
		left.durable = left.durable[:len(n.durable)+c.rng.IntN(2)*c.rng.IntN(grown)]
	} else if grown < 0 && !c.keeps() {
		left.durable = append(left.durable, n.durable[n.sizeBytes:]...)
	}
	left.rest, left.sizeBytes, left.clean = bytes.Clone(left.durable), len(left.durable), left.durable
}
