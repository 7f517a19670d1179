package sstable

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/bits-and-blooms/bloom/v3"
	table "github.com/cockroachdb/pebble/v2/sstable"

	"github.com/colomdb/colom/internal/base/entry"
)

// filterKind says how to read a file's filter block. The numbers are stored.
type filterKind uint8

const (
	noFilter filterKind = iota
	// bloomFilter is a bits-and-blooms filter whose members are the entry.Hash
	// of each key, as 8 little-endian bytes:
	//
	//	| bits: little-endian words of 8 bytes | probes per key: 1 |
	//
	// A filter cannot be sized before its last key, so the writer has to keep
	// something of each, and a lookup has the hash at hand.
	bloomFilter
)

const (
	maxFilterBitsPerKey = 64
	// maxFilterWords keeps the number of a bit within a 32-bit uint.
	maxFilterWords = 1 << 25
)

// bloomPolicy is the filter policy of one file, and its own filter writer.
type bloomPolicy struct {
	prefixBytes int
	bitsPerKey  int
	hashes      []uint64
}

func (*bloomPolicy) Name() string { return "colom.bloom" }

func (p *bloomPolicy) NewWriter(table.FilterType) table.FilterWriter { return p }

func (p *bloomPolicy) MayContain(_ table.FilterType, filter, key []byte) bool {
	return mayContain(filter, entry.Hash(key[p.prefixBytes:]))
}

func (p *bloomPolicy) AddKey(key []byte) {
	hash := entry.Hash(key[p.prefixBytes:])
	if n := len(p.hashes); n == 0 || p.hashes[n-1] != hash {
		p.hashes = append(p.hashes, hash)
	}
}

func (p *bloomPolicy) Finish(dst []byte) []byte {
	words := make([]uint64, p.words())
	probes := max(1, math.Round(float64(p.bitsPerKey)*math.Ln2))
	filter := bloom.From(words, uint(probes))
	var member [8]byte
	for _, hash := range p.hashes {
		binary.LittleEndian.PutUint64(member[:], hash)
		filter.Add(member[:])
	}
	for _, word := range words {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	return append(dst, byte(probes))
}

func (p *bloomPolicy) words() int64 {
	return min((int64(len(p.hashes))*int64(p.bitsPerKey)+63)/64, maxFilterWords)
}

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// mayContain probes a filter block in place, and says yes where it cannot.
//
// Viewing the bytes as words is sound: the view is aligned, lies within the
// block, holds no pointers and ends with this call.
func mayContain(filter []byte, hash uint64) bool {
	start, words := unsafe.Pointer(unsafe.SliceData(filter)), (len(filter)-1)/8
	if words <= 0 || words > maxFilterWords || !littleEndian || uintptr(start)%unsafe.Alignof(hash) != 0 {
		return true
	}
	var member [8]byte
	binary.LittleEndian.PutUint64(member[:], hash)
	bits, probes := unsafe.Slice((*uint64)(start), words), uint(filter[len(filter)-1])
	return bloom.FromWithM(bits, uint(words)*64, probes).Test(member[:])
}
