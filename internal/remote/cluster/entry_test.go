package cluster

import (
	"bytes"
	"math"
	"slices"
	"testing"
)

var sampleEntries = []entry{
	{},
	{nanos: math.MaxInt64},
	{nanos: 1e18, commands: [][]byte{{}, []byte("one"), bytes.Repeat([]byte("two"), 50)}},
}

func sameEntry(a, b entry) bool {
	return a.nanos == b.nanos && slices.EqualFunc(a.commands, b.commands, bytes.Equal)
}

func TestAnEntryIsDecodedWholeOrNotAtAll(t *testing.T) {
	for _, want := range sampleEntries {
		data := want.encode()
		if got, err := decodeEntry(data); err != nil || !sameEntry(got, want) {
			t.Errorf("%v is decoded as %v, %v", want, got, err)
		}
		for size := range data {
			if got, err := decodeEntry(data[:size]); err == nil {
				t.Errorf("%d bytes of %d are decoded as %v", size, len(data), got)
			}
		}
	}
}

// FuzzEntry checks that what the decoders accept comes back the same when it is encoded again.
func FuzzEntry(f *testing.F) {
	for _, e := range sampleEntries {
		f.Add(e.encode())
	}
	f.Add(position{index: math.MaxUint64, commands: 3, nanos: 1e18}.encode())
	f.Add([]byte{})
	f.Add([]byte{formatVersion + 1, 0, 0})
	f.Add([]byte{formatVersion, 0, 0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := decodeEntry(data); err == nil {
			if again, err := decodeEntry(e.encode()); err != nil || !sameEntry(again, e) {
				t.Errorf("the entry %v comes back as %v, %v", e, again, err)
			}
		}
		if p, err := decodePosition(data); err == nil {
			if again, err := decodePosition(p.encode()); err != nil || again != p {
				t.Errorf("the position %v comes back as %v, %v", p, again, err)
			}
		}
	})
}
