package compaction

import (
	"fmt"
	"slices"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// sketch is a run of one file: its level, and its keys and values in memtables.
type sketch struct{ level, memtables int }

// pickAmong returns the job for runs that compress tenfold, at ratio 4, under a
// plan that is leveled from boundary on.
func pickAmong(boundary int, runs ...sketch) *chore.Job {
	const memtableBytes = 1 << 20
	p := &chore.State{Env: &chore.Env{Plan: costmodel.Default(), MemtableBytes: memtableBytes, NextNumber: func() uint64 { return 100 }}}
	for i := boundary; i < len(p.Plan.Levels); i++ {
		p.Plan.Levels[i].Policy = costmodel.Leveled
	}
	for i, r := range runs {
		rawBytes := int64(r.memtables) * memtableBytes * 9 / 10
		f := &tree.File{Format: run.VEST, SizeBytes: rawBytes / 10, Info: run.Info{RawBytes: rawBytes, Entries: 1, Bounds: entry.Span{Start: []byte("a"), End: []byte("z")}}}
		p.Tree = append(p.Tree, &tree.Run{Files: []*tree.File{f}, Place: tree.Place{Level: r.level, ID: uint64(len(runs) - i)}, SizeBytes: f.SizeBytes})
	}
	job, _ := Pick(p)
	return job
}

func TestDataGoesToTheLevelThatItsSizeCallsFor(t *testing.T) {
	full := slices.Repeat([]sketch{{0, 1}}, 4)
	for name, c := range map[string]struct {
		job  *chore.Job
		want string
	}{
		"a level fills by its size before encoding": {pickAmong(0, sketch{0, 5}, sketch{1, 10}), "2 runs to level 1"},
		"a level with room keeps its run":           {pickAmong(0, sketch{0, 4}, sketch{1, 10}), "nothing"},
		"needless levels are passed over":           {pickAmong(1, append(full, sketch{7, 10})...), "5 runs to level 7"},
		"a level that is needed is not":             {pickAmong(1, append(full, sketch{7, 20})...), "4 runs to level 1"},
		"nor is a tiered one":                       {pickAmong(2, append(full, sketch{7, 10})...), "4 runs to level 1"},
		"a needless level is emptied":               {pickAmong(0, sketch{2, 30}, sketch{5, 40}), "2 runs to level 5"},
		"the oldest run stays where it is":          {pickAmong(0, sketch{5, 40}), "nothing"},
	} {
		got := "nothing"
		if c.job != nil {
			got = fmt.Sprintf("%d runs to level %d", len(c.job.Claims), c.job.To.Level)
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
