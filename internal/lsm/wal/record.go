// Package wal is the write-ahead log: one file for each memtable.
//
// A file is a header and then records:
//
//	header  magic (8) | version (4) | CRC32C of those (4) | store (8) | writer (8) | number (8) | previous log (8) | CRC32C of those (4)
//	record  check (4) | payload CRC32C (4) | payload bytes (4) | synced (4) | first sequence number (8) | payload
//
// check binds the other fields to the file's name and the record's offset, so
// a record is valid in one place only. synced is how much of the file was durable
// when the record was written. Damage before an offset that a valid record
// claims is corruption; damage after all such offsets is a torn tail.
//
// A record with no payload and no sequence number is a seal: it is written after the
// last sync of a file, and claims all of it. One with no payload and a number is a note
// that the writes after it follow that epoch of the manifest.
package wal

import (
	"encoding/binary"
	"math/bits"
)

const headerBytes = 24

type header struct {
	sum, payloadBytes, synced uint32
	seq                       uint64
}

// check is never zero, so zeroed space is never a record.
func (h header) check(salt uint64, offset int64) uint32 {
	fold := func(state, word uint64) uint64 {
		high, low := bits.Mul64(state^word, 0x9e3779b97f4a7c15)
		return high ^ low
	}
	state := fold(fold(0x243f6a8885a308d3, salt), uint64(offset)<<32|uint64(h.sum))
	state = fold(fold(state, uint64(h.payloadBytes)<<32|uint64(h.synced)), h.seq)
	return max(uint32(state>>32^state), 1)
}

func (h header) put(dst *[headerBytes]byte, salt uint64, offset int64) {
	binary.LittleEndian.PutUint32(dst[0:], h.check(salt, offset))
	binary.LittleEndian.PutUint32(dst[4:], h.sum)
	binary.LittleEndian.PutUint32(dst[8:], h.payloadBytes)
	binary.LittleEndian.PutUint32(dst[12:], h.synced)
	binary.LittleEndian.PutUint64(dst[16:], h.seq)
}

func parseHeader(src *[headerBytes]byte, salt uint64, offset int64) (h header, ok bool) {
	check := binary.LittleEndian.Uint32(src[0:])
	h = header{
		sum:          binary.LittleEndian.Uint32(src[4:]),
		payloadBytes: binary.LittleEndian.Uint32(src[8:]),
		synced:       binary.LittleEndian.Uint32(src[12:]),
		seq:          binary.LittleEndian.Uint64(src[16:]),
	}
	return h, check != 0 && int64(h.synced) <= offset && check == h.check(salt, offset)
}
