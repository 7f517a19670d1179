package db

import (
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
)

// minWriteBytes is the least that a write counts towards a batch's limit. It
// bounds the number of writes, each of which takes memory of its own.
const minWriteBytes = 32

// Batch gathers writes for [DB.Apply]. A write that is refused leaves the batch
// as it was. A batch holds up to 128 MiB, where a write counts as its key, its
// value and a few bytes more, and as at least 32 bytes.
type Batch struct {
	// keyspace takes the writes that are added through this Batch. If it is nil,
	// that is the default one.
	keyspace *Keyspace
	// shared is the writes of the batch that this is a view of, if it is one.
	shared *writes
	own    writes
}

// writes is the contents of a batch.
type writes struct {
	data         []byte
	size         batch.Size
	chargedBytes int
	// keyspaces is those that are written to, the default one aside.
	keyspaces map[*Keyspace]struct{}
}

// NewBatch returns an empty batch.
func (d *DB) NewBatch() *Batch { return d.main.NewBatch() }

// NewBatch returns an empty batch whose writes go to the keyspace.
func (k *Keyspace) NewBatch() *Batch { return &Batch{keyspace: k} }

// In returns a view of the same batch whose writes go to k, or to the default
// keyspace if k is nil. Len, Reset and Apply take in the whole batch through any view.
func (b *Batch) In(k *Keyspace) *Batch {
	if k == nil && b.keyspace != nil {
		k = &b.keyspace.db.main
	}
	return &Batch{keyspace: k, shared: b.writes()}
}

func (b *Batch) writes() *writes {
	if b.shared != nil {
		return b.shared
	}
	return &b.own
}

// Put adds a write of value to key.
func (b *Batch) Put(key, value []byte) error {
	return b.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value})
}

// PutTTL adds a write as [DB.PutTTL] does it. The time runs from this call.
func (b *Batch) PutTTL(key, value []byte, ttl time.Duration) error {
	now := time.Now
	if b.keyspace != nil {
		now = b.keyspace.db.config.Now
	}
	expiry, err := expiryAfter(now(), ttl)
	if err != nil {
		return err
	}
	return b.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

// Delete adds a removal of key.
func (b *Batch) Delete(key []byte) error { return b.add(&entry.Entry{Kind: entry.Delete, Key: key}) }

// DeleteRange adds a removal of the keys in r, as [DB.DeleteRange] does it. It
// also covers earlier writes of the batch.
func (b *Batch) DeleteRange(r Range) error {
	e, err := rangeDelete(r)
	if err != nil || e.Kind == entry.None {
		return err
	}
	return b.add(&e)
}

// Len returns the number of writes in the batch.
func (b *Batch) Len() int { return b.writes().size.Writes }

// Reset empties the batch, and keeps its memory for reuse.
func (b *Batch) Reset() {
	w := b.writes()
	*w = writes{data: w.data[:0]}
}

func (b *Batch) add(e *entry.Entry) error {
	if b.keyspace == nil {
		if err := checkSize(e); err != nil {
			return err
		}
	} else {
		if err := b.keyspace.admit(e); err != nil {
			return err
		}
		e.Space = b.keyspace.space
	}
	w, sizeBytes := b.writes(), batch.SizeOf(e)
	charged := w.chargedBytes + max(sizeBytes, minWriteBytes)
	if charged > entry.MaxBatchBytes {
		return fmt.Errorf("%w: the batch would be %d bytes, and the limit is %d; apply it and start another, or use a Loader", ErrTooLarge, charged, entry.MaxBatchBytes)
	}
	if need := len(w.data) + sizeBytes; need > cap(w.data) {
		w.data = append(make([]byte, 0, min(max(need, 2*cap(w.data), 256), entry.MaxBatchBytes)), w.data...)
	}
	w.data, w.chargedBytes = batch.Append(w.data, e), charged
	w.size.Add(e)
	if e.Space != 0 {
		if w.keyspaces == nil {
			w.keyspaces = make(map[*Keyspace]struct{})
		}
		w.keyspaces[b.keyspace] = struct{}{}
	}
	return nil
}
