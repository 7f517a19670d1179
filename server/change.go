package server

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// reservedKeyspace holds a server's own records. No call reaches it.
const reservedKeyspace = "\x00colom"

func findKeyspace(store *db.DB, name string) (*db.Keyspace, error) {
	keyspace, err := engine.Of(store).FindKeyspace(name)
	if err == nil && (keyspace == nil || name == reservedKeyspace) {
		return nil, verdict{fmt.Errorf("%w: %.80q", rpc.ErrNoKeyspace, name)}
	}
	return (*db.Keyspace)(keyspace), err
}

// apply checks the conditions of a request, and adds its writes to tx.
func apply(store *db.DB, tx *db.Txn, request *pb.ApplyRequest) error {
	var value []byte
	for i, c := range request.Conditions {
		keyspace, err := findKeyspace(store, c.Keyspace)
		if err != nil {
			return err
		}
		value, err = tx.In(keyspace).AppendGet(value[:0], c.Key)
		if absent := errors.Is(err, db.ErrNotFound); err != nil && !absent {
			return verdictIf(err, db.ErrTooLarge)
		} else if absent != (c.Value == nil) || !bytes.Equal(value, c.Value) {
			return verdict{rpc.Explain(db.ErrConflict, fmt.Sprintf("colom: condition %d does not hold", i+1))}
		}
	}
	w := writer{store: store, tx: tx}
	for i, write := range request.Writes {
		if err := w.add(write); err != nil {
			return atWrite(verdictIf(err, db.ErrTooLarge, db.ErrInvalidRange), i, request)
		}
	}
	return nil
}

// atWrite says which of a request's writes an error is of.
func atWrite(err error, i int, request *pb.ApplyRequest) error {
	if len(request.Writes) == 1 {
		return err
	}
	return fmt.Errorf("%w (write %d)", err, i+1)
}

// writer adds the writes of one request to a transaction.
type writer struct {
	store  *db.DB
	tx     *db.Txn
	tables map[string]*table.Table
	row    []table.Value
}

func (w *writer) add(write *pb.Write) error {
	switch change := write.GetChange().(type) {
	case *pb.Write_Put:
		return w.put(change.Put)
	case *pb.Write_Delete:
		keyspace, err := findKeyspace(w.store, change.Delete.GetKeyspace())
		if err != nil {
			return err
		}
		return w.tx.In(keyspace).Delete(change.Delete.GetKey())
	case *pb.Write_DeleteRange:
		keyspace, err := findKeyspace(w.store, change.DeleteRange.GetKeyspace())
		if err != nil {
			return err
		}
		return w.tx.In(keyspace).DeleteRange(rpc.ToRange(change.DeleteRange.GetRange()))
	case *pb.Write_PutRow:
		t, err := w.readRow(change.PutRow)
		if err != nil {
			return err
		}
		return verdictIfFound(t.PutRow(w.row), func() error { return checkRow(t.Schema(), w.row) })
	case *pb.Write_DeleteRow:
		t, err := w.readRow(change.DeleteRow)
		if err != nil {
			return err
		}
		return verdictIfFound(t.DeleteRow(w.row...), func() error { return checkKey(t.Schema(), w.row) })
	}
	return refusef("a write is empty, or of a kind that this version does not know")
}

func (w *writer) put(put *pb.PutRequest) error {
	keyspace, err := findKeyspace(w.store, put.GetKeyspace())
	if err != nil {
		return err
	}
	if err := checkNoTable(keyspace); err != nil {
		return err
	}
	if put.TtlNanos == nil {
		return w.tx.In(keyspace).Put(put.Key, put.Value)
	}
	ttl := time.Duration(*put.TtlNanos)
	if ttl <= 0 {
		return refusef("the time to live is %v; it must be positive", ttl)
	}
	return w.tx.In(keyspace).PutTTL(put.Key, put.Value, ttl)
}

// checkNoTable refuses even a plain put that has the bytes of a record. Members of every version
// do, and a log must give the same result on all.
func checkNoTable(keyspace *db.Keyspace) error {
	if (*engine.Keyspace)(keyspace).Schema() != nil {
		return refusef("the keyspace %q is a table, which takes only records", keyspace.Name())
	}
	return nil
}

// readRow sets w.row, and returns its table.
func (w *writer) readRow(row *pb.TableRow) (t *table.Table, err error) {
	if t = w.tables[row.GetTable()]; t == nil {
		if t, err = openTable(w.store, row.GetTable()); err != nil {
			return nil, err
		} else if w.tables == nil {
			w.tables = make(map[string]*table.Table)
		}
		t = t.InTxn(w.tx)
		w.tables[row.GetTable()] = t
	}
	w.row, err = rpc.ToRow(w.row, row.GetRow())
	return t, refuse(err)
}

// checkRecords returns a verdict if a request puts anything but a record into one of a store's tables.
func checkRecords(store *db.DB, request *pb.ApplyRequest) error {
	schemas := make(map[string]table.Schema)
	for i, write := range request.Writes {
		var err error
		if put := write.GetPut(); put != nil {
			if keyspace, _ := findKeyspace(store, put.Keyspace); keyspace != nil {
				err = checkNoTable(keyspace)
			}
		} else if row := write.GetPutRow(); row != nil {
			err = checkRecord(store, schemas, row)
		}
		if err != nil {
			return atWrite(err, i, request)
		}
	}
	return nil
}

// checkRecord keeps the schemas that it has looked up. A table that is absent is left to apply.
func checkRecord(store *db.DB, schemas map[string]table.Schema, row *pb.TableRow) error {
	schema, known := schemas[row.Table]
	if !known {
		if t, _ := table.Open(store, row.Table); t != nil {
			schema = t.Schema()
		}
		schemas[row.Table] = schema
	}
	values, err := rpc.ToRow(nil, row.Row)
	if err == nil && schema.Columns != nil {
		err = checkRow(schema, values)
	}
	return refuse(err)
}
