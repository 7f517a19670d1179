package db_test

import (
	"encoding/binary"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// putter puts random keys from one goroutine, as fast as the store lets it, and times each put.
type putter struct {
	store  *db.DB
	random *rand.Rand
	// values is where each value is cut from.
	values  []byte
	puts    int
	longest time.Duration
}

const stallKeyBytes, stallValueBytes = 8, 128

func (p *putter) putWhile(b *testing.B, goOn func() bool) {
	var key [stallKeyBytes]byte
	for p.puts, p.longest = 0, 0; goOn(); p.puts++ {
		binary.BigEndian.PutUint64(key[:], p.random.Uint64())
		value := p.values[p.random.IntN(len(p.values)-stallValueBytes):][:stallValueBytes]
		start := time.Now()
		testenv.Check(b, p.store.Put(key[:], value))
		p.longest = max(p.longest, time.Since(start))
	}
}

// stallValues returns bytes that merges copy as they are, or words that they encode again.
func stallValues(text bool) []byte {
	const sizeBytes = 16 << 20
	source := rand.NewChaCha8([32]byte{})
	values := make([]byte, sizeBytes)
	_, _ = source.Read(values) // it never fails
	if !text {
		return values
	}
	words := rand.NewZipf(rand.New(source), 1.2, 1, 5000)
	for values = values[:0]; len(values) < sizeBytes; values = append(values, ' ') {
		values = strconv.AppendUint(values, words.Uint64()*2654435761%1e9, 36)
	}
	return values
}

// settled returns a putter of a store that holds 1 GB, and has no merge due.
func settled(b *testing.B, values []byte) *putter {
	store, err := db.Open(b.TempDir(), nil)
	testenv.Check(b, err)
	p := &putter{store: store, random: rand.New(rand.NewPCG(1, 2)), values: values}
	p.putWhile(b, func() bool { return p.puts*(stallKeyBytes+stallValueBytes) < 1e9 })
	testenv.Check(b, store.Flush())
	for store.Stats().Busy {
		time.Sleep(10 * time.Millisecond)
	}
	return p
}

// BenchmarkLongestPut puts during a Compact of 1 GB. It then makes as many puts again to a
// store of the same size, beside the merges that those cause and no others.
func BenchmarkLongestPut(b *testing.B) {
	b.Run("random", func(b *testing.B) { longestPut(b, stallValues(false)) })
	b.Run("text", func(b *testing.B) { longestPut(b, stallValues(true)) })
}

func longestPut(b *testing.B, values []byte) {
	var duringCompact, besideMerges, compacting time.Duration
	for b.Loop() {
		p := settled(b, values)
		var done atomic.Bool
		result, start := make(chan error, 1), time.Now()
		go func() {
			defer done.Store(true)
			result <- p.store.Compact(b.Context(), db.Range{})
		}()
		p.putWhile(b, func() bool { return !done.Load() })
		duringCompact, compacting = max(duringCompact, p.longest), max(compacting, time.Since(start))
		testenv.Check(b, <-result)
		testenv.Check(b, p.store.Close())

		puts := p.puts
		p = settled(b, values)
		p.putWhile(b, func() bool { return p.puts < puts })
		besideMerges = max(besideMerges, p.longest)
		testenv.Check(b, p.store.Close())
		b.ReportMetric(float64(puts), "puts")
	}
	b.ReportMetric(duringCompact.Seconds()*1000, "ms-during-compact")
	b.ReportMetric(besideMerges.Seconds()*1000, "ms-beside-merges")
	b.ReportMetric(compacting.Seconds(), "s-of-compact")
}
