package simfs

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func read(s *FS, path string) []byte {
	f, err := s.Open(path)
	if err != nil {
		return nil
	}
	data, _ := io.ReadAll(io.NewSectionReader(f, 0, 1<<20))
	return data
}

func TestAPowerCutKeepsWhatWasSyncedAndSomeOfTheRest(t *testing.T) {
	synced, unsynced := bytes.Repeat([]byte{1}, 700), bytes.Repeat([]byte{2}, 3000)
	outcomes := make(map[string]bool)
	for seed := range uint64(200) {
		s := New(seed)
		f, err := s.Create("/log")
		testenv.Check(t, err)
		testenv.Check(t, f.Allocate(0, 3700))
		m, err := f.Map(4096, true)
		testenv.Check(t, err)
		copy(m.Bytes(), synced)
		testenv.Check(t, errors.Join(f.Sync(), s.SyncDir("/")))
		copy(m.Bytes()[700:], unsynced)
		testenv.Check(t, vfs.WriteFile(s, "/unlisted", synced))
		s.End(ErrPowerCut)
		s = s.Restart()
		data := read(s, "/log")
		if !bytes.HasPrefix(data, synced) {
			t.Fatalf("seed %d: synced bytes were lost", seed)
		}
		switch kept := bytes.Count(data, []byte{2}); {
		case read(s, "/unlisted") == nil:
			outcomes["name lost"] = true
		case kept == 0 || kept == len(unsynced):
			outcomes["all or nothing"] = true
		case data[700] == 0:
			outcomes["a hole"] = true
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("only these outcomes occurred: %v", outcomes)
	}
}

func TestAFailedSyncLosesSectorsThatALaterOneDoesNotWrite(t *testing.T) {
	s, data := New(1), bytes.Repeat([]byte{1}, 64*sectorBytes)
	f, err := s.Create("/file")
	testenv.Check(t, err)
	_, err = f.WriteAt(data, 0)
	testenv.Check(t, err)
	s.SetHook(func(Op, string) error { return io.ErrShortWrite })
	if f.Sync() == nil {
		t.Fatal("the sync did not fail")
	}
	s.SetHook(nil)
	testenv.Check(t, errors.Join(f.Sync(), s.SyncDir("/")))
	s.End(ErrKilled)
	if s = s.Restart(); !bytes.Equal(read(s, "/file"), data) {
		t.Error("the death of the process changed the file")
	}
	if s.End(ErrPowerCut); bytes.Equal(read(s.Restart(), "/file"), data) {
		t.Error("the second sync made up for the first")
	}
}
