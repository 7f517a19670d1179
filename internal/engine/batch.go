package engine

import (
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

// minWriteBytes is the least that a write counts towards a batch's limit. It bounds the
// number of writes, each of which takes memory of its own.
const minWriteBytes = 32

// Batch gathers writes for [Store.Apply]. The zero Batch is empty, and writes to the default
// keyspace of whichever store it is applied to.
type Batch struct {
	// keyspace takes the writes that are added through this Batch. If it is nil, that is the
	// default one.
	keyspace *Keyspace
	// shared is the writes of the batch that In has made this one from, if any.
	shared *writes
	own    writes
}

// writes is the contents of a batch, encoded as the log has them.
type writes struct {
	data         []byte
	size         batch.Size
	chargedBytes int
	// keyspaces is those that are written to, the default one aside.
	keyspaces map[*Keyspace]struct{}
}

// NewBatch returns an empty batch whose writes go to the keyspace.
func (k *Keyspace) NewBatch() Batch { return Batch{keyspace: k} }

// In returns a Batch that adds to the same writes, in k, or in the default keyspace if k is nil.
func (b *Batch) In(k *Keyspace) Batch {
	if k == nil && b.keyspace != nil {
		k = b.keyspace.store.Default()
	}
	return Batch{keyspace: k, shared: b.writes()}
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

// PutTTL adds a write that expires when ttl has passed, from this call.
func (b *Batch) PutTTL(key, value []byte, ttl time.Duration) error {
	now := time.Now
	if b.keyspace != nil {
		now = b.keyspace.store.config.Now
	}
	expiry, err := expiryAfter(now(), ttl)
	if err != nil {
		return err
	}
	return b.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

// Delete adds a removal of key.
func (b *Batch) Delete(key []byte) error { return b.add(&entry.Entry{Kind: entry.Delete, Key: key}) }

// DeleteRange adds a removal of the keys in span.
func (b *Batch) DeleteRange(span entry.Span) error {
	if err := checkDeletable(span); err != nil {
		return err
	}
	if span.Empty() {
		return nil
	}
	return b.add(&entry.Entry{Kind: entry.DeleteRange, Key: span.Start, Value: span.End})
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
		return b.writes().add(e, nil)
	}
	if err := b.keyspace.admit(e); err != nil {
		return err
	}
	e.Space = b.keyspace.space
	return b.writes().add(e, b.keyspace)
}

// add takes an entry of k, which may be nil for the default keyspace.
func (w *writes) add(e *entry.Entry, k *Keyspace) error {
	const leastCapacityBytes = 256
	sizeBytes := batch.SizeOf(e)
	chargedBytes := w.chargedBytes + max(sizeBytes, minWriteBytes)
	if chargedBytes > entry.MaxBatchBytes {
		return fmt.Errorf("%w: the batch would be %d bytes, and the limit is %d; apply it and start another, or use a Loader", fault.ErrTooLarge, chargedBytes, entry.MaxBatchBytes)
	}
	if neededBytes := len(w.data) + sizeBytes; neededBytes > cap(w.data) {
		capacity := min(max(neededBytes, 2*cap(w.data), leastCapacityBytes), entry.MaxBatchBytes)
		w.data = append(make([]byte, 0, capacity), w.data...)
	}
	w.data = batch.Append(w.data, e)
	w.chargedBytes = chargedBytes
	w.size.Add(e)
	if e.Space == 0 {
		return nil
	}
	if w.keyspaces == nil {
		w.keyspaces = make(map[*Keyspace]struct{})
	}
	w.keyspaces[k] = struct{}{}
	return nil
}
