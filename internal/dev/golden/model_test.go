package golden

import (
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// written is when all stores were written.
var written = time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC)

func after(d time.Duration) func() time.Time { return func() time.Time { return written.Add(d) } }

type stored struct {
	value string
	ttl   time.Duration
}

// script follows writes in a model, and makes them in a store too if it has one. A store's
// contents so come from the code that wrote it, and never from reading it.
type script struct {
	t      *testing.T
	store  *db.DB
	spaces map[string]map[string]stored
}

func newScript(t *testing.T) *script {
	return &script{t: t, spaces: map[string]map[string]stored{"": {}}}
}

// session runs writes in a store that is open in dir, or only in the model if dir is empty.
func (s *script) session(dir string, opts db.Options, writes func()) {
	if dir != "" {
		var err error
		opts.Now = after(0)
		s.store, err = db.Open(dir, &opts)
		testenv.Check(s.t, err)
		defer func() { testenv.Check(s.t, s.store.Close()) }()
	}
	writes()
}

func (s *script) inStore(do func(*db.DB) error) {
	if s.store != nil {
		testenv.Check(s.t, do(s.store))
	}
}

func (s *script) write(space string, do func(*db.Batch) error) map[string]stored {
	s.inStore(func(store *db.DB) error {
		b := store.NewBatch()
		if space == "" {
			return errors.Join(do(b), store.Apply(b))
		}
		k, err := store.Keyspace(space)
		return errors.Join(err, do(b.In(k)), store.Apply(b))
	})
	if s.spaces[space] == nil {
		s.spaces[space] = make(map[string]stored)
	}
	return s.spaces[space]
}

func (s *script) put(space, key, value string, ttl time.Duration) {
	s.write(space, func(b *db.Batch) error {
		if ttl == 0 {
			return b.Put([]byte(key), []byte(value))
		}
		return b.PutTTL([]byte(key), []byte(value), ttl)
	})[key] = stored{value, ttl}
}

func (s *script) delete(space, key string) {
	delete(s.write(space, func(b *db.Batch) error { return b.Delete([]byte(key)) }), key)
}

// deleteRange takes an empty end for an open one.
func (s *script) deleteRange(space, start, end string) {
	r := db.Range{Start: []byte(start)}
	if end != "" {
		r.End = []byte(end)
	}
	maps.DeleteFunc(s.write(space, func(b *db.Batch) error { return b.DeleteRange(r) }), func(key string, _ stored) bool {
		return key >= start && (end == "" || key < end)
	})
}

type keys interface {
	Get([]byte) ([]byte, error)
	NewIter(db.Range) (*db.Iter, error)
}

// compare reads every key of every keyspace, forwards, backwards and alone, at an age of the store.
func (s *script) compare(store *db.DB, age time.Duration, tables ...string) {
	t := s.t
	names, err := store.Keyspaces()
	testenv.Check(t, err)
	want := append(slices.Sorted(maps.Keys(s.spaces))[1:], tables...)
	if slices.Sort(want); !slices.Equal(names, want) {
		t.Fatalf("the keyspaces are %q, want %q", names, want)
	}
	for name, space := range s.spaces {
		var view keys = store
		if name != "" {
			view, err = store.Keyspace(name)
			testenv.Check(t, err)
		}
		var live, forward, backward [][2]string
		for _, key := range slices.Sorted(maps.Keys(space)) {
			value, err := view.Get([]byte(key))
			if e := space[key]; e.ttl != 0 && e.ttl <= age {
				if !errors.Is(err, db.ErrNotFound) {
					t.Fatalf("keyspace %q: the expired %q reads as %q, %v", name, key, value, err)
				}
			} else if live = append(live, [2]string{key, e.value}); err != nil || string(value) != e.value {
				t.Fatalf("keyspace %q: %q reads as %q, %v, want %q", name, key, value, err, e.value)
			}
		}
		it, err := view.NewIter(db.Range{})
		testenv.Check(t, err)
		for ok := it.First(); ok; ok = it.Next() {
			forward = append(forward, [2]string{string(it.Key()), string(it.Value())})
		}
		for ok := it.Last(); ok; ok = it.Prev() {
			backward = append(backward, [2]string{string(it.Key()), string(it.Value())})
		}
		testenv.Check(t, it.Close())
		if slices.Reverse(backward); !slices.Equal(forward, live) || !slices.Equal(backward, live) {
			t.Fatalf("keyspace %q: scans give %d and %d entries, which are not the %d that were written", name, len(forward), len(backward), len(live))
		}
	}
}

// scramble stands in for a random number that no library can change.
func scramble(i int) uint64 {
	x := uint64(i+1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>31) * 0xd6e8feb86659fd93
	return x ^ x>>29
}
