package migrate

import (
	"bytes"
	"encoding/binary"

	"github.com/syndtr/goleveldb/leveldb/util"
)

// ending is how the records of a file stop.
//
// Pebble writes a log over an older one without shortening the file, so the remains
// of that may follow the last record. Remains and unfinished records both hold
// users' values, which can look like anything. So bytes that look like a chunk
// prove damage only where they are not part of a value.
type ending int

const (
	whole   ending = iota // after a whole record
	sealed                // and with the mark of a Pebble log that was closed
	torn                  // in an unfinished record, as after a crash
	damaged               // at a flaw that no crash explains
)

// sealPrefix starts the empty chunk that ends a closed log. The log's number plus
// one follows.
var sealPrefix = []byte{0, 0, 0, 0, 0, 0, firstNumberedType}

// sealAt returns the number of the log that a seal at the offset would end.
func (f recordFile) sealAt(at int) (log uint32, ok bool) {
	if f.number == 0 || at < 0 || len(f.data)-at < numberHeaderBytes || !bytes.HasPrefix(f.data[at:], sealPrefix) {
		return 0, false
	}
	return binary.LittleEndian.Uint32(f.data[at+plainHeaderBytes:]) - 1, true
}

func (f recordFile) sealedAt(at int) bool {
	log, ok := f.sealAt(at)
	return ok && log == f.number
}

// olderChunk returns an intact chunk of an earlier use of the file.
func (f recordFile) olderChunk(at int) (chunk, bool) {
	if len(f.data)-at < numberHeaderBytes {
		return chunk{}, false
	}
	number := binary.LittleEndian.Uint32(f.data[at+plainHeaderBytes:])
	if number == 0 || number >= f.number {
		return chunk{}, false
	}
	return recordFile{f.data, number}.intactChunk(at)
}

// endingAt judges the rest of a file, from the first chunk that cannot be read.
func (f recordFile) endingAt(at int) ending {
	_, outOfTurn := f.intactChunk(at)
	switch {
	case outOfTurn:
		return damaged
	case allZero(f.data[at:]):
		return whole
	case f.sealedAt(at):
		return sealed
	case f.number == 0 && !f.cutShortAt(at):
		return damaged
	}

	lastLog, endsInSeal := f.sealAt(len(f.data) - numberHeaderBytes)
	reused := endsInSeal && lastLog < f.number
	broken, ours := f.header(at)
	doubtfulSeal := false
	for later := at; later < len(f.data); later++ {
		if older, ok := f.olderChunk(later); ok {
			reused = true
			later = older.end - 1
			continue
		}
		_, intact := f.intactChunk(later)
		switch {
		case !intact && !f.sealedAt(later):
		case f.wasChunk(at, later):
			return damaged
		case ours && later < broken.end:
			// This is in a value of the broken chunk, unless that has a false length.
			if f.runsToTheEnd(later, broken.end) {
				return damaged
			}
		case intact, ours && broken.start < broken.end && later == f.next(broken.end):
			return damaged
		default:
			doubtfulSeal = true
		}
	}
	switch {
	case doubtfulSeal && !reused:
		return damaged
	case doubtfulSeal || ours || f.number == 0:
		return torn
	}
	return whole
}

// cutShortAt tells whether a plain file ends within the chunk at the offset, or
// runs on from there in the zeros that were reserved for it.
func (f recordFile) cutShortAt(at int) bool {
	if len(f.data)-at < plainHeaderBytes {
		return true
	}
	c, ok := f.header(at)
	return ok && (c.end > len(f.data) || c.end < len(f.data) && allZero(f.data[c.end-1:]))
}

// wasChunk tells whether the bytes from at up to the chunk at next were written
// whole: their checksum is right once the rest of their header is put right.
func (f recordFile) wasChunk(at, next int) bool {
	firstType, lastType, headerBytes := byte(1), byte(firstNumberedType-1), plainHeaderBytes
	var number []byte
	if f.number != 0 {
		firstType, lastType, headerBytes = firstNumberedType, lastNumberedType, numberHeaderBytes
		number = binary.LittleEndian.AppendUint32(nil, f.number)
	}
	if next > blockEnd(at) {
		return false
	}
	for end := max(at+headerBytes, next-longestHeaderBytes); end <= next; end++ {
		if f.next(end) != next {
			continue
		}
		for kind := firstType; kind <= lastType; kind++ {
			sum := util.NewCRC([]byte{kind}).Update(number).Update(f.data[at+headerBytes : end])
			if sum.Value() == binary.LittleEndian.Uint32(f.data[at:]) {
				return true
			}
		}
	}
	return false
}

// runsToTheEnd tells whether chunks follow one another from the offset to the end
// of the records, or as far as limit. Those inside a value stop where it does.
func (f recordFile) runsToTheEnd(from, limit int) bool {
	at := from
	for at < limit {
		c, ok := f.intactChunk(at)
		if !ok {
			break
		}
		at = f.next(c.end)
	}
	if f.sealedAt(at) {
		return at > from || at+numberHeaderBytes == len(f.data)
	}
	return at >= limit || allZero(f.data[at:])
}
