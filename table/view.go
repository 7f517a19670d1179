package table

import (
	"fmt"
	"iter"

	"github.com/colomdb/colom/db"
)

// InBatch returns a view of the table whose writes are added to b. It reads as t
// does, and does not see them.
func (t *Table) InBatch(b *db.Batch) *Table {
	if b == nil {
		return &Table{t.definition, t.reader, t.missing("batch")}
	}
	return &Table{t.definition, t.reader, b.In(t.keyspace)}
}

// InTxn returns a view of the table that reads and writes in tx.
func (t *Table) InTxn(tx *db.Txn) *Table {
	if tx == nil {
		missing := t.missing("transaction")
		return &Table{t.definition, missing, missing}
	}
	tx = tx.In(t.keyspace)
	return &Table{t.definition, tx, tx}
}

// InSnapshot returns a view of the table whose reads are those of s, and whose writes
// fail with db.ErrReadOnly. To read a snapshot and fill a batch, call InBatch on it.
func (t *Table) InSnapshot(s *db.Snapshot) *Table {
	if s == nil {
		return &Table{t.definition, t.missing("snapshot"), readOnly{t.keyspace}}
	}
	return &Table{t.definition, s.In(t.keyspace), readOnly{t.keyspace}}
}

// readOnly is the writer of a view of a snapshot.
type readOnly struct{ keyspace *db.Keyspace }

func (r readOnly) refuse() error {
	const advice = "write through the table itself, a batch or a transaction"
	return fmt.Errorf("%w: this view of the table %q is in a snapshot; %s", db.ErrReadOnly, r.keyspace.Name(), advice)
}

func (r readOnly) Put(_, _ []byte) error { return r.refuse() }

func (r readOnly) Delete([]byte) error { return r.refuse() }

// refusal is a reader and a writer that only fails.
type refusal struct{ err error }

func (t *Table) missing(what string) refusal {
	return refusal{fmt.Errorf("colom: this view of the table %q was made with a nil %s", t.Name(), what)}
}

func (r refusal) Put(_, _ []byte) error { return r.err }

func (r refusal) Delete([]byte) error { return r.err }

func (r refusal) AppendGet(dst, _ []byte) ([]byte, error) { return dst, r.err }

func (r refusal) All(db.Range) iter.Seq2[db.Entry, error] {
	return func(yield func(db.Entry, error) bool) { yield(db.Entry{}, r.err) }
}
