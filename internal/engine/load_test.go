package engine_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"sync"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func loadNumbered(t testing.TB, d *DB, opts *LoadOptions, keys int, value []byte) *Loader {
	t.Helper()
	l, err := d.NewLoader(opts)
	testenv.Check(t, err)
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(keys) {
		testenv.Check(t, l.Put(numbered(i), value))
	}
	return l
}

func TestALoadIsSeenWholeOrNotAtAllWhileWritesGoOn(t *testing.T) {
	const keys, loads = 50, 30
	d := openStore(t, t.TempDir(), &Options{MemtableSize: 16 << 10})
	testenv.Check(t, loadNumbered(t, d, nil, keys, []byte("0")).Commit(t.Context()))
	ctx, stop := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() {
		for n := 0; ctx.Err() == nil; n++ {
			s, err := d.NewSnapshot()
			first, getErr := s.Get(numbered(0))
			err = errors.Join(err, getErr, d.Put([]byte("other"), stepValue(n)))
			for e, scanErr := range s.All(Prefix([]byte("key"))) {
				if err = errors.Join(err, scanErr); !bytes.Equal(e.Value, first) {
					t.Errorf("one snapshot has load %s and load %s", first, e.Value)
				}
			}
			if err = errors.Join(err, s.Close()); err != nil {
				t.Error(err)
			}
		}
	})
	defer group.Wait()
	defer stop()
	for n := 1; n <= loads; n++ {
		l := loadNumbered(t, d, nil, keys, []byte(strconv.Itoa(n)))
		testenv.Check(t, l.Commit(t.Context()))
		if got, err := d.Get(numbered(n)); err != nil || string(got) != strconv.Itoa(n) {
			t.Fatalf("after load %d: %q, %v", n, got, err)
		}
	}
}

func TestALoadThatIsNotCommittedLeavesNoKeyAndNoFile(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, end := range map[string]func(*DB, *Loader) bool{
		"closed":    func(_ *DB, l *Loader) bool { return l.Close() == nil && errors.Is(l.Commit(t.Context()), ErrClosed) },
		"cancelled": func(_ *DB, l *Loader) bool { return errors.Is(l.Commit(cancelled), context.Canceled) },
		"repeated": func(_ *DB, l *Loader) bool {
			repeated, ok := errors.AsType[*RepeatedKeyError](errors.Join(l.Put(numbered(7), nil), l.Commit(t.Context())))
			return ok && bytes.Equal(repeated.Key, numbered(7)) && repeated.Second == 3000
		},
		"outlived": func(d *DB, l *Loader) bool { return d.Close() == nil && errors.Is(l.Commit(t.Context()), ErrClosed) },
	} {
		dir := t.TempDir()
		d := openStore(t, dir, &Options{MemoryLimit: 1 << 20})
		if !end(d, loadNumbered(t, d, &LoadOptions{Unique: true}, 3000, stepValue(5))) {
			t.Errorf("%s: the load did not end as it should", name)
		}
		if _ = d.Close(); name == "outlived" {
			testenv.Check(t, openStore(t, dir, nil).Close())
		}
		if files, _ := filepath.Glob(filepath.Join(dir, "0*")); len(files) != 0 || len(contents(t, openStore(t, dir, nil))) != 0 {
			t.Errorf("%s: it left %v", name, files)
		}
	}
}

func TestALoadOfManyTimesTheMemoryLimitStaysWithinIt(t *testing.T) {
	testenv.SkipUnderRace(t)
	const limit = 2 << 20
	keys, base := testenv.Scale(30_000, 150_000, 1_000_000), liveBytes(nil)
	d := openStore(t, t.TempDir(), &Options{MemoryLimit: limit})
	l, err := d.NewLoader(nil)
	testenv.Check(t, err)
	for n := range keys {
		testenv.Check(t, l.Put(numbered(n*1009%keys), stepValue(n*1009%keys%8)))
	}
	if live := liveBytes(d) - base; live > limit {
		t.Errorf("%d bytes are live", live)
	}
	testenv.Check(t, l.Commit(t.Context()))
	n := 0
	for e, err := range d.All(Range{}) {
		if testenv.Check(t, err); !bytes.Equal(e.Key, numbered(n)) || !bytes.Equal(e.Value, stepValue(n%8)) {
			t.Fatalf("entry %d is %q", n, e.Key)
		}
		n++
	}
	if settle(d); n != keys || d.Stats().CompactedBytes+d.Stats().LoggedBytes != 0 {
		t.Errorf("%d keys, in a store that is %+v", n, d.Stats())
	}
}
