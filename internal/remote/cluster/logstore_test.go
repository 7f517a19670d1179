package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func openTestLog(t *testing.T, dir string) *logStore {
	s, err := openLog(dir, slog.New(slog.DiscardHandler), func(err error) { t.Error(err) })
	testenv.Check(t, err)
	t.Cleanup(func() { _ = s.store.Close() }) // the test may have
	return s
}

func bounds(t *testing.T, s raft.LogStore) (first, last uint64) {
	first, err := s.FirstIndex()
	testenv.Check(t, err)
	last, err = s.LastIndex()
	testenv.Check(t, err)
	return first, last
}

// wantSameLog compares the bounds, the entries, and the absence of their neighbours.
func wantSameLog(t *testing.T, s, model raft.LogStore) {
	t.Helper()
	first, last := bounds(t, model)
	wantText(t, "the bounds", fmt.Sprint(bounds(t, s)), fmt.Sprint(first, last))
	for index := max(first, 1) - 1; index <= last+1; index++ {
		var got, want raft.Log
		err, wantErr := s.GetLog(index, &got), model.GetLog(index, &want)
		if err != wantErr { //nolint:errorlint // as Raft compares it
			t.Fatalf("entry %d gives the error %v; want %v", index, err, wantErr)
		} else if err == nil && (got.Index != index || got.Term != want.Term || got.Type != want.Type ||
			!bytes.Equal(got.Data, want.Data) || !bytes.Equal(got.Extensions, want.Extensions)) {
			t.Fatalf("entry %d, of term %d and %d bytes, has come back with term %d and %d bytes, or otherwise changed",
				index, want.Term, len(want.Data), got.Term, len(got.Data))
		}
	}
}

func TestTheLogStoreAgreesWithRaftsOwn(t *testing.T) {
	source := rand.NewChaCha8([32]byte{byte(testenv.Seed(t))})
	random, dir := rand.New(source), t.TempDir()
	someBytes := func(most int) []byte {
		data := make([]byte, random.IntN(most+1))
		_, _ = source.Read(data) // which never fails
		return data
	}
	s, model := openTestLog(t, dir), raft.NewInmemStore()
	next := uint64(200) // so that the indexes carry into a second byte
	for range testenv.Scale(150, 400, 5000) {
		first, last := bounds(t, model)
		some, name := first+random.Uint64N(last-first+1), []byte{"ls\x00"[random.IntN(3)]}
		switch choice := random.IntN(20); {
		case choice < 10 || last == 0:
			var logs []*raft.Log
			for range 1 + random.IntN(5) {
				logs = append(logs, &raft.Log{Index: next, Term: random.Uint64(), Type: raft.LogType(random.IntN(6)), Data: someBytes(300), Extensions: someBytes(2)})
				next++
			}
			testenv.Check(t, errors.Join(s.StoreLogs(logs), model.StoreLogs(logs)))
		case choice < 12:
			testenv.Check(t, errors.Join(s.DeleteRange(first, some), model.DeleteRange(first, some)))
		case choice < 14:
			testenv.Check(t, errors.Join(s.DeleteRange(some, last), model.DeleteRange(some, last)))
			next = some
		case choice < 19:
			value, n, number := append(someBytes(9), 1), random.Uint64(), append(name, 'n')
			testenv.Check(t, errors.Join(s.Set(name, value), model.Set(name, value), s.SetUint64(number, n), model.SetUint64(number, n)))
		default:
			testenv.Check(t, s.store.Close())
			s = openTestLog(t, dir)
		}
		wantSameLog(t, s, model)
		value, err := s.Get(name)
		n, numberErr := s.GetUint64(append(name, 'n'))
		testenv.Check(t, errors.Join(err, numberErr))
		wantValue, _ := model.Get(name) // absence is an error there
		wantN, _ := model.GetUint64(append(name, 'n'))
		wantText(t, "the stable values", fmt.Sprintf("%x %d", value, n), fmt.Sprintf("%x %d", wantValue, wantN))
	}
}

func TestEntriesOfSeveralPartsComeBackWhole(t *testing.T) {
	testenv.SkipUnderRace(t)
	data := make([]byte, 2*partBytes+1)
	_, _ = rand.NewChaCha8([32]byte{byte(testenv.Seed(t))}).Read(data) // which never fails
	s, model := openTestLog(t, t.TempDir()), raft.NewInmemStore()
	logs := []*raft.Log{{Index: 1, Data: data[:partBytes]}, {Index: 2, Data: data}}
	testenv.Check(t, errors.Join(s.StoreLogs(logs), model.StoreLogs(logs)))
	wantSameLog(t, s, model)
}

func TestThePartsOfAnUnfinishedEntryAreNoEntry(t *testing.T) {
	s, model := openTestLog(t, t.TempDir()), raft.NewInmemStore()
	for _, log := range notes(1, 1, 3) {
		testenv.Check(t, s.store.Put(logKey(log.Index, 1), []byte("left by a crash")))
		wantSameLog(t, s, model)
		testenv.Check(t, errors.Join(s.StoreLog(log), model.StoreLog(log)))
		wantSameLog(t, s, model)
	}
}

func TestAMemberKeepsItsIDOnlyWithItsLog(t *testing.T) {
	idIn := func(dir string) string {
		s := openTestLog(t, dir)
		id, err := s.memberID()
		testenv.Check(t, errors.Join(err, s.store.Close()))
		return id
	}
	dir := t.TempDir()
	if first, again, other := idIn(dir), idIn(dir), idIn(t.TempDir()); first != again || first == other {
		t.Errorf("the ID %q becomes %q, and is %q in a new directory", first, again, other)
	}
}

func TestEveryWriteOfTheLogReportsItsFailure(t *testing.T) {
	s := openTestLog(t, t.TempDir())
	testenv.Check(t, s.store.Close())
	var told []error
	s.fail = func(err error) { told = append(told, err) }
	returned := []error{s.StoreLog(logged(1, 0)), s.DeleteRange(1, 1), s.Set([]byte("a"), nil), s.SetUint64([]byte("b"), 1)}
	if len(told) != len(returned) {
		t.Fatalf("the failures %v were reported as %v", returned, told)
	}
	for _, err := range append(told, returned...) {
		wantError(t, err, db.ErrClosed)
	}
}
