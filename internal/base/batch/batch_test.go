package batch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// randomWrites returns writes whose numbers and lengths lie on both sides of the steps of a varint.
func randomWrites(rng *rand.Rand, count int, lengths ...int) []entry.Entry {
	text := func() []byte { return bytes.Repeat([]byte{byte(rng.Uint32())}, lengths[rng.IntN(len(lengths))]) }
	writes := make([]entry.Entry, count)
	for i := range writes {
		e := &writes[i]
		e.Kind = []entry.Kind{entry.Put, entry.Put, entry.Delete, entry.DeleteRange}[rng.IntN(4)]
		e.Space = []entry.Space{0, 0, 1, 127, 128, math.MaxUint32}[rng.IntN(6)]
		e.Key = text()
		switch {
		case e.Kind == entry.Put:
			e.Value = text()
			e.Expiry = []int64{0, 0, 1, 1<<14 - 1, 1 << 14, math.MaxInt64}[rng.IntN(6)]
		case e.Kind == entry.DeleteRange && rng.IntN(2) == 0:
			e.Value = entry.Successor(e.Key)
		}
	}
	return writes
}

func encode(writes ...entry.Entry) (data []byte) {
	for i := range writes {
		data = Append(data, &writes[i])
	}
	return data
}

func decode(data []byte) (writes []entry.Entry, err error) {
	r := wire.NewReader(data)
	var e entry.Entry
	for Next(r, &e) {
		writes = append(writes, e)
	}
	return writes, r.Err()
}

func sameWrite(a, b entry.Entry) bool { return runtest.Whole(a, b) && a.Space == b.Space }

func sizeOfAll(writes []entry.Entry) Size {
	size := Size{Writes: len(writes)}
	for _, e := range writes {
		size.DataBytes += len(e.Key) + len(e.Value)
		if e.Kind == entry.DeleteRange {
			size.Ranges++
		}
	}
	return size
}

func TestWritesAreStoredAsTheFormatSays(t *testing.T) {
	k := []byte("k")
	for want, e := range map[string]entry.Entry{
		"\x01\x00\x00":                   {Kind: entry.Put},
		"\x01\x01k\x02vv":                {Kind: entry.Put, Key: k, Value: []byte("vv"), Seq: 7},
		"\x02\x01k":                      {Kind: entry.Delete, Key: k, Value: []byte("not stored")},
		"\x03\x01k\x01z":                 {Kind: entry.DeleteRange, Key: k, Value: []byte("z")},
		"\x03\x01k\x00":                  {Kind: entry.DeleteRange, Key: k},
		"\x82\x05\x01k":                  {Kind: entry.Delete, Key: k, Space: 5},
		"\x41\x09\x01k\x00":              {Kind: entry.Put, Key: k, Expiry: 9},
		"\xc1\xac\x02\x80\x01\x01k\x01k": {Kind: entry.Put, Key: k, Value: k, Space: 300, Expiry: 128},
	} {
		if got := Append([]byte("before"), &e); string(got) != "before"+want || SizeOf(&e) != len(want) {
			t.Errorf("%+v is stored as %q and said to take %d bytes, want %q", e, got, SizeOf(&e), want)
		}
	}
}

func TestWritesComeBackAndTheirSizesAreExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for range testenv.Scale(30, 100, 10_000) {
		writes := randomWrites(rng, rng.IntN(20), 0, 1, 127, 128, 1<<14-1, 1<<14)
		for _, e := range writes {
			if got, want := SizeOf(&e), len(encode(e)); got != want {
				t.Fatalf("a write of %d bytes is said to take %d", want, got)
			}
		}
		data := encode(writes...)
		got, err := decode(data)
		testenv.Check(t, err)
		testenv.Check(t, runtest.Compare(got, writes, sameWrite))
		size, err := Check(data)
		if want := sizeOfAll(writes); err != nil || size != want {
			t.Fatalf("Check returns %+v, %v, want %+v", size, err, want)
		}
	}
}

