//go:build unix

package compaction

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
)

const mergedEntries = 1 << 19

// twoRuns deals integer keys with random 128-byte values to two runs, in turns of so many.
func twoRuns(b *testing.B, env *chore.Env, turn int) tree.Tree {
	var edit tree.Edit
	rng, value := rand.NewChaCha8([32]byte{}), make([]byte, 128)
	for half := range 2 {
		out, err := env.Dir.Create(env.NextNumber(), env.Spec(0, 0))
		testenv.Check(b, err)
		for i := range mergedEntries {
			if i/turn%2 == half {
				_, _ = rng.Read(value)
				key := binary.BigEndian.AppendUint64(nil, uint64(i)<<10|rng.Uint64()>>54)
				testenv.Check(b, out.Add([]entry.Entry{{Kind: entry.Put, Key: key, Value: value, Seq: 1 + rng.Uint64()>>45}}))
			}
		}
		f, err := out.Commit(nil)
		testenv.Check(b, err)
		b.Cleanup(func() { testenv.Check(b, f.Close()) })
		edit.Added = append(edit.Added, tree.Addition{Place: tree.Place{ID: f.Number}, File: f})
	}
	forest, err := tree.Forest{}.Apply(edit)
	testenv.Check(b, err)
	return forest[0]
}

func cpuTime(b *testing.B) (user, system time.Duration) {
	var usage syscall.Rusage
	testenv.Check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}

// BenchmarkMerge reports the CPU time for each entry of a whole job, from reading
// its inputs to syncing and opening its output. Most of the system's share is
// copying the output to the page cache, which is the same for both formats.
func BenchmarkMerge(b *testing.B) {
	for _, layout := range []struct {
		name string
		turn int
	}{{"sections-interleave", 1024}, {"keys-interleave", 1}} {
		for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
			b.Run(layout.name+"/"+format.String(), func(b *testing.B) {
				var number uint64
				dir, err := vfs.OS{}.OpenDir(b.TempDir())
				testenv.Check(b, err)
				b.Cleanup(func() { _ = dir.Close() })
				env := &chore.Env{
					Plan:          costmodel.Plan{Ratio: 2, Levels: []costmodel.Level{{Format: format, Policy: costmodel.Tiered, FilterBits: 10}}},
					MemtableBytes: 64 << 20, Dir: runfile.NewDir(dir, 64<<20, true),
					NextNumber: func() uint64 { number++; return number },
				}
				b.Cleanup(env.Dir.Close)
				state := &chore.State{Env: env, Tree: twoRuns(b, env, layout.turn)}
				var user, system time.Duration
				for b.Loop() {
					job, _ := Pick(state)
					userBefore, systemBefore := cpuTime(b)
					edit, err := Run(context.Background(), job)
					userAfter, systemAfter := cpuTime(b)
					user, system = user+userAfter-userBefore, system+systemAfter-systemBefore
					testenv.Check(b, err)
					written := int64(0)
					for _, f := range edit.Written() {
						written += f.Info.Entries
					}
					if env.Dir.Discard(edit.Written()); written != mergedEntries {
						b.Fatalf("the merge wrote %d entries", written)
					}
				}
				b.ReportMetric(float64(user)/float64(b.N*mergedEntries), "user-ns/entry")
				b.ReportMetric(float64(user+system)/float64(b.N*mergedEntries), "cpu-ns/entry")
			})
		}
	}
}
