package engine

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

const (
	maxNameBytes = 255
	// maxKeyspaces bounds the manifest, which every change rewrites.
	maxKeyspaces = 10_000
)

// keyspaces is the keyspaces that exist, the default one aside.
type keyspaces struct {
	store *Store
	// changeMu orders creations, drops and changes of schema, and guards lastSpace.
	changeMu  sync.Mutex
	lastSpace entry.Space

	// byName changes under both locks, and so may be read under either.
	mu     sync.RWMutex
	byName map[string]*Keyspace
}

func newKeyspaces(s *Store) *keyspaces {
	return &keyspaces{store: s, byName: make(map[string]*Keyspace)}
}

// adopt takes the keyspaces of a recovered store.
func (ks *keyspaces) adopt(settings manifest.Settings) {
	ks.lastSpace = settings.LastSpace
	for _, listed := range settings.Keyspaces {
		ks.enter(ks.handle(listed))
	}
}

func (ks *keyspaces) handle(listed manifest.Keyspace) *Keyspace {
	k := &Keyspace{store: ks.store, space: listed.Space, name: listed.Name}
	if len(listed.Schema) > 0 {
		k.setSchema(listed.Schema)
	}
	return k
}

func (ks *keyspaces) enter(k *Keyspace) {
	ks.mu.Lock()
	defer ks.mu.Unlock()
	ks.byName[k.name] = k
}

func (ks *keyspaces) forget(k *Keyspace) {
	ks.mu.Lock()
	defer ks.mu.Unlock()
	delete(ks.byName, k.name)
}

// find returns nil if there is no such keyspace.
func (ks *keyspaces) find(name string) *Keyspace {
	if name == "" {
		return ks.store.Default()
	}
	ks.mu.RLock()
	defer ks.mu.RUnlock()
	return ks.byName[name]
}

// awaitChanges returns when no change is under way. Once the store is marked as closed, no
// other starts.
func (ks *keyspaces) awaitChanges() {
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
}

// FindKeyspace returns the keyspace of a name, or nil. It creates none.
func (s *Store) FindKeyspace(name string) (*Keyspace, error) {
	if s.closed.Load() {
		return nil, fault.ErrClosed
	}
	return s.keyspaces.find(name), nil
}

// Keyspace returns the keyspace of a name, and durably creates it if it is absent.
func (s *Store) Keyspace(name string) (*Keyspace, error) {
	k, err := s.FindKeyspace(name)
	if err != nil {
		return nil, err
	}
	if k != nil && !k.dropped.Load() {
		return k, nil
	}
	k, _, err = s.CreateKeyspace(name, nil)
	return k, err
}

// KeyspaceNames returns the names of all keyspaces but the default one, in order.
func (s *Store) KeyspaceNames() ([]string, error) {
	if s.closed.Load() {
		return nil, fault.ErrClosed
	}
	ks := s.keyspaces
	ks.mu.RLock()
	defer ks.mu.RUnlock()
	return slices.Sorted(maps.Keys(ks.byName)), nil
}

// CreateKeyspace returns a new keyspace, which is a table unless schema is nil, or else the
// one that has the name already.
func (s *Store) CreateKeyspace(name string, schema []byte) (_ *Keyspace, created bool, _ error) {
	ks := s.keyspaces
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	if k := ks.rival(name, schema != nil); k != nil {
		return k, false, nil
	}
	k, err := ks.draft(name, schema)
	if err != nil {
		return nil, false, err
	}
	// No one can write to it before it is durable, so no log names a keyspace that the manifest lacks.
	if err := ks.publish(k.list); err != nil {
		return nil, false, err
	}
	ks.enter(k)
	return k, true, nil
}

// rival returns the keyspace that keeps a new one from having a name, or nil. Tables are
// found in any letter case, so two may not differ in that alone. ks.changeMu is held.
func (ks *keyspaces) rival(name string, isTable bool) *Keyspace {
	invariants.AssertHeld(&ks.changeMu)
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

// draft returns a keyspace that is not part of the store yet. ks.changeMu is held.
func (ks *keyspaces) draft(name string, schema []byte) (*Keyspace, error) {
	invariants.AssertHeld(&ks.changeMu)
	if len(name) > maxNameBytes || !utf8.ValidString(name) {
		return nil, fmt.Errorf("colom: %.40q is not a keyspace's name, which is up to %d bytes of UTF-8", name, maxNameBytes)
	}
	if err := ks.store.writable(); err != nil {
		return nil, fmt.Errorf("%w, and has no keyspace %q", err, name)
	}
	switch {
	case len(ks.byName) >= maxKeyspaces:
		return nil, fmt.Errorf("%w: the store has %d keyspaces, which is the limit", fault.ErrTooLarge, maxKeyspaces)
	case ks.lastSpace == math.MaxUint32:
		return nil, fmt.Errorf("%w: the store has used up the numbers for keyspaces", fault.ErrTooLarge)
	}
	ks.lastSpace++
	return ks.handle(manifest.Keyspace{Space: ks.lastSpace, Name: name, Schema: schema}), nil
}

// publish makes a change to the list of keyspaces durable, after all earlier writes. The
// manifest then says how far the logs reached, so that no crash and no mix of files gives
// the change without them. ks.changeMu is held.
func (ks *keyspaces) publish(amend func(*manifest.State)) error {
	invariants.AssertHeld(&ks.changeMu)
	if err := ks.store.committer.syncLog(); err != nil {
		return err
	}
	return ks.store.versions.publish(change{amend: amend, newEpoch: true})
}

// DropKeyspace durably removes a keyspace with all its keys. A name that is absent is no error.
func (s *Store) DropKeyspace(name string) error {
	if name == "" {
		return errors.New("colom: the default keyspace cannot be dropped")
	}
	ks := s.keyspaces
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	if err := s.writable(); err != nil {
		return err
	}
	k := ks.find(name)
	if k == nil {
		return nil
	}
	// This comes first, or a reader could find its memtable entries without its files.
	s.committer.between(func() { k.dropped.Store(true) })
	err := ks.publish(func(state *manifest.State) { state.Keyspaces = state.Keyspaces.Without(k.space) })
	if err != nil {
		// If the drop may yet be found on disk, writes stop before the keyspace is back.
		err = s.committer.failPublish(err)
		k.dropped.Store(false)
		return err
	}
	ks.forget(k)
	s.compactor.forget(k.space, k.whyUnusable(s))
	return nil
}
