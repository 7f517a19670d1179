package table_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/table"
)

type note struct {
	ID   int64 `colom:"id,key"`
	Text string
}

func noteRow(id int64, text string) []table.Value {
	return []table.Value{table.Int64Value(id), table.StringValue(text)}
}

// storeWithNote returns a new store whose table has the one record {1, "first"}.
func storeWithNote(t *testing.T) (*db.DB, *table.Table, *table.Records[note]) {
	store := openAt(t, t.TempDir(), nil)
	notes, records := createFor[note](t, store, "notes")
	noError(t, records.Put(&note{1, "first"}))
	return store, notes, records
}

func snapshotOf(t *testing.T, store *db.DB) *db.Snapshot {
	s, err := store.NewSnapshot()
	noError(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func wantNotes(t *testing.T, records *table.Records[note], want ...note) {
	t.Helper()
	if got := collect(t, records, nil, nil); !slices.Equal(got, want) {
		t.Errorf("the table has %v, want %v", got, want)
	}
}

// writes returns the result of each way to write through a view.
func writes(t *testing.T, view *table.Table) []error {
	records, err := table.RecordsOf[note](view)
	noError(t, err)
	return []error{
		view.PutRow(noteRow(2, "second")), view.DeleteRow(table.Int64Value(1)),
		records.Put(&note{3, "third"}), records.Delete(&note{ID: 1}),
	}
}

// reads returns the result of each way to read through a view.
func reads(t *testing.T, view *table.Table) []error {
	records, err := table.RecordsOf[note](view)
	noError(t, err)
	_, err = view.GetRow(table.Int64Value(1))
	errs := []error{err, records.Get(&note{ID: 1}), nil, nil}
	for _, err := range view.ScanRows(nil, nil) {
		errs[2] = err
	}
	for _, err := range records.Scan(nil, nil) {
		errs[3] = err
	}
	return errs
}

func wantAll(t *testing.T, what string, errs []error, want error) {
	t.Helper()
	for i, err := range errs {
		if !errors.Is(err, want) {
			t.Errorf("%s: call %d gives %v, want %v", what, i, err, want)
		}
	}
}

func TestAViewOfASnapshotRefusesWrites(t *testing.T) {
	store, notes, records := storeWithNote(t)
	s, closed, batch := snapshotOf(t, store), snapshotOf(t, store), store.NewBatch()
	noError(t, closed.Close())
	wantAll(t, "a snapshot", writes(t, notes.InSnapshot(s)), db.ErrReadOnly)
	wantAll(t, "a closed snapshot", writes(t, notes.InSnapshot(closed)), db.ErrReadOnly)
	wantAll(t, "a snapshot after a batch", writes(t, notes.InBatch(batch).InSnapshot(s)), db.ErrReadOnly)
	wantAll(t, "structs", []error{records.InSnapshot(s).Put(&note{ID: 4}), records.InSnapshot(s).Delete(&note{ID: 1})}, db.ErrReadOnly)
	noError(t, store.Update(func(tx *db.Txn) error {
		wantAll(t, "a snapshot after a transaction", writes(t, notes.InTxn(tx).InSnapshot(s)), db.ErrReadOnly)
		return nil
	}))
	noError(t, store.Apply(batch))
	wantMessage(t, notes.InSnapshot(s).PutRow(noteRow(2, "")), `"notes"`, "snapshot")
	wantNotes(t, records, note{1, "first"})
}

func TestAViewOfAViewWritesWhereItsLastCallSays(t *testing.T) {
	store, _, records := storeWithNote(t)
	s, batch := snapshotOf(t, store), store.NewBatch()
	noError(t, records.Put(&note{1, "changed"}))

	batched := records.InSnapshot(s).InBatch(batch)
	noError(t, batched.Put(&note{2, "batched"}))
	wantNotes(t, batched, note{1, "first"})
	wantNotes(t, records, note{1, "changed"})

	errGiveUp := errors.New("given up")
	wantAll(t, "the transaction", []error{store.Update(func(tx *db.Txn) error {
		inTxn := batched.InTxn(tx)
		noError(t, inTxn.Put(&note{3, "abandoned"}))
		wantNotes(t, inTxn, note{1, "changed"}, note{3, "abandoned"})
		return errGiveUp
	})}, errGiveUp)
	noError(t, store.Apply(batch))
	wantNotes(t, records, note{1, "changed"}, note{2, "batched"})
}

func TestAViewInAnotherKeyspacesHandleStillActsOnItsTable(t *testing.T) {
	store, _, records := storeWithNote(t)
	other, otherRecords := createFor[note](t, store, "other")
	s, err := other.Keyspace().NewSnapshot()
	noError(t, err)
	defer func() { noError(t, s.Close()) }()
	batch := other.Keyspace().NewBatch()
	noError(t, records.InBatch(batch).Put(&note{2, "batched"}))
	noError(t, store.Apply(batch))
	noError(t, other.Keyspace().Update(func(tx *db.Txn) error { return records.InTxn(tx).Put(&note{3, "committed"}) }))
	wantNotes(t, records.InSnapshot(s), note{1, "first"})
	wantNotes(t, records, note{1, "first"}, note{2, "batched"}, note{3, "committed"})
	wantNotes(t, otherRecords)
}

func TestAViewInAnotherStoresHandleIsRefused(t *testing.T) {
	_, notes, records := storeWithNote(t)
	stranger, _, strangersRecords := storeWithNote(t)
	errs := reads(t, notes.InSnapshot(snapshotOf(t, stranger)))
	noError(t, stranger.Update(func(tx *db.Txn) error {
		errs = slices.Concat(errs, reads(t, notes.InTxn(tx)), writes(t, notes.InTxn(tx)))
		return nil
	}))
	batch := stranger.NewBatch()
	errs = append(errs, errors.Join(errors.Join(writes(t, notes.InBatch(batch))...), stranger.Apply(batch)))
	for _, err := range errs {
		wantMessage(t, err, "another DB")
	}
	wantNotes(t, records, note{1, "first"})
	wantNotes(t, strangersRecords, note{1, "first"})
}

func TestAViewEndsWithWhatItIsIn(t *testing.T) {
	store, notes, records := storeWithNote(t)
	s := snapshotOf(t, store)
	inSnapshot := notes.InSnapshot(s)
	noError(t, s.Close())
	wantAll(t, "a closed snapshot", reads(t, inSnapshot), db.ErrClosed)
	var inTxn *table.Table
	noError(t, store.Update(func(tx *db.Txn) error {
		inTxn = notes.InTxn(tx)
		return nil
	}))
	wantAll(t, "an ended transaction", append(reads(t, inTxn), writes(t, inTxn)...), db.ErrClosed)
	wantNotes(t, records, note{1, "first"})
}

func TestAViewInNothingIsRefused(t *testing.T) {
	_, notes, records := storeWithNote(t)
	for _, err := range slices.Concat(
		reads(t, notes.InSnapshot(nil)), reads(t, notes.InTxn(nil)), writes(t, notes.InTxn(nil)), writes(t, notes.InBatch(nil)),
	) {
		wantMessage(t, err, "nil")
	}
	wantNotes(t, records, note{1, "first"})
}

func TestHandlesOfADroppedTableNeverReachItsSuccessor(t *testing.T) {
	store, old, _ := storeWithNote(t)
	s, batch := snapshotOf(t, store), store.NewBatch()
	noError(t, old.InBatch(batch).PutRow(noteRow(2, "batched")))
	loader, err := table.NewLoader(store, "notes", old.Schema(), nil)
	noError(t, err)
	defer func() { _ = loader.Close() }()
	noError(t, loader.Add(noteRow(3, "loaded")))
	rows, err := table.Query(t.Context(), store, "SELECT text FROM notes")
	noError(t, err)

	noError(t, store.DropKeyspace("notes"))
	successor, records := createFor[note](t, store, "notes")
	noError(t, records.Put(&note{1, "new"}))

	wantAll(t, "the table", append(reads(t, old), writes(t, old)...), db.ErrClosed)
	wantAll(t, "its snapshot", reads(t, old.InSnapshot(s)), db.ErrClosed)
	wantAll(t, "the rest", []error{
		old.AddColumn(table.Column{Name: "more", Type: table.Bool}), store.Apply(batch), loader.Commit(t.Context()),
		store.Update(func(tx *db.Txn) error { return old.InTxn(tx).PutRow(noteRow(4, "")) }),
	}, db.ErrClosed)
	if !rows.Next() || rows.Values()[0].String() != "first" {
		t.Errorf("a query from before the drop gives %v, %v", rows.Values(), rows.Err())
	}
	noError(t, rows.Close())
	wantNotes(t, records.InSnapshot(s))
	wantNotes(t, records, note{1, "new"})
	if columns := successor.Schema().Columns; len(columns) != 2 {
		t.Errorf("the new table has the columns %v", columns)
	}
}

func TestAColumnIsNotAddedThroughASnapshot(t *testing.T) {
	store, notes, _ := storeWithNote(t)
	more := table.Column{Name: "more", Type: table.Bool}
	wantAll(t, "a snapshot", []error{notes.InSnapshot(snapshotOf(t, store)).AddColumn(more)}, db.ErrReadOnly)
	noError(t, notes.AddColumn(more)) // which it would refuse if the table had the column
}
