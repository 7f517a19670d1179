// Package runtest checks a file format against the contract of package run.
//
// Every answer is compared with a sorted slice of the entries that were written.
// The data is random, from a seed that is logged and that COLOM_SEED overrides.
//
// For the tests of what reads runs, it has the other side of that contract: a Cursor
// over a slice, and a History of writes that says what a reader must see.
package runtest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

// Format is the format under test.
type Format struct {
	// NewWriter starts a file. With filterBits zero it has no filter.
	NewWriter func(w io.Writer, space entry.Space, filterBits int) run.Writer
	// Open takes over the file, and closes it if it fails. Different files are
	// opened under one path in turn, so a cache must not go by the path.
	Open func(file *vfs.PooledFile) (run.Reader, error)
}

// Run runs the suite, as subtests of t. It counts goroutines, so no parallel
// test may run beside it. Under -short it tries a fifth of the files and offsets,
// and under the race detector only the concurrent readers.
func Run(t *testing.T, format Format) {
	s := suite{format, testenv.Seed(t)}
	if t.Run("ReadersRunConcurrently", s.readersRunConcurrently); testenv.Race {
		return
	}
	t.Run("ReadsWhatWasWritten", s.readsWhatWasWritten)
	t.Run("ScansOfPlainFilesArePlain", s.scansOfPlainFilesArePlain)
	t.Run("WriterEstimatesItsSize", s.writerEstimatesItsSize)
	t.Run("WriteErrorsComeBack", s.writeErrorsComeBack)
	t.Run("WritersLeaveNoGoroutine", s.writersLeaveNoGoroutine)
	t.Run("ReadErrorsAreNotDamage", s.readErrorsAreNotDamage)
	t.Run("FlippedBytesAreNoticed", s.flippedBytesAreNoticed)
	t.Run("FlipsUnderAnOpenReaderAreNoticed", s.flipsUnderAnOpenReaderAreNoticed)
	t.Run("TruncationIsNoticed", s.truncationIsNoticed)
}

type suite struct {
	Format
	seed uint64
}

func (s suite) rand() *rand.Rand { return rand.New(rand.NewPCG(s.seed, 0)) }

// skipped reports whether -short leaves out case number i.
func skipped(i int) bool { return testing.Short() && i%5 != 0 }

// feed gives m to w in batches of random sizes. It wipes each batch after the
// call, since the writer has to copy.
func (s suite) feed(w run.Writer, m *model) error {
	rng := s.rand()
	for rest := m.entries; len(rest) > 0; {
		batch := make([]entry.Entry, min(len(rest), rng.IntN(1<<rng.IntN(11)+1)))
		for i := range batch {
			batch[i] = rest[i]
			batch[i].Key, batch[i].Value = bytes.Clone(rest[i].Key), bytes.Clone(rest[i].Value)
		}
		if err := w.Add(batch); err != nil {
			return err
		}
		for _, e := range batch {
			clear(e.Key)
			clear(e.Value)
		}
		rest = rest[len(batch):]
		clear(batch)
	}
	return nil
}

func (s suite) write(out io.Writer, m *model) (run.Info, error) {
	w := s.NewWriter(out, m.space, m.filterBits)
	defer w.Close()
	if err := s.feed(w, m); err != nil {
		return run.Info{}, err
	}
	return w.Finish(m.tombstones)
}

// store writes m to a new file, and returns its path and contents.
func (s suite) store(t *testing.T, m *model) (string, []byte) {
	t.Helper()
	var out bytes.Buffer
	info, err := s.write(&out, m)
	testenv.Check(t, err)
	testenv.Check(t, m.checkInfo(info))
	path := filepath.Join(t.TempDir(), "000007.run")
	testenv.Check(t, os.WriteFile(path, out.Bytes(), 0o600))
	return path, out.Bytes()
}

// with opens the file at path on d, calls use and closes the file. It returns
// the error from opening, and fails the test if a descriptor or mapping is left.
func (s suite) with(t *testing.T, d *disk, path string, use func(run.Reader)) error {
	t.Helper()
	file, err := vfs.NewPool(d, 1).Open(path)
	testenv.Check(t, err)
	r, err := s.Open(file)
	if err == nil {
		func() {
			defer func() { testenv.Check(t, r.Close()) }()
			use(r)
		}()
	}
	if n := d.open.Load(); n != 0 {
		t.Fatalf("%d descriptors or mappings are left open; Open returned %v", n, err)
	}
	return err
}
