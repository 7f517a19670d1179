package vest

import (
	"bytes"
	"errors"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
)

// Documents often repeat their key, which a block of rows would compress away and
// separate columns cannot. Such values are stored without it, beside a column of
// places: the offset at which the key was cut out plus one, or zero.

// minCutBytes is the shortest key that is worth a column of places.
const minCutBytes = 16

type keyCutter struct {
	places []uint64
	rests  encoding.List
}

func keyPlace(key, value []byte) int {
	const searchedBytes = 4 << 10
	if len(key) < minCutBytes {
		return -1
	}
	return bytes.Index(value[:min(len(value), len(key)+searchedBytes)], key)
}

// cut cuts the keys out of the values, if a sample shows that to be worth it.
func (c *keyCutter) cut(keys, values *encoding.List) bool {
	const samples, leastGain = 8, 16
	saved, total, rows := 0, 0, keys.Len()
	for row := 0; row < rows; row += rows/samples + 1 {
		if total += len(values.At(row)); keyPlace(keys.At(row), values.At(row)) >= 0 {
			saved += len(keys.At(row))
		}
	}
	if saved*leastGain <= total || !values.Encodable() {
		return false
	}
	c.places = c.places[:0]
	c.rests.Reset()
	for row := range rows {
		key, value := keys.At(row), values.At(row)
		place := keyPlace(key, value)
		if c.places = append(c.places, uint64(place+1)); place >= 0 {
			c.rests.Data, value = append(c.rests.Data, value[:place]...), value[place+len(key):]
		}
		c.rests.Add(value)
	}
	return true
}

// insertKey puts key back in the value that starts at buffer[start] and ends it.
func insertKey(buffer []byte, start int, key []byte, place uint64) []byte {
	if place == 0 {
		return buffer
	}
	if place-1 > uint64(len(buffer)-start) {
		fault.Malformed(errors.New("a key's place lies outside its value"))
	}
	return slices.Insert(buffer, start+int(place-1), key...)
}

func (s *section) appendKeyed(dst, key []byte, row int) []byte {
	saved := rowBuffers.Get().(*[]byte) // the caller may keep the key in dst's spare room
	*saved = append((*saved)[:0], key...)
	value := insertKey(s.values.append(dst, row), len(dst), *saved, s.keyPlaces.At(row))
	rowBuffers.Put(saved)
	return value
}

func (s *section) restoreKeys(entries []entry.Entry, from int, scratch *blockScratch) {
	scratch.ints = encoding.Sized(scratch.ints, len(entries))
	s.keyPlaces.Decode(scratch.ints, from)
	joined := &scratch.joined
	joined.Reset()
	for i, place := range scratch.ints {
		joined.Data = insertKey(append(joined.Data, entries[i].Value...), len(joined.Data), entries[i].Key, place)
		joined.EndRow()
		encoding.CheckUnfolded(len(joined.Data))
	}
	for i := range entries {
		entries[i].Value = joined.At(i)
	}
}
