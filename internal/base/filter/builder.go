package filter

import (
	"sync"

	"github.com/colomdb/colom/internal/base/prefetch"
)

const chunkHashes = 4096

// chunks are reused, since new memory costs a page fault for each 512 hashes.
var chunks = sync.Pool{New: func() any { return new([chunkHashes]uint64) }}

// Builder gathers the hashes of keys until their number, and so the filter's size, is known.
type Builder struct {
	chunks []*[chunkHashes]uint64
	keys   int
}

// Keys returns how many hashes have been added.
func (b *Builder) Keys() int { return b.keys }

// Add adds the hashes of some keys.
func (b *Builder) Add(hashes []uint64) {
	for len(hashes) > 0 {
		if b.keys%chunkHashes == 0 {
			b.chunks = append(b.chunks, chunks.Get().(*[chunkHashes]uint64))
		}
		n := copy(b.chunks[len(b.chunks)-1][b.keys%chunkHashes:], hashes)
		hashes, b.keys = hashes[n:], b.keys+n
	}
}

// Build returns the filter, which is nil if its Shape is empty, and empties the Builder.
func (b *Builder) Build(bitsPerKey int) (data []byte, shape Shape) {
	if shape = ShapeOf(b.keys, bitsPerKey); shape.Lines > 0 {
		data = make([]byte, shape.Lines*LineBytes)
		for i, chunk := range b.chunks {
			shape.insert(data, chunk[:min(b.keys-i*chunkHashes, chunkHashes)])
			chunks.Put(chunk)
		}
	}
	*b = Builder{}
	return data, shape
}

func (s Shape) insert(data []byte, hashes []uint64) {
	const lookAhead = 8
	for i, hash := range hashes {
		if i+lookAhead < len(hashes) {
			prefetch.Value(&data[s.Offset(hashes[i+lookAhead])])
		}
		line := (*[LineBytes]byte)(data[s.Offset(hash):])
		positions := mix(hash)
		for range s.Probes {
			line[positions>>58] |= 1 << (positions >> 55 & 7)
			positions <<= 9
		}
	}
}
