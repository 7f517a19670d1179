package db

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Iter walks the keys of a range in order, in either direction, in a view that
// was fixed when it was made. Every move reports whether the iterator is then
// on a key. After a false result, check Err.
//
// A new iterator is on no key: Next then acts as First, and Prev as Last. From
// past one end, a move back comes to the key at that end.
//
// An open iterator holds on to the memtables and files of its view. Once the
// store is closed, it soon stops with ErrClosed.
type Iter struct{ iter engine.Iter }

// NewIter returns an iterator over the keys in r as they are now. A reversed
// range is ErrInvalidRange.
func (d *DB) NewIter(r Range) (*Iter, error) { return d.main.NewIter(r) }

// NewIter is [DB.NewIter] in the keyspace.
func (k *Keyspace) NewIter(r Range) (*Iter, error) {
	it := new(Iter)
	return it.unless(k.inner().OpenIter(&it.iter, entry.Span(r)))
}

// unless returns the iterator, unless opening it has failed.
func (it *Iter) unless(err error) (*Iter, error) {
	if err != nil {
		return nil, err
	}
	return it, nil
}

// Valid reports whether the iterator is on a key.
func (it *Iter) Valid() bool { return it.iter.Valid() }

// Key returns the current key, or nil. It is good until the next move, and must
// not be changed.
func (it *Iter) Key() []byte { return it.iter.Key() }

// Value returns the current value, or nil. It is good until the next move, and
// must not be changed. It may point into a mapped file: if the disk then fails,
// reading it faults in the caller's code. Options.NoMmap rules that out.
func (it *Iter) Value() []byte { return it.iter.Value() }

// First moves to the first key.
func (it *Iter) First() bool { return it.iter.First() }

// Last moves to the last key.
func (it *Iter) Last() bool { return it.iter.Last() }

// SeekGE moves to the first key at or after key.
func (it *Iter) SeekGE(key []byte) bool { return it.iter.SeekGE(key) }

// SeekLT moves to the last key before key.
func (it *Iter) SeekLT(key []byte) bool { return it.iter.SeekLT(key) }

// Next moves to the next key.
func (it *Iter) Next() bool { return it.iter.Next() }

// Prev moves to the previous key.
func (it *Iter) Prev() bool { return it.iter.Prev() }

// Err returns the error that stopped the iterator, if any. It is final.
func (it *Iter) Err() error { return it.iter.Err() }

// Close releases the iterator, and returns Err. Further calls do nothing more.
func (it *Iter) Close() error { return it.iter.Close() }
