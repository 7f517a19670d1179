package db_test

import (
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/testenv"
)

// putter puts random keys from one goroutine, as fast as the store lets it, and times each put.
type putter struct {
	store   *db.DB
	random  *rand.ChaCha8
	puts    int
	longest time.Duration
}

const stallEntryBytes = 8 + 128

func (p *putter) putWhile(b *testing.B, goOn func() bool) {
	var entry [stallEntryBytes]byte
	for p.puts, p.longest = 0, 0; goOn(); p.puts++ {
		for at := 0; at < len(entry); at += 8 {
			binary.LittleEndian.PutUint64(entry[at:], p.random.Uint64())
		}
		start := time.Now()
		testenv.Check(b, p.store.Put(entry[:8], entry[8:]))
		p.longest = max(p.longest, time.Since(start))
	}
}

// settled returns a putter of a store that holds 1 GB, and has no merge due.
func settled(b *testing.B) *putter {
	store, err := db.Open(b.TempDir(), nil)
	testenv.Check(b, err)
	p := &putter{store: store, random: rand.NewChaCha8([32]byte{})}
	p.putWhile(b, func() bool { return p.puts*stallEntryBytes < 1e9 })
	testenv.Check(b, store.Flush())
	for store.Stats().Busy {
		time.Sleep(10 * time.Millisecond)
	}
	return p
}

// BenchmarkLongestPut puts during a Compact of 1 GB. It then makes as many puts again to a
// store of the same size, beside the merges that those cause and no others.
func BenchmarkLongestPut(b *testing.B) {
	var duringCompact, besideMerges, compacting time.Duration
	for b.Loop() {
		p := settled(b)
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
		p = settled(b)
		p.putWhile(b, func() bool { return p.puts < puts })
		besideMerges = max(besideMerges, p.longest)
		testenv.Check(b, p.store.Close())
		b.ReportMetric(float64(puts), "puts")
	}
	b.ReportMetric(duringCompact.Seconds()*1000, "ms-during-compact")
	b.ReportMetric(besideMerges.Seconds()*1000, "ms-beside-merges")
	b.ReportMetric(compacting.Seconds(), "s-of-compact")
}
