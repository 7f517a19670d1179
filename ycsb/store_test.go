package ycsb_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

// mapStore is the plainest Store there is, to test the driver apart from db.
type mapStore struct {
	mu     sync.Mutex
	values map[string][]byte
	keys   []string
}

func newMapStore() *mapStore { return &mapStore{values: map[string][]byte{}} }

func (s *mapStore) AppendGet(dst, key []byte) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	value, ok := s.values[string(key)]
	if !ok {
		return nil, db.ErrNotFound
	}
	return append(dst, value...), nil
}

func (s *mapStore) Put(key, value []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i, found := slices.BinarySearch(s.keys, string(key)); !found {
		s.keys = slices.Insert(s.keys, i, string(key))
	}
	s.values[string(key)] = bytes.Clone(value)
	return nil
}

func (s *mapStore) Delete(key []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i, found := slices.BinarySearch(s.keys, string(key)); found {
		s.keys = slices.Delete(s.keys, i, i+1)
	}
	delete(s.values, string(key))
	return nil
}

func (s *mapStore) Scan(start, end []byte, limit int, visit func(key, value []byte) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	from, _ := slices.BinarySearch(s.keys, string(start))
	to, _ := slices.BinarySearch(s.keys, string(end))
	for _, key := range s.keys[from:min(to, from+limit)] {
		if err := visit([]byte(key), s.values[key]); err != nil {
			return err
		}
	}
	return nil
}

// idleStore answers every request with the last value put, so that all the time
// and memory measured over it are the driver's.
type idleStore struct{ value []byte }

func (s *idleStore) AppendGet(dst, _ []byte) ([]byte, error) { return append(dst, s.value...), nil }
func (s *idleStore) Delete([]byte) error                     { return nil }

func (s *idleStore) Put(_, value []byte) error {
	s.value = append(s.value[:0], value...)
	return nil
}

func (s *idleStore) Scan(start, _ []byte, limit int, visit func(key, value []byte) error) error {
	for range limit {
		if err := visit(start, s.value); err != nil {
			return err
		}
	}
	return nil
}

// openEmbedded has memtables so small that the tests' records reach runs.
func openEmbedded(t *testing.T) ycsb.Store {
	t.Helper()
	d, err := db.Open(t.TempDir(), &db.Options{MemtableSize: 256 << 10})
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, d.Close()) })
	return ycsb.Embedded(d)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestEmbeddedScanKeepsToItsBounds(t *testing.T) {
	store := openEmbedded(t)
	for _, key := range []string{"a", "b", "c", "d"} {
		testenv.Check(t, store.Put([]byte(key), []byte(strings.ToUpper(key))))
	}
	for limit, want := range map[int]string{1: "bB", 2: "bBcC", 9: "bBcC"} {
		got := ""
		testenv.Check(t, store.Scan([]byte("b"), []byte("d"), limit, func(key, value []byte) error {
			got += string(key) + string(value)
			return nil
		}))
		if got != want {
			t.Errorf("limit %d: got %s, want %s", limit, got, want)
		}
	}
	refusal := errors.New("no more")
	if err := store.Scan([]byte("a"), []byte("z"), 9, func(_, _ []byte) error { return refusal }); !errors.Is(err, refusal) {
		t.Errorf("got %v, want the visitor's error", err)
	}
}
