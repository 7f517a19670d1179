package db

import (
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
)

// setSchema makes the keyspace a table, or gives the table more columns.
func (k *Keyspace) setSchema(stored []byte) {
	// A schema that this release cannot parse admits no record, so it is kept as nil.
	parsed, _ := record.ParseSchema(stored)
	// The check comes first: whoever sees the new columns may write them.
	k.records.Store(parsed)
	k.schema.Store(&stored)
}

func (k *Keyspace) isTable() bool { return k.schema.Load() != nil }

// admit returns an error for a write that is too large, or that would leave a table
// with an entry that is no record. A schema only grows, so a write that is admitted
// now is still a record when it commits.
func (k *Keyspace) admit(e *entry.Entry) error {
	if err := checkSize(e); err != nil {
		return err
	}
	if !k.isTable() || e.Kind != entry.Put || k.db.admitsAnyValue.Load() {
		return nil
	}
	return k.checkRecord(e.Key, e.Value)
}

func (k *Keyspace) checkRecord(key, value []byte) error {
	err := record.ErrNotRecord
	if schema := k.records.Load(); schema != nil {
		err = schema.Check(key, value)
	}
	if err != nil {
		return fmt.Errorf("colom: %q is a table, and takes no plain put of the key %.80q: %w; write rows through package table or colom import", k.name, string(key), err)
	}
	return nil
}

// rival returns the keyspace that keeps a new one from having a name, or nil. Tables are
// found in any letter case, so two may not differ in that alone. ks.changeMu is held.
func (ks *keyspaces) rival(name string, isTable bool) *Keyspace {
	if k := ks.find(name); k != nil || !isTable {
		return k
	}
	folded := record.Fold(name)
	for _, k := range ks.byName {
		if k.isTable() && record.Fold(k.name) == folded {
			return k
		}
	}
	return nil
}
