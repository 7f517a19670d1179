package sstable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/sstable/block"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func TestABugOnASoundFileIsAnInternalErrorWithItsStack(t *testing.T) {
	for _, opts := range []runopt.SSTableWriter{{}, {Compress: true, FilterBits: 10, Space: 300}} {
		r := open(t, evenKeys(t, opts, 3000, 50), newCache(t, 1<<20))
		c := r.NewCursor(run.ForScan, entry.MaxSeq).(*cursor)
		c.place = beforeRow // the bug: it has no row yet
		_, err := c.Next(10)
		c.Close()
		if errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, fault.ErrInternal) || !strings.Contains(err.Error(), "(*cursor).fill") {
			t.Errorf("with %+v: %v", opts, err)
		}
	}
}

func TestReadingAClosedFileIsNotDamage(t *testing.T) {
	r := open(t, evenKeys(t, runopt.SSTableWriter{}, 10, 10), newCache(t, 1<<20))
	testenv.Check(t, r.Close())
	_, _, err := r.Get(nil, intKey(2), entry.Hash(intKey(2)), entry.MaxSeq)
	if err == nil || errors.Is(err, fault.ErrCorrupt) {
		t.Error(err)
	}
}

// resealed returns a file of one data block, whose checksums fit a body that has been changed.
func resealed(t *testing.T, end tail, body []byte) []byte {
	const maskDelta = 0xa282ead8
	sumAt := end.dataBytes - 4
	binary.LittleEndian.PutUint32(body[sumAt:], bits.RotateLeft32(wire.Checksum(body[:sumAt]), 17)+maskDelta)
	end.bodyCRC = wire.Checksum(body)
	encoded, err := end.encode()
	testenv.Check(t, err)
	return append(body, encoded...)
}

func TestAMalformedBlockWithAValidChecksumIsDamage(t *testing.T) {
	const keys = 40
	rng, cache := rand.New(rand.NewPCG(testenv.Seed(t), 0)), newCache(t, 1<<20)
	sound := evenKeys(t, runopt.SSTableWriter{}, keys, 3)
	end, err := readTail(save(t, sound))
	testenv.Check(t, err)
	// Pebble follows lengths and restart points with unchecked pointers, so only the
	// keys of the first row are changed, and how many restart points there are.
	const keyAt, keyBytes = 3, 1 + 8 + 8
	countAt := int(end.dataBytes) - block.TrailerLen - 4
	for round := range 60 {
		body := bytes.Clone(sound[:end.bodyBytes])
		switch round {
		case 0:
			binary.LittleEndian.PutUint32(body[countAt:], 0)
		case 1:
			body[1], body[2] = 8, keyBytes-8+3 // a key with nothing before its sequence number
		default:
			body[keyAt+rng.IntN(keyBytes)] = byte(rng.IntN(256))
		}
		r := open(t, resealed(t, *end, body), cache)
		_, _, getErr := r.Get(nil, intKey(0), entry.Hash(intKey(0)), entry.MaxSeq)
		_, scanErr := count(r, run.ForScan)
		c := r.NewCursor(run.ForMerge, entry.MaxSeq)
		testenv.Check(t, c.SeekEnd())
		_, backErr := c.Prev(keys)
		c.Close()
		if round < 2 && !errors.Is(backErr, fault.ErrCorrupt) {
			t.Errorf("round %d: %v", round, backErr)
		}
		for _, err := range []error{getErr, scanErr, backErr} {
			if err != nil && !errors.Is(err, fault.ErrCorrupt) && !errors.Is(err, errors.ErrUnsupported) {
				t.Fatalf("round %d: %v", round, err)
			}
		}
	}
}
