package db

import (
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// MultiGet returns the values of keys, all from one view: nil for a key that is
// absent, and a non-nil slice for any other. It is faster per key than Get, as
// the keys wait for memory together. The caller owns the results, which may share
// an allocation.
func (d *DB) MultiGet(keys [][]byte) ([][]byte, error) { return d.multiGet(&d.main, keys, nil, nil) }

// MultiGet is [DB.MultiGet] in the keyspace.
func (k *Keyspace) MultiGet(keys [][]byte) ([][]byte, error) { return k.db.multiGet(k, keys, nil, nil) }

// gather is a MultiGet in progress.
type gather struct {
	space  entry.Space
	seq    uint64
	now    int64
	values [][]byte
	hits   int64
	// expiries has that of each value, if the caller asks for them.
	expiries []int64
	slab     run.Slab

	// open is the keys of the group that no source has answered yet.
	open    []*openKey
	places  [run.MaxLookups]*openKey
	keys    [run.MaxLookups]openKey
	lookups [run.MaxLookups]*run.Lookup
}

type openKey struct {
	run.Lookup
	position int
}

var gathers = sync.Pool{New: func() any { return new(gather) }}

// multiGet fills expiries, which is nil or as long as keys.
func (d *DB) multiGet(k *Keyspace, keys [][]byte, at *moment, expiries []int64) ([][]byte, error) {
	for _, key := range keys {
		if err := checkKey(key); err != nil {
			return nil, err
		}
	}
	v, view, err := d.pinView(k, at)
	if err != nil {
		return nil, err
	}
	defer v.release()
	g := gathers.Get().(*gather)
	defer func() {
		*g = gather{}
		gathers.Put(g)
	}()
	g.space, g.seq, g.now, g.values = k.space, view.Seq, view.Now, make([][]byte, len(keys))
	g.expiries = expiries
	for start := 0; start < len(keys); start += run.MaxLookups {
		g.open, g.slab.Expected = g.places[:0], len(keys)-start
		for i, key := range keys[start:min(start+run.MaxLookups, len(keys))] {
			g.keys[i] = openKey{Lookup: run.Lookup{Key: key, Hash: entry.Hash(key)}, position: start + i}
			g.open = append(g.open, &g.keys[i])
		}
		for _, t := range v.tables {
			g.askTable(t)
		}
		for _, r := range v.tree(k.space) {
			if err := g.askRun(r); err != nil {
				return nil, err
			}
		}
	}
	counts := d.meter.mine()
	counts.hits.Add(g.hits)
	counts.misses.Add(int64(len(keys)) - g.hits)
	return g.values, nil
}

func (g *gather) askTable(t *heldTable) {
	var slots [run.MaxLookups][]byte
	for i, k := range g.open {
		slots[i] = t.Ahead(g.space, k.Hash)
	}
	prefetch.Starts(slots[:len(g.open)])
	for _, k := range g.open {
		if k.Value, k.Version = t.Get(g.slab.Room, g.space, k.Key, k.Hash, g.seq); k.Version.Kind == entry.Put {
			k.Value = g.slab.Keep(k.Value)
		}
	}
	g.collect(t.Tombstones(g.space))
}

func (g *gather) askRun(r *tree.Run) error {
	var many run.ManyGetter
	together := g.lookups[:0]
	for _, k := range g.open {
		k.Reader = r.FileFor(k.Key).Reader
		if getter, ok := k.Reader.(run.ManyGetter); ok { // only VEST is one
			many, together = getter, append(together, &k.Lookup)
			continue
		}
		var err error
		if k.Value, k.Version, err = k.Reader.Get(g.slab.Room, k.Key, k.Hash, g.seq); err != nil {
			return err
		} else if k.Version.Kind == entry.Put {
			k.Value = g.slab.Keep(k.Value)
		}
	}
	if many != nil {
		if err := many.GetMany(together, g.seq, &g.slab); err != nil {
			return err
		}
	}
	g.collect(r.Tombstones)
	return nil
}

// collect takes the answers of a source, and leaves open the keys that got none.
func (g *gather) collect(tombstones *rangedel.Set) {
	open := g.open[:0]
	for _, k := range g.open {
		switch found := masked(k.Version, tombstones.Cover(k.Key, g.seq)); {
		case found.Kind == entry.None:
			open = append(open, k)
		case found.Kind == entry.Put && !entry.Expired(found.Expiry, g.now):
			g.values[k.position] = k.Value
			g.hits++
			if g.expiries != nil {
				g.expiries[k.position] = found.Expiry
			}
		}
	}
	g.open = open
}
