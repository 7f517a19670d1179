package calibrate

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
)

// baseline times what an operation takes under any plan, in a store without runs.
type baseline struct {
	store                *db.DB
	update, lookup, seek *trial
}

func newBaseline(dir string, data subset, rng *rand.Rand) (*baseline, error) {
	store, err := db.Open(dir, nil)
	if err != nil {
		return nil, err
	}
	entries := slices.Clone(data.entries)
	rng.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	return &baseline{
		store:  store,
		update: repeat(entries, func(e entry.Entry) error { return store.Put(e.Key, e.Value) }),
		lookup: repeat(data.misses, func(key []byte) error {
			if _, err := store.Get(key); !errors.Is(err, db.ErrNotFound) {
				return err
			}
			return nil
		}),
		seek: repeat(data.misses, func(key []byte) error {
			it, err := store.NewIter(db.Range{})
			if err != nil {
				return err
			}
			it.SeekGE(key)
			return it.Close()
		}),
	}, nil
}
