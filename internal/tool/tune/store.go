package tune

import (
	"context"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/tool/calibrate"
)

// Survey returns the problem of an open store, and a sample of up
// to sampleEntries of its data.
//
// Overwritten values would pass for keys in the files' own counts, so it reads the
// default keyspace through. Other keyspaces count by their files, and are not sampled.
func Survey(ctx context.Context, store *db.DB, sampleEntries int) (planner.Problem, calibrate.Sample, error) {
	view, err := engine.Of(store).Overview()
	if err != nil {
		return planner.Problem{}, nil, err
	}
	defer view.Release()
	stats := store.Stats()
	p := planner.Problem{
		Workload: planner.Workload(stats.Workload), Levels: len(stats.Plan.Levels), Ratio: stats.Plan.Ratio,
		ForSize: view.Problem.ForSize,
	}
	var rawBytes int64
	for _, f := range view.Forest.Files() {
		if f.Info.Space != 0 {
			p.Entries, rawBytes = p.Entries+f.Info.Entries, rawBytes+f.Info.RawBytes
		}
	}
	it, err := store.NewIter(db.Range{})
	if err != nil {
		return p, nil, err
	}
	sampler := calibrate.Sampler{MaxEntries: sampleEntries}
	for it.Next() && ctx.Err() == nil {
		if p.Entries, rawBytes = p.Entries+1, rawBytes+int64(len(it.Key())+len(it.Value())); sampleEntries > 0 {
			sampler.Add(it.Key(), it.Value())
		}
	}
	if err := it.Close(); err != nil {
		return p, nil, err
	}
	p.EntryBytes = float64(rawBytes) / float64(max(p.Entries, 1))
	return p, sampler.Sample(), ctx.Err()
}
