package migrate

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/syndtr/goleveldb/leveldb/util"
)

// The logs and manifests of both engines are records, cut into chunks that
// never cross a 32 KiB block:
//
//	checksum 4 | length 2 | type 1 | log number 4 | synced offset 8 | payload
//
// Types 1 to 4 (whole, first, middle, last) have only the first three fields.
// Pebble reuses its log files, so it writes types 5 to 8, which add the log's
// number, or 9 to 12, which add both. The checksum covers the type and all after.
const (
	blockBytes         = 32 << 10
	plainHeaderBytes   = 7
	numberHeaderBytes  = 11
	longestHeaderBytes = 19

	firstNumberedType = 5
	lastNumberedType  = 12
)

// recordFile is a log or a manifest.
type recordFile struct {
	data []byte
	// number is that of a Pebble log, and zero for a file of plain chunks.
	number uint32
}

type chunk struct {
	start, end  int // of the payload
	first, last bool
}

// header parses a chunk's header, and tells whether this file could have it there.
func (f recordFile) header(at int) (chunk, bool) {
	rest := f.data[at:]
	if len(rest) < plainHeaderBytes || rest[6] < 1 || rest[6] > lastNumberedType || (rest[6] >= firstNumberedType) != (f.number != 0) {
		return chunk{}, false
	}
	if f.number != 0 && (len(rest) < numberHeaderBytes || binary.LittleEndian.Uint32(rest[plainHeaderBytes:]) != f.number) {
		return chunk{}, false
	}
	family, place := (rest[6]-1)/4, (rest[6]-1)%4
	c := chunk{first: place <= 1, last: place == 0 || place == 3}
	c.start = at + [...]int{plainHeaderBytes, numberHeaderBytes, longestHeaderBytes}[family]
	c.end = c.start + int(binary.LittleEndian.Uint16(rest[4:]))
	return c, c.end <= blockEnd(at)
}

func (f recordFile) intactChunk(at int) (chunk, bool) {
	c, ok := f.header(at)
	return c, ok && c.end <= len(f.data) && util.NewCRC(f.data[at+6:c.end]).Value() == binary.LittleEndian.Uint32(f.data[at:])
}

// next returns where the chunk starts that follows one ending at the offset. A
// block is filled with zeros once it has no room for a header.
func (f recordFile) next(end int) int {
	padded := min(blockEnd(end), len(f.data))
	if end < padded && blockEnd(end)-end < longestHeaderBytes && allZero(f.data[end:padded]) {
		return padded
	}
	return end
}

// read shows each the whole records, in a buffer that it reuses. Any flaw that a
// crash does not explain is an error; both libraries would take it for the end of
// the file, or step over it.
func (f recordFile) read(each func(record []byte) error) (ending, error) {
	var record []byte
	at, open := 0, false
	for {
		c, ok := f.intactChunk(at)
		if !ok || c.first == open {
			break
		}
		record = append(record, f.data[c.start:c.end]...)
		at, open = f.next(c.end), !c.last
		if c.last {
			if err := each(record); err != nil {
				return 0, err
			}
			record = record[:0]
		}
	}
	end := f.endingAt(at)
	switch {
	case end == damaged:
		return end, fmt.Errorf("the record at byte %d is damaged", at)
	case open:
		return torn, nil
	}
	return end, nil
}

func blockEnd(at int) int { return at - at%blockBytes + blockBytes }

func allZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }
