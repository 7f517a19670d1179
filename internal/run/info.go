package run

import (
	"bytes"
	"encoding/binary"
	"sort"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
)

// Info summarises a file. The file holds it, and the manifest holds a copy.
type Info struct {
	Space entry.Space
	// Bounds holds every entry and tombstone.
	Bounds entry.Span
	// Entries counts versions. Deletes are among them, and so are Shadowed,
	// the versions that follow a newer one of their key.
	Entries, Deletes, Shadowed int64
	Tombstones                 int64
	// RawBytes is the size of the keys and values before encoding.
	RawBytes int64
	// MaxSeq is the highest sequence number of an entry or a tombstone.
	MaxSeq uint64
	// ExpiringBytes is the share of RawBytes that has an expiry, with a byte
	// added for each entry. The first expires at MinExpiry, and at least k+1
	// eighths have expired at Expiries[k].
	ExpiringBytes, MinExpiry int64
	Expiries                 [8]int64
}

// ExpiredBytes returns how much of ExpiringBytes has surely expired at now.
func (in *Info) ExpiredBytes(now int64) int64 {
	if in.ExpiringBytes == 0 {
		return 0
	}
	eighths := sort.Search(len(in.Expiries), func(k int) bool { return in.Expiries[k] > now })
	return in.ExpiringBytes * int64(eighths) / int64(len(in.Expiries))
}

func (in *Info) counters() []*int64 {
	counters := []*int64{&in.Entries, &in.Deletes, &in.Shadowed, &in.Tombstones, &in.RawBytes, &in.ExpiringBytes, &in.MinExpiry}
	for k := range in.Expiries {
		counters = append(counters, &in.Expiries[k])
	}
	return counters
}

// Append appends the stored form of in.
func (in Info) Append(dst []byte) []byte {
	dst = binary.AppendUvarint(dst, uint64(in.Space))
	dst = wire.AppendSpan(dst, in.Bounds)
	dst = binary.AppendUvarint(dst, in.MaxSeq)
	for _, n := range in.counters() {
		dst = binary.AppendUvarint(dst, uint64(*n))
	}
	return dst
}

// ReadInfo consumes what Append wrote. The result shares no memory with it.
func ReadInfo(r *wire.Reader) Info {
	in := Info{Space: r.Space(), Bounds: r.Span().Clone(), MaxSeq: r.Uint()}
	for _, n := range in.counters() {
		*n = r.Int64()
	}
	return in
}

// Equal reports whether two summaries agree in every field.
func (in Info) Equal(other Info) bool { return bytes.Equal(in.Append(nil), other.Append(nil)) }

// Tally builds the Info of a file while it is written.
type Tally struct {
	info     Info
	lastKey  []byte
	expiries []expiring
}

// Add counts entries, which follow the earlier ones in order.
func (t *Tally) Add(entries []entry.Entry) {
	if len(entries) == 0 {
		return
	}
	in, last := &t.info, t.lastKey
	if in.Entries == 0 {
		in.Bounds.Start = bytes.Clone(entries[0].Key)
	}
	for i := range entries {
		e := &entries[i]
		if in.Entries > 0 && entry.SameKey(e.Key, last) {
			in.Shadowed++
		}
		last = e.Key
		size := int64(len(e.Key) + len(e.Value))
		in.Entries++
		in.RawBytes += size
		in.MaxSeq = max(in.MaxSeq, e.Seq)
		if e.Kind == entry.Delete {
			in.Deletes++
		}
		if e.Expiry != 0 {
			t.addExpiry(e.Expiry, size+1)
		}
	}
	t.lastKey = append(t.lastKey[:0], last...)
}

// AddValueBytes counts values that were left out of the entries given to Add.
func (t *Tally) AddValueBytes(sizeBytes int64) { t.info.RawBytes += sizeBytes }

// Finish returns the Info of a file with the counted entries and these tombstones.
func (t *Tally) Finish(space entry.Space, tombstones []entry.Tombstone) Info {
	in := t.info
	in.Space = space
	in.Expiries = t.expiryEighths()
	in.Tombstones = int64(len(tombstones))
	if in.Entries > 0 {
		in.Bounds.End = entry.Successor(t.lastKey)
	} else if len(tombstones) > 0 {
		in.Bounds = tombstones[0].Span
	}
	for _, ts := range tombstones {
		in.Bounds = in.Bounds.Union(ts.Span)
		in.MaxSeq = max(in.MaxSeq, ts.Seq)
	}
	in.Bounds = in.Bounds.Clone()
	return in
}

// AppendTombstones appends the stored form of a list of tombstones.
func AppendTombstones(dst []byte, tombstones []entry.Tombstone) []byte {
	dst = wire.AppendInt(dst, len(tombstones))
	for _, t := range tombstones {
		dst = binary.AppendUvarint(wire.AppendSpan(dst, t.Span), t.Seq)
	}
	return dst
}

// ReadTombstones consumes what AppendTombstones wrote. The result shares no
// memory with it.
func ReadTombstones(r *wire.Reader) []entry.Tombstone {
	var tombstones []entry.Tombstone
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		tombstones = append(tombstones, entry.Tombstone{Span: r.Span().Clone(), Seq: r.Uint()})
	}
	return tombstones
}
