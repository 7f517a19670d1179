package memtable

import (
	"encoding/binary"
	"sync/atomic"
	"unsafe"

	"github.com/colomdb/colom/internal/base/entry"
)

// arena is 8-byte aligned memory that holds records and indexes.
//
// The casts in this file are sound because neither type holds a pointer, every
// offset is a multiple of 8, and each is bounds-checked by a slice expression
// first. A record is complete before an atomic store publishes its ref, and only
// its link changes afterwards.
type arena []byte

// ref is a record's offset in units of 8 bytes. Zero is no record.
type ref uint32

const (
	firstRecord       = 8
	recordBytes       = int(unsafe.Sizeof(record{}))
	expiryBytes       = 8
	maxRecordOverhead = recordBytes + expiryBytes + 7
)

// record is followed by its key, its value, and its expiry if it has one.
type record struct {
	seq uint64
	// shape is the key's length, then the kind, the expiry flag and the depth.
	shape      uint32
	valueBytes uint32
	space      entry.Space
	// previous is the next older version of the key. skip is an older one
	// still, up to 256 versions back, so that old views walk past a hot key fast.
	previous, skip ref
	// link is the key's newest record in its first one, and the first in the others.
	link atomic.Uint32
}

const (
	keyLengthMask = 1<<18 - 1
	kindShift     = 18
	expiryFlag    = 1 << 23
	depthShift    = 24
)

func (r *record) keyBytes() int    { return int(r.shape & keyLengthMask) }
func (r *record) kind() entry.Kind { return entry.Kind(r.shape >> kindShift & 0x1f) }

func (r *record) sizeBytes() int {
	size := recordBytes + r.keyBytes() + int(r.valueBytes)
	if r.shape&expiryFlag != 0 {
		size += expiryBytes
	}
	return alignUp(size)
}

func alignUp(n int) int { return (n + 7) &^ 7 }

func refAt(offset int) ref { return ref(offset / 8) }

func (at ref) offset() int { return int(at) * 8 }

func (a arena) record(at ref) *record {
	return (*record)(unsafe.Pointer((*[recordBytes]byte)(a[at.offset():])))
}

func (a arena) index(offset, slots int) index {
	return unsafe.Slice((*atomic.Uint64)(unsafe.Pointer(&a[offset:][:slots*slotBytes][0])), slots)
}

func (a arena) key(at ref) []byte {
	n := a.record(at).keyBytes()
	return a[at.offset()+recordBytes:][:n:n]
}

// put writes a record that has no other version yet.
func (a arena) put(at ref, e *entry.Entry) (r *record, sizeBytes int) {
	r = a.record(at)
	r.seq = e.Seq
	r.space = e.Space
	r.valueBytes = uint32(len(e.Value))
	r.previous, r.skip = 0, 0
	r.shape = uint32(len(e.Key)) | uint32(e.Kind)<<kindShift
	body := a[at.offset()+recordBytes:]
	body = body[copy(body, e.Key):]
	body = body[copy(body, e.Value):]
	if e.Expiry != 0 {
		r.shape |= expiryFlag
		binary.LittleEndian.PutUint64(body, uint64(e.Expiry))
	}
	return r, r.sizeBytes()
}

// supersede makes the record at newer the next version of the one at older.
func (a arena) supersede(older, newer ref) {
	old := a.record(older)
	r := a.record(newer)
	first, depth := older, old.shape>>depthShift
	if old.previous != 0 {
		first = ref(old.link.Load())
	}
	r.previous, r.skip = older, old.skip
	if depth == 0 {
		r.skip = older
	}
	r.shape |= (depth + 1) << depthShift
	r.link.Store(uint32(first))
	a.record(first).link.Store(uint32(newer))
}

// visible steps back from a record to the newest version at or below seq.
func (a arena) visible(at ref, seq uint64) ref {
	for at != 0 {
		r := a.record(at)
		switch {
		case r.seq <= seq:
			return at
		case r.skip != 0 && a.record(r.skip).seq > seq:
			at = r.skip
		default:
			at = r.previous
		}
	}
	return 0
}

func (a arena) entry(at ref) entry.Entry {
	r := a.record(at)
	body := a[at.offset()+recordBytes:]
	keyEnd := r.keyBytes()
	end := keyEnd + int(r.valueBytes)
	e := entry.Entry{Key: body[:keyEnd:keyEnd], Value: body[keyEnd:end:end], Seq: r.seq, Kind: r.kind()}
	if r.shape&expiryFlag != 0 {
		e.Expiry = int64(binary.LittleEndian.Uint64(body[end:]))
	}
	return e
}
