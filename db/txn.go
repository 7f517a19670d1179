package db

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Txn is a transaction of [DB.Update]. It reads the store as it was when Update was
// called, with its own writes on top. It holds as much as a [Batch] does. After
// Update has returned, its methods and its iterators give ErrClosed.
type Txn struct{ txn *engine.Txn }

// Update calls fn once with a transaction, and commits its writes atomically if fn
// returns nil. If fn returns an error or panics, nothing is written.
//
// Transactions are serializable, and take no lock while fn runs. If another write has
// meanwhile touched a key that fn read, or any part of a range that it walked over,
// Update writes nothing and returns ErrConflict; call it again. The same holds if a key
// that fn saw has expired since. A transaction that only reads, or only writes, never
// conflicts.
func (d *DB) Update(fn func(*Txn) error) error { return d.main.Update(fn) }

// Update is [DB.Update] with a transaction that reads and writes the keyspace.
func (k *Keyspace) Update(fn func(*Txn) error) error {
	if fn == nil {
		return k.inner().Update(nil) // for its error
	}
	return k.inner().Update(func(txn *engine.Txn) error { return fn(&Txn{txn}) })
}

// In returns a view of the same transaction that reads and writes k, or the default
// keyspace if k is nil.
func (t *Txn) In(k *Keyspace) *Txn { return &Txn{t.txn.In(k.inner())} }

// Get is [DB.Get] in the transaction.
func (t *Txn) Get(key []byte) ([]byte, error) { return owned(t.AppendGet(nil, key)) }

// AppendGet is [DB.AppendGet] in the transaction, which may allocate to remember the key.
func (t *Txn) AppendGet(dst, key []byte) ([]byte, error) { return t.txn.AppendGet(dst, key) }

// MultiGet is [DB.MultiGet] in the transaction.
func (t *Txn) MultiGet(keys [][]byte) ([][]byte, error) { return t.txn.MultiGet(keys) }

// NewIter is [DB.NewIter] in the transaction. It sees the writes made before the
// call, and none made after. Only the part of r that it walks over counts as read.
func (t *Txn) NewIter(r Range) (*Iter, error) {
	it := new(Iter)
	return it.unless(t.txn.OpenIter(&it.iter, entry.Span(r)))
}

// Put is [DB.Put] in the transaction.
func (t *Txn) Put(key, value []byte) error { return t.txn.Put(key, value) }

// PutTTL is [DB.PutTTL] in the transaction. The time runs from this call.
func (t *Txn) PutTTL(key, value []byte, ttl time.Duration) error {
	return t.txn.PutTTL(key, value, ttl)
}

// Delete is [DB.Delete] in the transaction.
func (t *Txn) Delete(key []byte) error { return t.txn.Delete(key) }

// DeleteRange is [DB.DeleteRange] in the transaction.
func (t *Txn) DeleteRange(r Range) error { return t.txn.DeleteRange(entry.Span(r)) }
