package db

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Batch gathers writes for [DB.Apply]. A write that is refused leaves the batch
// as it was. A batch holds up to 128 MiB, where a write counts as its key, its
// value and a few bytes more, and as at least 32 bytes.
type Batch struct{ batch engine.Batch }

func (b *Batch) inner() *engine.Batch {
	if b == nil {
		return nil
	}
	return &b.batch
}

// NewBatch returns an empty batch.
func (d *DB) NewBatch() *Batch { return d.main.NewBatch() }

// NewBatch returns an empty batch whose writes go to the keyspace.
func (k *Keyspace) NewBatch() *Batch { return &Batch{k.inner().NewBatch()} }

// In returns a view of the same batch whose writes go to k, or to the default
// keyspace if k is nil. Len, Reset and Apply take in the whole batch through any view.
func (b *Batch) In(k *Keyspace) *Batch { return &Batch{b.batch.In(k.inner())} }

// Put adds a write of value to key.
func (b *Batch) Put(key, value []byte) error { return b.batch.Put(key, value) }

// PutTTL adds a write as [DB.PutTTL] does it. The time runs from this call.
func (b *Batch) PutTTL(key, value []byte, ttl time.Duration) error {
	return b.batch.PutTTL(key, value, ttl)
}

// Delete adds a removal of key.
func (b *Batch) Delete(key []byte) error { return b.batch.Delete(key) }

// DeleteRange adds a removal of the keys in r, as [DB.DeleteRange] does it. It
// also covers earlier writes of the batch.
func (b *Batch) DeleteRange(r Range) error { return b.batch.DeleteRange(entry.Span(r)) }

// Len returns the number of writes in the batch.
func (b *Batch) Len() int { return b.batch.Len() }

// Reset empties the batch, and keeps its memory for reuse.
func (b *Batch) Reset() { b.batch.Reset() }
