//go:build unix

package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

const valueBytes = 16 << 10

// filledStore is a directory whose entries follow from their numbers.
type filledStore struct {
	dir     string
	entries int
	pool    []byte
}

func fillStore(t *testing.T, sizeBytes int) *filledStore {
	t.Helper()
	f := &filledStore{dir: t.TempDir(), entries: sizeBytes / valueBytes, pool: noise(t, 8<<20)}
	store, err := db.Open(f.dir, nil)
	testenv.Check(t, err)
	for i := range f.entries {
		testenv.Check(t, store.Put(f.key(i), f.value(i)))
	}
	testenv.Check(t, errors.Join(store.Flush(), store.Close()))
	return f
}

func (f *filledStore) key(i int) []byte { return fmt.Appendf(nil, "key%08d", i) }

func (f *filledStore) value(i int) []byte {
	return f.pool[int64(i)*(valueBytes+1)%int64(len(f.pool)-valueBytes):][:valueBytes]
}

// scan is a Scan of a filledStore that is read only when the test says so.
type scan struct {
	t      *testing.T
	of     *filledStore
	stream pb.Store_ScanClient
	// entries and sizeBytes count what has been read.
	entries, sizeBytes int
}

// startScan returns once the first message has come.
func (f *filledStore) startScan(t *testing.T, store pb.StoreClient) *scan {
	t.Helper()
	stream, err := store.Scan(bounded(t), &pb.ScanRequest{})
	testenv.Check(t, err)
	s := &scan{t: t, of: f, stream: stream}
	testenv.Check(t, s.next())
	return s
}

// next reads and checks one message.
func (s *scan) next() error {
	response, err := s.stream.Recv()
	for _, e := range response.GetEntries() {
		if !bytes.Equal(e.Key, s.of.key(s.entries)) || !bytes.Equal(e.Value, s.of.value(s.entries)) {
			s.t.Fatalf("entry %d of the scan, with the key %q, is not the one stored", s.entries, e.Key)
		}
		s.entries, s.sizeBytes = s.entries+1, s.sizeBytes+len(e.Key)+len(e.Value)
	}
	return err
}

// finish reads the rest, calling each after every message. It fails unless the scan is whole.
func (s *scan) finish(each func()) error {
	err := s.next()
	for ; err == nil; err = s.next() {
		each()
	}
	if !errors.Is(err, io.EOF) {
		return err
	} else if s.entries != s.of.entries {
		return fmt.Errorf("the scan ended without an error after %d of %d entries", s.entries, s.of.entries)
	}
	return nil
}