func TestABatchThatIsCutWithinAWriteIsRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	writes := randomWrites(rng, 40, 0, 1, 5, 128)
	data := encode(writes...)
	whole := 0
	for cut := range len(data) + 1 {
		if whole < len(writes) && cut == len(encode(writes[:whole+1]...)) {
			whole++
		}
		between := cut == len(encode(writes[:whole]...))
		got, err := decode(data[:cut])
		_, checkErr := Check(data[:cut])
		if (err == nil) != between || (checkErr == nil) != between {
			t.Fatalf("cut at %d, between writes %v: Next says %v, and Check %v", cut, between, err, checkErr)
		}
		testenv.Check(t, runtest.Compare(got, writes[:whole], sameWrite))
	}
}

func TestWritesThatNoStoreAcceptsAreRefused(t *testing.T) {
	longest := make([]byte, entry.MaxKeyBytes)
	tooLong := entry.Successor(longest)
	number := func(before string, n uint64, after string) []byte {
		return append(binary.AppendUvarint([]byte(before), n), after...)
	}
	for name, c := range map[string]struct {
		data     []byte
		accepted bool
	}{
		"the longest key":           {encode(entry.Entry{Kind: entry.Put, Key: longest}), true},
		"a put of a longer key":     {encode(entry.Entry{Kind: entry.Put, Key: tooLong}), false},
		"a delete of a longer key":  {encode(entry.Entry{Kind: entry.Delete, Key: tooLong}), false},
		"a range after the longest": {encode(entry.Entry{Kind: entry.DeleteRange, Key: tooLong}), true},
		"a range that starts later": {encode(entry.Entry{Kind: entry.DeleteRange, Key: entry.Successor(tooLong)}), false},
		"an empty range":            {[]byte("\x03\x01k\x01k"), false},
		"a reversed range":          {[]byte("\x03\x01z\x01k"), false},
		"a keyspace of 33 bits":     {number("\x82", 1<<32, "\x01k"), false},
		"a negative expiry":         {number("\x41", 1<<63, "\x01k\x00"), false},
		"a length of 64 bits":       {number("\x01\x01k", math.MaxUint64, "v"), false},
		"a number without end":      {append([]byte{1}, bytes.Repeat([]byte{0x80}, 11)...), false},
	} {
		if _, err := Check(c.data); (err == nil) != c.accepted {
			t.Errorf("%s: Check returns %v", name, err)
		}
	}
}

func TestAValueMayBeAsLongAsTheLimitAndNoLonger(t *testing.T) {
	data := make([]byte, entry.MaxValueBytes+16)
	for _, length := range []int{entry.MaxValueBytes, entry.MaxValueBytes + 1} {
		header := binary.AppendUvarint([]byte("\x01\x00"), uint64(length))
		copy(data, header)
		if _, err := Check(data[:len(header)+length]); (err == nil) != (length == entry.MaxValueBytes) {
			t.Errorf("a value of %d bytes: Check returns %v", length, err)
		}
	}
}

func TestAnUnknownKindAsksForANewerRelease(t *testing.T) {
	for kind := range byte(64) {
		_, err := Check([]byte{kind, 0, 0})
		if unknown := kind == 0 || kind > 3; unknown && !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("kind %d: Check returns %v", kind, err)
		}
	}
}

// A batch has no checksum of its own, so damage may leave another batch. It must then be a sound one.
func TestADamagedBatchIsRefusedOrSound(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	intact := encode(randomWrites(rng, 12, 0, 1, 5)...)
	refused := 0
	for at := range intact {
		for flips := 1; flips < 256; flips += testenv.Stride(3) {
			data := slices.Clone(intact)
			data[at] ^= byte(flips)
			size, err := Check(data)
			if err != nil {
				refused++
				continue
			}
			writes, err := decode(data)
			if err != nil || size != sizeOfAll(writes) {
				t.Fatalf("Check finds %+v in %q, and Next %+v, %v", size, data, sizeOfAll(writes), err)
			}
			for _, e := range writes {
				backwards := e.Kind == entry.DeleteRange && len(e.Value) > 0 && bytes.Compare(e.Key, e.Value) >= 0
				if e.Kind < entry.Put || e.Kind > entry.DeleteRange || e.Expiry < 0 || backwards {
					t.Fatalf("Check accepts %+v", e)
				}
			}
		}
	}
	if refused == 0 {
		t.Error("no damage was refused")
	}
}
