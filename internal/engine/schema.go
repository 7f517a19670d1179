package engine

import (
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// Schema returns a table's stored schema, or nil for another keyspace. The pointer changes
// when the schema does.
func (k *Keyspace) Schema() *[]byte { return k.schema.Load() }

// AlterSchema durably replaces a table's schema. No other change comes between.
func (k *Keyspace) AlterSchema(alter func(old []byte) ([]byte, error)) error {
	ks := k.store.keyspaces
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	if err := k.writable(); err != nil {
		return err
	}
	listed := k.listed()
	schema, err := alter(listed.Schema)
	if err != nil {
		return err
	}
	listed.Schema = schema
	// It is durable before any record may have the new columns.
	if err := ks.publish(func(state *manifest.State) { state.Keyspaces = state.Keyspaces.With(listed) }); err != nil {
		return err
	}
	k.setSchema(schema)
	return nil
}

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
	if !k.isTable() || e.Kind != entry.Put || k.store.config.Replica {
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
