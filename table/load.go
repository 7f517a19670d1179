package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/engine"
)

// Loader writes any number of records as one atomic write, through a [db.Loader].
type Loader struct {
	loader *engine.Loader
	buffer buffer
}

// LoadOptions configures a Loader.
type LoadOptions struct {
	// KeepLast keeps the last record of each key. Otherwise a key that repeats within
	// the load is a *RepeatedKeyError, from Add or from Commit.
	KeepLast bool
}

// RepeatedKeyError is a key that a Loader was given twice.
type RepeatedKeyError struct {
	Key []Value
	// First and Second are the numbers of the two records, from zero, among those that were taken.
	First, Second int64
}

func (e *RepeatedKeyError) Error() string {
	return fmt.Sprintf("colom: records %d and %d of the load both have the key %.80q", e.First, e.Second, e.Key)
}

// NewLoader starts a load. opts may be nil. The caller must call Close.
//
// If the table is absent, Commit creates it together with its records. If it exists,
// schema must be its own, and loaded records replace those with the same keys.
func NewLoader(store *db.DB, name string, schema Schema, opts *LoadOptions) (*Loader, error) {
	compiled, err := schema.compile()
	if err != nil {
		return nil, err
	}
	l := &Loader{buffer: buffer{schema: compiled, values: make([]record.Value, len(compiled.Columns))}}
	var repeated engine.Repeated
	if opts == nil || !opts.KeepLast {
		repeated = l.repeatedKey
	}
	switch t, openErr := Open(store, name); {
	case errors.Is(openErr, ErrNoTable):
		if err = checkFree(store, name); err == nil {
			l.loader, err = engine.Of(store).LoadNewKeyspace(name, compiled.Encode(), repeated)
		}
	case openErr != nil:
		err = openErr
	case !bytes.Equal(t.schema().Encode(), compiled.Encode()):
		err = fmt.Errorf("%w: the table %q has another schema", ErrExists, t.Name())
	default:
		l.loader, err = t.inEngine().NewLoader(repeated)
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

// Add takes a record as [Table.PutRow] does. One that does not fit the schema is
// refused, and leaves the load as it was.
func (l *Loader) Add(row []Value) error {
	if err := l.buffer.setRow(row); err != nil {
		return err
	}
	return explainLoad(l.buffer.put(l.loader.Put))
}

// Commit makes all the records visible at once, and durable. It ends the load, whatever its result.
func (l *Loader) Commit(ctx context.Context) error { return explainLoad(l.loader.Commit(ctx)) }

// Close abandons what was not committed. Further calls do nothing.
func (l *Loader) Close() error { return l.loader.Close() }

// explainLoad tells a name that was taken during the load from a file that exists.
func explainLoad(err error) error {
	if err == nil {
		return nil
	}
	if _, fromDisk := errors.AsType[*fs.PathError](err); !fromDisk && errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: %w", ErrExists, err)
	}
	return err
}

func (l *Loader) repeatedKey(key []byte, first, second int64) error {
	key = bytes.Clone(key) // the values point into it
	repeated := &RepeatedKeyError{First: first, Second: second}
	for part := range l.buffer.schema.Key {
		v, _ := l.buffer.schema.KeyValue(key, part) // we encoded it
		repeated.Key = append(repeated.Key, Value{v})
	}
	return repeated
}
