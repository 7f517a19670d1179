// Package keyshape generates keys of the shapes that strain a sorted store, for
// tests and benchmarks.
//
// A shape's keys depend only on its seed. Distinct numbers from 0 to 2^31-1 give
// distinct keys, in no particular order, each in new memory.
package keyshape

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"github.com/colomdb/colom/internal/base/entry"
)

// Shape is a family of keys.
type Shape struct {
	Name string
	// Key returns key number i.
	Key func(i int) []byte
}

// All returns every shape but Huge, whose keys are too large to use by the thousand.
func All(seed uint64) []Shape { return append(unmixed(seed), Mixed(seed)) }

func unmixed(seed uint64) []Shape {
	return []Shape{
		DenseInts(seed), SparseInts(seed), Text(seed), Binary(seed),
		Nested(seed), TrailingZeros(seed), LongPrefix(seed), Tenants(seed),
	}
}

// scatter maps numbers to random-looking ones, one to one for a given seed:
// each of its steps can be undone.
func scatter(seed uint64, i int) uint64 {
	const odd = 0x9e3779b97f4a7c15
	x := (seed+1)*odd + uint64(i)
	for range 3 {
		x = (x ^ x>>32) * odd
	}
	return x ^ x>>32
}

// DenseInts is consecutive 8-byte big-endian integers.
func DenseInts(seed uint64) Shape {
	first := scatter(seed, 0) >> 24
	return Shape{"dense-ints", func(i int) []byte { return binary.BigEndian.AppendUint64(nil, first+uint64(i)) }}
}

// SparseInts is 8-byte big-endian integers from the whole range.
func SparseInts(seed uint64) Shape {
	return Shape{"sparse-ints", func(i int) []byte { return binary.BigEndian.AppendUint64(nil, scatter(seed, i)) }}
}

// Text is one to four words and a number, in UTF-8.
func Text(seed uint64) Shape {
	words := []string{"a", "an", "and", "river", "riverbank", "stone", "Zürich", "international"}
	return Shape{"text", func(i int) []byte {
		var key []byte
		r := scatter(seed, i)
		for n := 1 + r>>62; n > 0; n, r = n-1, r>>8 {
			key = append(append(key, words[r%uint64(len(words))]...), ' ')
		}
		return strconv.AppendInt(key, int64(i), 36)
	}}
}

// Binary is 4 to 27 bytes, many of them 0x00 or 0xff. Key 0 is empty.
func Binary(seed uint64) Shape {
	return Shape{"binary", func(i int) []byte {
		key := []byte{}
		if i == 0 {
			return key
		}
		r := scatter(seed, i)
		for j := range int(r % 24) {
			b := scatter(r, j)
			key = append(key, [3]byte{0, 0xff, byte(b >> 32)}[b%3])
		}
		return binary.LittleEndian.AppendUint32(key, uint32(i)^0x00ff0000)
	}}
}

// Nested is every string over 0x00, 0xff and one other byte, shortest first, so
// that every prefix of a key is a key. Key 0 is empty.
func Nested(seed uint64) Shape {
	alphabet := [3]byte{0, byte(1 + scatter(seed, 0)%254), 0xff}
	return Shape{"nested", func(i int) []byte {
		key := []byte{}
		for ; i > 0; i = (i - 1) / 3 {
			key = append(key, alphabet[(i-1)%3])
		}
		return key
	}}
}

// TrailingZeros is groups of 20 keys that differ only in how many zero bytes
// end them. Key 0 is empty.
func TrailingZeros(seed uint64) Shape {
	const group = 20
	first := int64(scatter(seed, 0) % 1000)
	return Shape{"trailing-zeros", func(i int) []byte {
		key := []byte{}
		if i >= group {
			key = strconv.AppendInt(key, first+int64(i/group), 10)
		}
		return append(key, make([]byte, i%group)...)
	}}
}

// LongPrefix is a number after 200 bytes that all keys share.
func LongPrefix(seed uint64) Shape {
	prefix := noise(seed, 200)
	return Shape{"long-prefix", func(i int) []byte { return strconv.AppendInt(bytes.Clone(prefix), int64(i), 10) }}
}

// Tenants is paths like tenant/12/orders/0000123: a few long runs of keys that
// agree far beyond the prefix that all of them share.
func Tenants(seed uint64) Shape {
	tables := []string{"orders", "order_lines", "users"}
	return Shape{"tenants", func(i int) []byte {
		r := scatter(seed, i)
		return fmt.Appendf(nil, "tenant/%d/%s/%07d", r%13, tables[r>>32%3], i)
	}}
}

// Mixed is the other shapes of All, each behind a first byte of its own.
func Mixed(seed uint64) Shape {
	shapes := unmixed(seed)
	return Shape{"mixed", func(i int) []byte {
		which := i % len(shapes)
		return append([]byte{byte(which * 255 / (len(shapes) - 1))}, shapes[which].Key(i/len(shapes))...)
	}}
}

// Huge is keys of the largest size, which differ at their start, in their
// middle or only at their end.
func Huge(seed uint64) Shape {
	common := noise(seed, entry.MaxKeyBytes)
	return Shape{"huge", func(i int) []byte {
		key := bytes.Clone(common)
		key[0] ^= byte(i % 2)
		key[len(key)/2] ^= byte(i % 3)
		binary.BigEndian.PutUint32(key[len(key)-4:], uint32(i))
		return key
	}}
}

func noise(seed uint64, sizeBytes int) []byte {
	data := make([]byte, sizeBytes)
	for i := range data {
		data[i] = byte(scatter(seed, i))
	}
	return data
}

// Sorted returns the first n keys of a shape, in order.
func Sorted(shape Shape, n int) [][]byte {
	keys := make([][]byte, n)
	for i := range keys {
		keys[i] = shape.Key(i)
	}
	slices.SortFunc(keys, bytes.Compare)
	return keys
}
