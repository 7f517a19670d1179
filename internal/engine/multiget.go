package engine

import (
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/visibility"
)

// MultiGet returns the values of keys, all from one view, and nil for a key that is absent.
func (k *Keyspace) MultiGet(keys [][]byte) ([][]byte, error) {
	return k.store.multiGet(k, keys, nil, nil)
}

// gather is a MultiGet in progress. It takes a group of keys through each source together,
// so that they wait for memory together.
type gather struct {
	space  entry.Space
	view   visibility.View
	values [][]byte
	hits   int64
	// expiries has that of each value, if the caller asks for them.
	expiries []int64
	slab     run.Slab

	// open is the keys of the group that no source has a verdict on yet.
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
func (s *Store) multiGet(k *Keyspace, keys [][]byte, at *moment, expiries []int64) ([][]byte, error) {
	for _, key := range keys {
		if err := checkKey(key); err != nil {
			return nil, err
		}
	}
	v, view, err := s.pinView(k, at)
	if err != nil {
		return nil, err
	}
	defer v.release()

	g := gathers.Get().(*gather)
	defer g.recycle()
	g.space = k.space
	g.view = view
	g.values = make([][]byte, len(keys))
	g.expiries = expiries
	for start := 0; start < len(keys); start += run.MaxLookups {
		g.openGroup(keys, start)
		if err := g.askAll(v.version); err != nil {
			return nil, err
		}
	}
	counts := s.meter.mine()
	counts.hits.Add(g.hits)
	counts.misses.Add(int64(len(keys)) - g.hits)
	return g.values, nil
}

func (g *gather) recycle() {
	*g = gather{}
	gathers.Put(g)
}

// openGroup makes the keys from start the open ones, as many as fit.
func (g *gather) openGroup(keys [][]byte, start int) {
	g.open = g.places[:0]
	g.slab.Expected = len(keys) - start
	for i, key := range keys[start:min(start+run.MaxLookups, len(keys))] {
		g.keys[i] = openKey{Lookup: run.Lookup{Key: key, Hash: entry.Hash(key)}, position: start + i}
		g.open = append(g.open, &g.keys[i])
	}
}

func (g *gather) askAll(v *version) error {
	for _, t := range v.memtables {
		g.askMemtable(t)
	}
	for _, r := range v.tree(g.space) {
		if err := g.askRun(r); err != nil {
			return err
		}
	}
	return nil
}

func (g *gather) askMemtable(t *heldMemtable) {
	var slots [run.MaxLookups][]byte
	for i, k := range g.open {
		slots[i] = t.Ahead(g.space, k.Hash)
	}
	prefetch.Starts(slots[:len(g.open)])
	for _, k := range g.open {
		k.Value, k.Version = t.Get(g.slab.Room, g.space, k.Key, k.Hash, g.view.Seq)
		g.keepValue(k)
	}
	g.collect(t.Tombstones(g.space))
}

func (g *gather) askRun(r *tree.Run) error {
	var many run.ManyGetter
	together := g.lookups[:0]
	for _, k := range g.open {
		k.Reader = r.FileFor(k.Key).Reader
		if getter, ok := k.Reader.(run.ManyGetter); ok { // only VEST is one
			many = getter
			together = append(together, &k.Lookup)
			continue
		}
		var err error
		k.Value, k.Version, err = k.Reader.Get(g.slab.Room, k.Key, k.Hash, g.view.Seq)
		if err != nil {
			return err
		}
		g.keepValue(k)
	}
	if many != nil {
		if err := many.GetMany(together, g.view.Seq, &g.slab); err != nil {
			return err
		}
	}
	g.collect(r.Tombstones)
	return nil
}

// keepValue keeps the next lookup from overwriting what this one has appended.
func (g *gather) keepValue(k *openKey) {
	if k.Version.Kind == entry.Put {
		k.Value = g.slab.Keep(k.Value)
	}
}

// collect takes the verdicts of a source, and leaves open the keys that got none.
func (g *gather) collect(tombstones *rangedel.Set) {
	open := g.open[:0]
	for _, k := range g.open {
		switch g.view.Judge(k.Version, g.view.Cover(tombstones, k.Key)) {
		case visibility.Silent:
			open = append(open, k)
		case visibility.Live:
			g.values[k.position] = k.Value
			g.hits++
			if g.expiries != nil {
				g.expiries[k.position] = k.Version.Expiry
			}
		}
	}
	g.open = open
}
