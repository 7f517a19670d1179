package sstable

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

// row is an entry as Pebble holds it. Its key is the keyspace as a varint, so
// that it is never empty, and then the entry's key. Pebble's kind says how to
// read its value:
//
//	Set     the value of a Put without expiry
//	Delete  nothing
//	Merge   | entry.Kind: 1 | expiry: 8, little-endian | value |
//
// The common entries thus cost no byte and no copy, and a new kind has room.
// Merge is only a tag that RocksDB's tools accept: nothing is ever merged.
type row struct {
	key   pebble.InternalKey
	value []byte
}

const (
	taggedHeaderBytes = 9
	// seqLimit is above every sequence number that fits beside Pebble's kind.
	seqLimit = 1 << 56
)

func keyPrefix(space entry.Space) []byte { return binary.AppendUvarint(nil, uint64(space)) }

// rowEncoder makes rows in buffers that it reuses.
type rowEncoder struct {
	prefix, key, value []byte
}

// encode returns the row of e, which is good until the next call.
func (enc *rowEncoder) encode(e *entry.Entry) (row, error) {
	if e.Kind != entry.Put && e.Kind != entry.Delete {
		return row{}, fmt.Errorf("key %.80q: an entry of kind %d cannot be stored", e.Key, e.Kind)
	}
	if e.Seq >= seqLimit {
		return row{}, fmt.Errorf("key %.80q: sequence number %d needs more than 56 bits", e.Key, e.Seq)
	}
	kind, value := pebble.InternalKeyKindMerge, e.Value
	switch {
	case e.Expiry == 0 && e.Kind == entry.Put:
		kind = pebble.InternalKeyKindSet
	case e.Expiry == 0 && len(e.Value) == 0:
		kind = pebble.InternalKeyKindDelete
	default:
		enc.value = binary.LittleEndian.AppendUint64(append(enc.value[:0], byte(e.Kind)), uint64(e.Expiry))
		enc.value = append(enc.value, e.Value...)
		value = enc.value
	}
	enc.key = append(append(enc.key[:0], enc.prefix...), e.Key...)
	return row{pebble.MakeInternalKey(enc.key, pebble.SeqNum(e.Seq), kind), value}, nil
}

// decode sets all of e but its key. The value points into the row's.
func (r *row) decode(e *entry.Entry) error {
	e.Value, e.Seq, e.Expiry, e.Kind = r.value, uint64(r.key.SeqNum()), 0, entry.Put
	switch kind := r.key.Kind(); kind {
	case pebble.InternalKeyKindSet:
	case pebble.InternalKeyKindDelete:
		e.Kind = entry.Delete
	case pebble.InternalKeyKindMerge:
		if len(r.value) < taggedHeaderBytes {
			return errors.New("a row is shorter than its header")
		}
		e.Kind, e.Value = entry.Kind(r.value[0]), r.value[taggedHeaderBytes:]
		e.Expiry = int64(binary.LittleEndian.Uint64(r.value[1:]))
		if e.Kind != entry.Put && e.Kind != entry.Delete {
			return fault.Unknown("entry kind", uint64(e.Kind))
		}
	default:
		return fault.Unknown("row kind", uint64(kind))
	}
	return nil
}
