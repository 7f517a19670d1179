package db

import (
	"cmp"
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/base/entry"
)

// Txn is a transaction of [DB.Update]. It reads the store as it was when Update was
// called, with its own writes on top. It holds as much as a [Batch] does. After
// Update has returned, its methods and its iterators give ErrClosed.
type Txn struct {
	state *transaction
	// batch is the view of the writes for this Txn's keyspace.
	batch Batch
}

// transaction is what all views of a Txn share.
type transaction struct {
	db      *DB
	at      moment
	reads   readSet
	pending pending
	iters   map[*Iter]struct{}
	first   Txn
}

var errEnded = fmt.Errorf("%w: the transaction has ended", ErrClosed)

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
	d := k.db
	if err := k.writable(); err != nil {
		return err
	} else if fn == nil {
		return fmt.Errorf("colom: Update was given no function")
	}
	t := &transaction{db: d}
	t.first = Txn{t, Batch{keyspace: k, shared: &t.pending.writes}}
	// The snapshot also makes compaction keep the numbers of all later writes.
	d.snapshots.add(&t.at, &d.visible)
	defer d.snapshots.remove(&t.at)
	defer t.end()
	if err := fn(&t.first); err != nil {
		return err
	}
	if t.end(); t.pending.writes.size.Writes == 0 {
		return nil
	}
	return t.commit()
}

// end closes the transaction to its caller. What its iterators have seen is then on record.
func (t *transaction) end() {
	t.at.closed.Store(true)
	for it := range t.iters {
		_ = it.Close() // the caller was told of any error by a false result
		it.err = cmp.Or(it.err, errEnded)
	}
	t.pending.release()
}

func (t *transaction) commit() error {
	d, since := t.db, t.at.view.Seq
	if t.reads.dear() { // most of the checking then keeps no writer waiting
		through := d.visible.Load()
		if err := t.reads.check(d, since); err != nil {
			return err
		}
		since = through
	}
	due := deadline{&t.at, t.reads.expiry}
	return d.apply(&t.pending.writes, due, func() error { return t.reads.check(d, since) })
}

// In returns a view of the same transaction that reads and writes k, or the default
// keyspace if k is nil.
func (t *Txn) In(k *Keyspace) *Txn {
	return &Txn{t.state, Batch{keyspace: cmp.Or(k, &t.state.db.main), shared: t.batch.shared}}
}

func (t *Txn) usable() error {
	if t.state.at.closed.Load() {
		return errEnded
	}
	return t.batch.keyspace.usableIn(t.state.db)
}

// prepareRead makes the writes so far readable.
func (t *Txn) prepareRead() error {
	if err := t.usable(); err != nil {
		return err
	}
	t.state.reads.addKeyspace(t.batch.keyspace)
	return t.state.pending.catchUp()
}

// Get is [DB.Get] in the transaction.
func (t *Txn) Get(key []byte) ([]byte, error) { return owned(t.AppendGet(nil, key)) }

// AppendGet is [DB.AppendGet] in the transaction, which may allocate to remember the key.
func (t *Txn) AppendGet(dst, key []byte) ([]byte, error) {
	if err := cmp.Or(t.prepareRead(), checkKey(key)); err != nil {
		return dst, err
	}
	s, k := t.state, t.batch.keyspace
	switch value, kind := s.pending.get(dst, k.space, key, s.at.view.Now); kind {
	case entry.Put:
		return value, nil
	case entry.Delete:
		return dst, ErrNotFound
	}
	s.reads.addKey(k.space, key)
	value, expiry, err := s.db.getExpiring(dst, k, key, &s.at)
	s.reads.saw(expiry)
	return value, err
}

// MultiGet is [DB.MultiGet] in the transaction.
func (t *Txn) MultiGet(keys [][]byte) ([][]byte, error) {
	if err := t.prepareRead(); err != nil {
		return nil, err
	}
	s, k := t.state, t.batch.keyspace
	expiries := make([]int64, len(keys))
	values, err := s.db.multiGet(k, keys, &s.at, expiries)
	for i := range values {
		switch value, kind := s.pending.get([]byte{}, k.space, keys[i], s.at.view.Now); kind {
		case entry.Put:
			values[i] = value
		case entry.Delete:
			values[i] = nil
		default:
			s.reads.addKey(k.space, keys[i])
			s.reads.saw(expiries[i])
		}
	}
	return values, err
}

// NewIter is [DB.NewIter] in the transaction. It sees the writes made before the
// call, and none made after. Only the part of r that it walks over counts as read.
func (t *Txn) NewIter(r Range) (*Iter, error) {
	if err := t.prepareRead(); err != nil {
		return nil, err
	}
	s := t.state
	it, err := s.db.newIter(t.batch.keyspace, r, &s.at, s)
	if err == nil {
		if s.iters == nil {
			s.iters = make(map[*Iter]struct{})
		}
		s.iters[it] = struct{}{}
	}
	return it, err
}

// Put is [DB.Put] in the transaction.
func (t *Txn) Put(key, value []byte) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.Put(key, value)
}

// PutTTL is [DB.PutTTL] in the transaction. The time runs from this call.
func (t *Txn) PutTTL(key, value []byte, ttl time.Duration) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.PutTTL(key, value, ttl)
}

// Delete is [DB.Delete] in the transaction.
func (t *Txn) Delete(key []byte) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.Delete(key)
}

// DeleteRange is [DB.DeleteRange] in the transaction.
func (t *Txn) DeleteRange(r Range) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.DeleteRange(r)
}
