package engine

import (
	"fmt"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// Keyspace is a named set of keys with a tree of its own. A pointer to one converts to a
// *db.Keyspace and back, so it has no exported field and embeds nothing.
type Keyspace struct {
	store   *Store
	space   entry.Space
	dropped atomic.Bool
	name    string
	// schema is nil unless the keyspace is a table. records is the same, parsed.
	schema  atomic.Pointer[[]byte]
	records atomic.Pointer[record.Schema]
}

// Name returns the keyspace's name, which is empty for the default one.
func (k *Keyspace) Name() string { return k.name }

// Store returns the store that the keyspace is in.
func (k *Keyspace) Store() *Store { return k.store }

func (k *Keyspace) writable() error {
	if err := k.store.writable(); err != nil {
		return err
	}
	return k.usableIn(k.store)
}

func (k *Keyspace) usableIn(s *Store) error {
	if k.store != s || k.dropped.Load() {
		return k.whyUnusable(s)
	}
	return nil
}

func (k *Keyspace) whyUnusable(s *Store) error {
	if k.store != s {
		return fmt.Errorf("colom: the keyspace %q belongs to another DB", k.name)
	}
	return fmt.Errorf("%w: the keyspace %q has been dropped", fault.ErrClosed, k.name)
}

// listed returns the keyspace as a manifest has it.
func (k *Keyspace) listed() manifest.Keyspace {
	listed := manifest.Keyspace{Space: k.space, Name: k.name}
	if schema := k.schema.Load(); schema != nil {
		listed.Schema = *schema
	}
	return listed
}

// list enters the keyspace in a manifest.
func (k *Keyspace) list(state *manifest.State) {
	state.Keyspaces = state.Keyspaces.With(k.listed())
	state.LastSpace = max(state.LastSpace, k.space)
}
