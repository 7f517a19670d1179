package vest

import (
	"math/bits"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
)

const (
	maxHeadBytes = 8
	// maxSuffixBytes is how far past the last head byte a stem may reach to
	// take in a suffix that all keys share.
	maxSuffixBytes = 64
	// maxStemsBytes bounds what a reader unfolds from a section's template.
	maxStemsBytes = 64 << 20
	// tieShare: a head is long enough when at most one key in tieShare ties with the next.
	tieShare = 16
)

// keyWriter encodes the keys of a section as keyColumn reads them.
type keyWriter struct {
	places  []int
	heads   []uint64
	lacking []uint64
	tails   encoding.List
	// The encoders go on from section to section.
	tailEncoder, wholeEncoder encoding.Encoder
}

// encode appends the key column to out. hashes has the hash of each key, and older is 1
// for each that repeats the one before.
func (w *keyWriter) encode(out *encoding.Output, keys *encoding.List, hashes, older []uint64) {
	stemBytes := w.choosePlaces(keys)
	if out.Compact {
		w.encodeCompact(out, keys, stemBytes, hashes, older)
		return
	}
	w.encodeStem(out, keys, stemBytes, hashes, older, &w.tailEncoder)
}

// encodeCompact also tries the keys without heads. A head takes whole bytes, and
// cuts through the pattern or the shared prefixes that an encoding could use.
func (w *keyWriter) encodeCompact(out *encoding.Output, keys *encoding.List, stemBytes int, hashes, older []uint64) {
	w.wholeEncoder.Forced = w.tailEncoder.Forced
	withHeads := func() { w.encodeStem(out, keys, stemBytes, hashes, older, &w.tailEncoder) }
	// This one comes second, as it forgets the places.
	withoutHeads := func() {
		w.places = nil
		sharedBytes := entry.SharedPrefix(keys.At(0), keys.At(keys.Len()-1))
		w.encodeStem(out, keys, sharedBytes, hashes, older, &w.wholeEncoder)
	}
	out.Smallest(withHeads, withoutHeads)
}

// encodeStem appends the key column, with the keys cut at stemBytes and heads made of w.places.
func (w *keyWriter) encodeStem(out *encoding.Output, keys *encoding.List, stemBytes int, hashes, older []uint64, tails *encoding.Encoder) {
	rows := keys.Len()
	if int64(rows)*int64(stemBytes) > maxStemsBytes { // thousands of versions of a very long key
		stemBytes = 0
		w.places = nil
	}
	w.heads = encoding.Sized(w.heads, rows)
	w.lacking = encoding.Sized(w.lacking, rows)
	w.tails.Reset()
	for row := range rows {
		key := keys.At(row)
		inStem := min(len(key), stemBytes)
		w.heads[row] = gatherHead(key, w.places)
		w.lacking[row] = uint64(stemBytes - inStem)
		w.tails.Add(key[inStem:])
	}
	template := make([]byte, stemBytes)
	copy(template, keys.At(0))
	out.Structure = append(out.Structure, keysByHead)
	out.Structure = wire.AppendInt(out.Structure, len(w.places))
	for _, place := range w.places {
		out.Structure = wire.AppendInt(out.Structure, place)
		template[place] = 0
	}
	out.Structure = wire.AppendBytes(out.Structure, template)
	out.Packed(w.heads, w.heads[0], w.heads[rows-1])
	out.Ints(w.lacking)
	tails.Strings(out, &w.tails)
	if out.Compact {
		out.Structure = wire.AppendBytes(out.Structure, nil)
	} else {
		out.Structure = appendShortcut(out.Structure, w.heads, hashes, older)
	}
}

// choosePlaces sets w.places to the positions that make up the head, and
// returns the length of the stem.
func (w *keyWriter) choosePlaces(keys *encoding.List) (stemBytes int) {
	longest := w.findDiffering(keys)
	if len(w.places) == 0 {
		return len(keys.At(0)) // the keys differ at most in trailing zeros
	}
	if len(w.places) <= maxHeadBytes && longest <= w.places[len(w.places)-1]+maxSuffixBytes {
		return longest // the heads hold all there is, and no tail is left
	}
	// A narrow head keeps the search within few cache lines, so take only the
	// bytes needed to tell most neighbours apart.
	candidates := min(len(w.places), maxHeadBytes)
	var toldApartBy [maxHeadBytes + 1]int
	for row := 1; row < keys.Len(); row++ {
		shared := entry.SharedPrefix(keys.At(row-1), keys.At(row))
		i := 0
		for i < candidates && w.places[i] < shared {
			i++
		}
		toldApartBy[i]++
	}
	ties := keys.Len() - 1
	tolerated := keys.Len() / tieShare
	// If keys are most of a section, and most tie whatever the head, the last few
	// that it would tell apart are not worth its width.
	if least := toldApartBy[candidates]; 2*least > ties && w.tailEncoder.MinSavingBytes < keys.Len() {
		tolerated = least + (ties-least)*2/3
	}
	headBytes := 0
	for headBytes < candidates && (headBytes == 0 || ties > tolerated) {
		ties -= toldApartBy[headBytes]
		headBytes++
	}
	stemBytes = w.places[headBytes-1] + 1
	if headBytes < len(w.places) {
		stemBytes = min(w.places[headBytes], stemBytes+maxSuffixBytes)
	}
	w.places = w.places[:headBytes]
	return stemBytes
}

// findDiffering sets w.places to the first positions at which the keys, padded
// with zeros, are not all alike: one more than a head holds, if there are that
// many. It returns the length of the longest key.
func (w *keyWriter) findDiffering(keys *encoding.List) (longest int) {
	first := keys.At(0)
	for row := range keys.Len() {
		longest = max(longest, len(keys.At(row)))
	}
	w.places = w.places[:0]
	shared := entry.SharedPrefix(first, keys.At(keys.Len()-1))
	for at := shared; at < longest && len(w.places) <= maxHeadBytes; at += 8 {
		word := entry.Word(first, at)
		var differing uint64
		for row := 1; row < keys.Len(); row++ {
			differing |= word ^ entry.Word(keys.At(row), at)
		}
		for differing != 0 {
			i := bits.LeadingZeros64(differing) / 8
			w.places = append(w.places, at+i)
			differing &^= 0xff << (56 - 8*i)
		}
	}
	return longest
}

func gatherHead(key []byte, places []int) (head uint64) {
	for _, place := range places {
		head <<= 8
		if place < len(key) {
			head |= uint64(key[place])
		}
	}
	return head
}
