package runtest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

// smallModel has some of everything, in a file that can be damaged at every offset.
func (s suite) smallModel() *model {
	m := recipe{keyshape.Text(s.seed), 12, variableValues(12), churned, 2}.build(s.rand())
	m.filterBits = 10
	return m
}

// mediumModel has enough long keys to need many blocks and a large index.
func (s suite) mediumModel() *model {
	long := keyshape.LongPrefix(s.seed)
	m := recipe{long, 700, outliers(5000, 4), marked, 2}.build(s.rand())
	m.filterBits = 10
	return m
}

// sampleOffsets returns count offsets in a file, among them its first and last.
// Half lie near the end, where formats keep what describes the rest.
func sampleOffsets(rng *rand.Rand, sizeBytes, count int) []int {
	offsets := []int{0, sizeBytes - 1}
	for len(offsets) < count {
		offsets = append(offsets, rng.IntN(sizeBytes), sizeBytes-1-rng.IntN(min(sizeBytes, 1<<(6+rng.IntN(11)))))
	}
	return offsets
}

// forOffsets calls damage for every offset of a small file and some of a larger
// one. Each call is to leave the file as it found it.
func (s suite) forOffsets(t *testing.T, damage func(v victim, offset int)) {
	for i, m := range []*model{s.smallModel(), s.mediumModel()} {
		path, data := s.store(t, m)
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		testenv.Check(t, err)
		t.Cleanup(func() { testenv.Check(t, file.Close()) })
		offsets := sampleOffsets(s.rand(), len(data), 80)
		if i == 0 {
			offsets = s.rand().Perm(len(data))
		}
		for j, offset := range offsets {
			if !skipped(j) {
				damage(victim{t, m, path, data, file}, offset)
			}
		}
	}
}

// victim is a file to damage, and its sound contents.
type victim struct {
	t     *testing.T
	model *model
	path  string
	data  []byte
	file  *os.File
}

func (v victim) writeAt(offset int, data ...byte) {
	_, err := v.file.WriteAt(data, int64(offset))
	testenv.Check(v.t, err)
}

// expect fails the test unless needed is damage, and each of the others is that or nil.
func (v victim) expect(what string, needed error, others ...error) {
	v.t.Helper()
	if !isDamage(needed, v.path) {
		v.t.Fatalf("%s in a file of %d bytes: Open and Verify gave %v, want ErrCorrupt with the path", what, len(v.data), needed)
	}
	for _, err := range others {
		if err != nil && !isDamage(err, v.path) {
			v.t.Fatalf("%s in a file of %d bytes: %v", what, len(v.data), err)
		}
	}
}

func isDamage(err error, path string) bool {
	return errors.Is(err, fault.ErrCorrupt) && strings.Contains(err.Error(), path)
}

// survey reads a file in every way, and carries on after errors.
func (m *model) survey(r run.Reader, fileBytes int) []error {
	errs := []error{m.checkSummary(r, fileBytes)}
	for i := 0; i < len(m.entries); i += 1 + len(m.entries)/40 {
		errs = append(errs, m.checkGet(r, m.entries[i].Key, m.entries[i].Seq))
	}
	errs = append(errs, m.checkGet(r, m.shape.Key(m.keys), entry.MaxSeq))
	for _, purpose := range purposes {
		v := newView(r, purpose, entry.MaxSeq)
		errs = append(errs, m.checkScan(v, wholeScan(false, 50)), m.checkScan(v, wholeScan(true, 50)),
			m.checkScan(v, scan{from: m.entries[len(m.entries)/2].Key, backward: purpose == run.ForScan, limit: 5, blocks: 2}))
		v.Close()
	}
	return errs
}

// openDamaged expects Open or Verify to notice, and no read to be wrong.
func (s suite) openDamaged(v victim, what string) {
	v.t.Helper()
	err := s.with(v.t, &disk{}, v.path, func(r run.Reader) {
		errs := v.model.survey(r, len(v.data))
		v.expect(what, r.Verify(), errs...)
	})
	if err != nil {
		v.expect(what, err)
	}
}

func (s suite) flippedBytesAreNoticed(t *testing.T) {
	rng := s.rand()
	s.forOffsets(t, func(v victim, offset int) {
		mask := []byte{0xff, 1, 1 << rng.IntN(8)}[rng.IntN(3)]
		v.writeAt(offset, v.data[offset]^mask)
		s.openDamaged(v, fmt.Sprintf("byte %d xor %#x", offset, mask))
		v.writeAt(offset, v.data[offset])
	})
}

// Lookups and scans may trust what they have checked once; Verify may not.
func (s suite) flipsUnderAnOpenReaderAreNoticed(t *testing.T) {
	s.forOffsets(t, func(v victim, offset int) {
		testenv.Check(t, s.with(t, &disk{}, v.path, func(r run.Reader) {
			testenv.Check(t, errors.Join(v.model.checkWhole(r, run.ForScan, wholeScan(false, 100)), r.Verify()))
			v.writeAt(offset, ^v.data[offset])
			merged := v.model.checkWhole(r, run.ForMerge, wholeScan(false, 100))
			v.expect(fmt.Sprintf("byte %d flipped after Open", offset), r.Verify(), merged)
			v.writeAt(offset, v.data[offset])
		}))
	})
}

func (s suite) truncationIsNoticed(t *testing.T) {
	s.forOffsets(t, func(v victim, offset int) {
		cut := func() { testenv.Check(t, v.file.Truncate(int64(offset))) }
		cut()
		s.openDamaged(v, fmt.Sprintf("cut at %d", offset))
		v.writeAt(offset, v.data[offset:]...)

		// Unmapped, since a value may point into a mapping that has lost its file.
		testenv.Check(t, s.with(t, &disk{noMap: true}, v.path, func(r run.Reader) {
			cut()
			errs := v.model.survey(r, len(v.data))
			v.expect(fmt.Sprintf("cut at %d after Open", offset), r.Verify(), errs...)
		}))
		v.writeAt(offset, v.data[offset:]...)
	})
}
