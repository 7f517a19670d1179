package sstable

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

// BenchmarkCached reads a file that the cache holds, at random keys.
func BenchmarkCached(b *testing.B) {
	for _, size := range []struct{ keys, valueBytes int }{{1_000_000, 16}, {1_000_000, 128}, {50_000, 4096}} {
		b.Run(fmt.Sprintf("keys=%d/value=%d", size.keys, size.valueBytes), func(b *testing.B) {
			r := open(b, evenKeys(b, runopt.SSTableWriter{FilterBits: 10}, size.keys, size.valueBytes), newCache(b, 1<<30))
			_, err := count(r, run.ForScan)
			testenv.Check(b, err)
			rng, key, dst := rand.New(rand.NewPCG(1, 2)), make([]byte, 8), make([]byte, 0, size.valueBytes)
			draw := func(odd int) []byte {
				return binary.BigEndian.AppendUint64(key[:0], uint64(2*rng.IntN(size.keys-100)+odd))
			}
			for odd, name := range []string{"present", "absent"} {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						if has(b, r, dst, draw(odd)) != (odd == 0) {
							b.Fatalf("wrong answer for %x", key)
						}
					}
				})
			}
			b.Run("range100", func(b *testing.B) {
				for b.Loop() {
					readRange(b, r, draw(0), 100)
				}
			})
		})
	}
}

func readRange(b *testing.B, r run.Reader, from []byte, entries int) {
	c := r.NewCursor(run.ForScan, entry.MaxSeq)
	defer c.Close()
	for err := c.Seek(from); entries > 0; {
		var block run.Block
		if err == nil {
			block, err = c.Next(entries)
		}
		if len(block.Entries) == 0 {
			b.Fatalf("the range ends %d entries early, error %v", entries, err)
		}
		entries -= len(block.Entries)
	}
}
