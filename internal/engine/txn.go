package engine

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/run/visibility"
)

// Txn reads and writes one keyspace in a transaction.
type Txn struct {
	state *transaction
	// batch adds to the transaction's writes, in this Txn's keyspace.
	batch Batch
}

// transaction is what the Txns of all keyspaces share. It reads at a moment and takes no
// lock. At its commit, it looks for later writes to what it has read.
type transaction struct {
	store   *Store
	at      moment
	reads   readSet
	pending pending
	iters   map[*Iter]struct{}
	first   Txn
}

var errEnded = fmt.Errorf("%w: the transaction has ended", fault.ErrClosed)

// Update calls fn once with a transaction, and commits its writes if fn returns nil.
func (k *Keyspace) Update(fn func(*Txn) error) error {
	if err := k.writable(); err != nil {
		return err
	}
	if fn == nil {
		return errors.New("colom: Update was given no function")
	}
	s := k.store
	t := &transaction{store: s}
	t.first = t.in(k)
	// The moment stays open until after the commit. It makes merges keep the numbers of all
	// later writes, which the check for conflicts goes by.
	s.snapshots.add(&t.at, &s.visible)
	defer s.snapshots.remove(&t.at)
	defer t.end()
	if err := fn(&t.first); err != nil {
		return err
	}
	t.end()
	return t.commit()
}

func (t *transaction) in(k *Keyspace) Txn {
	return Txn{state: t, batch: Batch{keyspace: k, shared: &t.pending.writes}}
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
	if t.pending.writes.size.Writes == 0 {
		return nil
	}
	s := t.store
	since := t.at.view.Seq
	// A dear check is made ahead, when it keeps no writer waiting. It sees at least the writes
	// up to a number that is taken before it, so only later ones are left for under the lock.
	if t.reads.dear() {
		through := s.visible.Load()
		if err := t.reads.check(s, since); err != nil {
			return err
		}
		since = through
	}
	due := deadline{at: &t.at, nanos: t.reads.expiry}
	return s.apply(&t.pending.writes, due, func() error { return t.reads.check(s, since) })
}

// In returns a Txn of the same transaction for k, or for the default keyspace if k is nil.
func (t *Txn) In(k *Keyspace) *Txn {
	other := t.state.in(cmp.Or(k, t.state.store.Default()))
	return &other
}

func (t *Txn) usable() error {
	if t.state.at.closed.Load() {
		return errEnded
	}
	return t.batch.keyspace.usableIn(t.state.store)
}

// prepareRead makes the writes so far readable.
func (t *Txn) prepareRead() error {
	if err := t.usable(); err != nil {
		return err
	}
	t.state.reads.addKeyspace(t.batch.keyspace)
	return t.state.pending.catchUp()
}

// AppendGet is [Keyspace.AppendGet] in the transaction.
func (t *Txn) AppendGet(dst, key []byte) ([]byte, error) {
	if err := t.prepareRead(); err != nil {
		return dst, err
	}
	if err := checkKey(key); err != nil {
		return dst, err
	}
	state, k := t.state, t.batch.keyspace
	own, verdict := state.pending.get(dst, k.space, key, state.at.view.Now)
	switch verdict {
	case visibility.Live:
		return own, nil
	case visibility.Dead:
		return dst, fault.ErrNotFound
	}
	state.reads.addKey(k.space, key) // before the value is appended, which may overwrite key
	value, expiry, err := state.store.get(dst, k, key, &state.at)
	state.reads.saw(expiry)
	return value, err
}

// MultiGet is [Keyspace.MultiGet] in the transaction.
func (t *Txn) MultiGet(keys [][]byte) ([][]byte, error) {
	if err := t.prepareRead(); err != nil {
		return nil, err
	}
	state, k := t.state, t.batch.keyspace
	expiries := make([]int64, len(keys))
	values, err := state.store.multiGet(k, keys, &state.at, expiries)
	if err != nil {
		return nil, err
	}
	for i, key := range keys {
		own, verdict := state.pending.get([]byte{}, k.space, key, state.at.view.Now)
		switch verdict {
		case visibility.Live:
			values[i] = own
		case visibility.Dead:
			values[i] = nil
		default:
			state.reads.addKey(k.space, key)
			state.reads.saw(expiries[i])
		}
	}
	return values, nil
}

// OpenIter is [Keyspace.OpenIter] in the transaction, which closes it at its end.
func (t *Txn) OpenIter(it *Iter, span entry.Span) error {
	if err := t.prepareRead(); err != nil {
		return err
	}
	state := t.state
	if err := state.store.openIter(it, t.batch.keyspace, span, &state.at, state); err != nil {
		return err
	}
	if state.iters == nil {
		state.iters = make(map[*Iter]struct{})
	}
	state.iters[it] = struct{}{}
	return nil
}

// Put is [Batch.Put] in the transaction.
func (t *Txn) Put(key, value []byte) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.Put(key, value)
}

// PutTTL is [Batch.PutTTL] in the transaction.
func (t *Txn) PutTTL(key, value []byte, ttl time.Duration) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.PutTTL(key, value, ttl)
}

// Delete is [Batch.Delete] in the transaction.
func (t *Txn) Delete(key []byte) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.Delete(key)
}

// DeleteRange is [Batch.DeleteRange] in the transaction.
func (t *Txn) DeleteRange(span entry.Span) error {
	if err := t.usable(); err != nil {
		return err
	}
	return t.batch.DeleteRange(span)
}
