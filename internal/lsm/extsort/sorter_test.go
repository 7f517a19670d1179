package extsort

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func newSorter(t *testing.T, opts Options) (*Sorter, string) {
	path := filepath.Join(t.TempDir(), "spill")
	opts.Create = func() (vfs.File, string, error) {
		file, err := vfs.OS{}.Create(path)
		return file, path, err
	}
	s := New(opts)
	t.Cleanup(func() { _ = s.Close() })
	return s, path
}

func drain(t *testing.T, s *Sorter) (pairs []string, err error) {
	source, err := s.Sorted(t.Context())
	for err == nil {
		var entries []entry.Entry
		if entries, err = source.Next(); len(entries) == 0 {
			break
		}
		for _, e := range entries {
			pairs = append(pairs, fmt.Sprint(string(e.Key), "=", string(e.Value), e.Expiry))
		}
	}
	return pairs, err
}

// The least memory takes several passes, and the most spills nothing.
func TestTheLastEntryOfEachKeyComesOutInOrder(t *testing.T) {
	seed := testenv.Seed(t)
	for i, shape := range keyshape.All(seed) {
		memoryBytes := []int{32 << 10, 256 << 10, 16 << 20}[i%3]
		rng, last := rand.New(rand.NewPCG(seed, uint64(i))), make(map[string]string)
		s, _ := newSorter(t, Options{MemoryBytes: memoryBytes})
		for n := range i * 700 {
			value := fmt.Sprint(n) + strings.Repeat("v", rng.IntN(1<<rng.IntN(7))+rng.IntN(400)/399*40_000)
			e := entry.Entry{Kind: entry.Put, Key: shape.Key(rng.IntN(3000)), Value: []byte(value), Expiry: int64(n % 3)}
			last[string(e.Key)] = fmt.Sprint(value, e.Expiry)
			if err := s.Add(&e); err != nil {
				t.Fatal(err)
			}
		}
		var want []string
		for _, key := range slices.Sorted(maps.Keys(last)) {
			want = append(want, key+"="+last[key])
		}
		if got, err := drain(t, s); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s in %d bytes: %d entries of %d, or wrong ones; error %v", shape.Name, memoryBytes, len(got), len(want), err)
		}
	}
}

func addNumbers(s *Sorter, count, repeatedAt int) (err error) {
	for n := 0; n < count && err == nil; n++ {
		key := n
		if n == repeatedAt {
			key = 5
		}
		err = s.Add(&entry.Entry{Kind: entry.Put, Key: fmt.Append(nil, key)})
	}
	return err
}

func TestARepeatedKeyIsNamedWithBothItsNumbers(t *testing.T) {
	for _, second := range []int{6, 4000} {
		s, _ := newSorter(t, Options{MemoryBytes: 32 << 10, Repeated: func(key []byte, first, second int64) error {
			return fmt.Errorf("%s %d %d", key, first, second)
		}})
		err := addNumbers(s, 5000, second)
		if err == nil {
			_, err = drain(t, s)
		}
		if want := fmt.Sprint("5 5 ", second); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDamageToTheSpillFileIsAnError(t *testing.T) {
	for _, offset := range []int64{0, 3, 5, 100} {
		s, path := newSorter(t, Options{MemoryBytes: 64 << 10})
		err := addNumbers(s, 2000, -1)
		s.background.Wait()
		file, openErr := os.OpenFile(path, os.O_WRONLY, 0)
		_, writeErr := file.WriteAt([]byte{0xee}, offset)
		if err := errors.Join(err, openErr, writeErr, file.Close()); err != nil {
			t.Fatal(err)
		}
		if _, err := drain(t, s); !errors.Is(err, fault.ErrCorrupt) {
			t.Errorf("damage at %d gave %v", offset, err)
		}
	}
}
