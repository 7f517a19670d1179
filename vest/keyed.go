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

// keyCutter holds the values of a section without their keys, and the column of places.
type keyCutter struct {
	places []uint64
	rests  encoding.List
}

// keyPlace returns the offset of key in value, or -1.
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
	rows := keys.Len()
	saved, total := 0, 0
	for row := 0; row < rows; row += rows/samples + 1 {
		total += len(values.At(row))
		if keyPlace(keys.At(row), values.At(row)) >= 0 {
			saved += len(keys.At(row))
		}
	}
	if saved*leastGain <= total || !values.Encodable() {
		return false
	}
	c.places = c.places[:0]
	c.rests.Reset()
	for row := range rows {
		key := keys.At(row)
		value := values.At(row)
		place := keyPlace(key, value)
		c.places = append(c.places, uint64(place+1))
		if place >= 0 {
			c.rests.Data = append(c.rests.Data, value[:place]...)
			value = value[place+len(key):]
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

// appendKeyed appends the value of a row, with its key put back.
func (s *section) appendKeyed(dst, key []byte, row int) []byte {
	// The caller may keep the key in dst's spare room, so it is saved before dst grows.
	saved := rowBuffers.Get().(*[]byte)
	*saved = append((*saved)[:0], key...)
	value := s.values.append(dst, row)
	value = insertKey(value, len(dst), *saved, s.keyPlaces.At(row))
	rowBuffers.Put(saved)
	return value
}

// restoreKeys puts the keys of entries, the rows that start at from, back in their values.
func (s *section) restoreKeys(entries []entry.Entry, from int, scratch *blockScratch) {
	scratch.ints = encoding.Sized(scratch.ints, len(entries))
	s.keyPlaces.Decode(scratch.ints, from)
	joined := &scratch.joined
	joined.Reset()
	for i, place := range scratch.ints {
		start := len(joined.Data)
		data := append(joined.Data, entries[i].Value...)
		joined.Data = insertKey(data, start, entries[i].Key, place)
		joined.EndRow()
		encoding.CheckUnfolded(len(joined.Data))
	}
	// The buffer moves as it grows, so the values are cut from it once it is whole.
	for i := range entries {
		entries[i].Value = joined.At(i)
	}
}
