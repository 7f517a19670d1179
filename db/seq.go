package db

import "iter"

// Entry is a key and its value. The slices are good for one turn of the loop that
// yields them, and must not be changed.
type Entry struct{ Key, Value []byte }

// All yields the entries of r in key order, from a view that is fixed when the loop
// begins. An error comes as the last turn, with a zero Entry. There is nothing to
// close or to check afterwards.
func (d *DB) All(r Range) iter.Seq2[Entry, error] { return walk(d.NewIter, r, forwards) }

// Backward is All from the last key to the first.
func (d *DB) Backward(r Range) iter.Seq2[Entry, error] { return walk(d.NewIter, r, backwards) }

// All is [DB.All] in the keyspace.
func (k *Keyspace) All(r Range) iter.Seq2[Entry, error] { return walk(k.NewIter, r, forwards) }

// Backward is [DB.Backward] in the keyspace.
func (k *Keyspace) Backward(r Range) iter.Seq2[Entry, error] { return walk(k.NewIter, r, backwards) }

// All is [DB.All] at the snapshot.
func (s *Snapshot) All(r Range) iter.Seq2[Entry, error] { return walk(s.NewIter, r, forwards) }

// Backward is [DB.Backward] at the snapshot.
func (s *Snapshot) Backward(r Range) iter.Seq2[Entry, error] { return walk(s.NewIter, r, backwards) }

// All is [DB.All] in the transaction.
func (t *Txn) All(r Range) iter.Seq2[Entry, error] { return walk(t.NewIter, r, forwards) }

// Backward is [DB.Backward] in the transaction.
func (t *Txn) Backward(r Range) iter.Seq2[Entry, error] { return walk(t.NewIter, r, backwards) }

type direction bool

const (
	forwards  direction = true
	backwards direction = false
)

func walk(newIter func(Range) (*Iter, error), r Range, travel direction) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		it, err := newIter(r)
		if err != nil {
			yield(Entry{}, err)
			return
		}
		defer func() { _ = it.Close() }() // it only repeats Err
		for travel == forwards && it.Next() || travel == backwards && it.Prev() {
			more := yield(Entry{it.Key(), it.Value()}, nil)
			if !more {
				return
			}
		}
		if err := it.Err(); err != nil {
			yield(Entry{}, err)
		}
	}
}
