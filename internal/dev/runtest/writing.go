package runtest

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"testing"

	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func (s suite) writerEstimatesItsSize(t *testing.T) {
	m := recipe{keyshape.SparseInts(s.seed), 8000, variableValues(300), fresh, 0}.build(s.rand())
	var out bytes.Buffer
	w := s.NewWriter(&out, m.space, 10)
	defer w.Close()
	testenv.Check(t, s.feed(w, m))
	estimate := w.SizeBytes()
	_, err := w.Finish(nil)
	testenv.Check(t, err)
	if size := int64(out.Len()); estimate < size*3/4 || estimate > size*3/2 {
		t.Errorf("SizeBytes said %d just before a file of %d bytes was finished", estimate, size)
	}
}

func (s suite) writeErrorsComeBack(t *testing.T) {
	for _, m := range []*model{s.smallModel(), s.mediumModel()} {
		_, data := s.store(t, m)
		for _, offset := range sampleOffsets(s.rand(), len(data), 40) {
			if _, err := s.write(&failingWriter{roomBytes: offset}, m); !errors.Is(err, errDisk) {
				t.Fatalf("the write of byte %d of %d failed, and the writer returned %v", offset, len(data), err)
			}
		}
	}
}

func (s suite) writersLeaveNoGoroutine(t *testing.T) {
	m := s.mediumModel()
	before := runtime.NumGoroutine()
	s.NewWriter(io.Discard, 0, 10).Close()
	abandoned := s.NewWriter(io.Discard, m.space, 10)
	testenv.Check(t, s.feed(abandoned, m))
	abandoned.Close()
	if _, err := s.write(&failingWriter{roomBytes: 5000}, m); err == nil {
		t.Error("a failed write returned no error")
	}
	_, err := s.write(io.Discard, m)
	testenv.Check(t, err)
	// A goroutine that was waited for may need a few more turns to be gone.
	for turns := 0; runtime.NumGoroutine() > before; turns++ {
		if turns == 10_000_000 {
			t.Fatalf("goroutines went from %d to %d", before, runtime.NumGoroutine())
		}
		runtime.Gosched()
	}
}
