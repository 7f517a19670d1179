package db

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

const (
	maxNameBytes = 255
	// maxKeyspaces bounds the manifest, which every change rewrites.
	maxKeyspaces = 10_000
)

// Keyspace is a named set of keys with files of its own. It has the reads and writes
// of [DB], whose own methods act on the default keyspace. All keyspaces share the log,
// so a [Batch], a [Txn] or a [Snapshot] can span them. It needs no closing.
//
// The keyspace of a table refuses a put that is not one of its records.
type Keyspace struct {
	db      *DB
	space   entry.Space
	dropped atomic.Bool
	name    string
	// schema is nil unless the keyspace is a table.
	schema  atomic.Pointer[[]byte]
	records atomic.Pointer[record.Schema]
}

// Name returns the keyspace's name, which is empty for the default one.
func (k *Keyspace) Name() string { return k.name }

func (k *Keyspace) usableIn(d *DB) error {
	if k.db != d || k.dropped.Load() {
		return k.unusable(d)
	}
	return nil
}

func (k *Keyspace) unusable(d *DB) error {
	if k.db != d {
		return fmt.Errorf("colom: the keyspace %q belongs to another DB", k.name)
	}
	return fmt.Errorf("%w: the keyspace %q has been dropped", ErrClosed, k.name)
}

func (k *Keyspace) listed() manifest.Keyspace {
	listed := manifest.Keyspace{Space: k.space, Name: k.name}
	if schema := k.schema.Load(); schema != nil {
		listed.Schema = *schema
	}
	return listed
}

// keyspaces is the keyspaces that exist, the default one aside.
type keyspaces struct {
	db *DB
	// changeMu orders creations and drops. It is held during I/O, and taken before the committer's lock.
	changeMu  sync.Mutex
	lastSpace entry.Space

	mu     sync.RWMutex
	byName map[string]*Keyspace
}

func (ks *keyspaces) adopt(settings manifest.Settings) {
	ks.lastSpace = settings.LastSpace
	for _, listed := range settings.Keyspaces {
		ks.enter(ks.handle(listed))
	}
}

func (ks *keyspaces) handle(listed manifest.Keyspace) *Keyspace {
	k := &Keyspace{db: ks.db, space: listed.Space, name: listed.Name}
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

// find returns nil if there is no such keyspace.
func (ks *keyspaces) find(name string) *Keyspace {
	if name == "" {
		return &ks.db.main
	}
	ks.mu.RLock()
	defer ks.mu.RUnlock()
	return ks.byName[name]
}

// awaitChanges returns when no change is under way. Once the store is marked as
// closed, no other starts.
func (ks *keyspaces) awaitChanges() {
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
}

// Keyspace returns the keyspace of a name, and durably creates it if it is absent. A
// name is up to 255 bytes of UTF-8, and the empty one is that of the default
// keyspace. A store holds up to 10,000 keyspaces.
func (d *DB) Keyspace(name string) (*Keyspace, error) {
	if d.closed.Load() {
		return nil, ErrClosed
	}
	if k := d.keyspaces.find(name); k != nil && !k.dropped.Load() {
		return k, nil
	}
	k, _, err := d.keyspaces.create(name, nil)
	return k, err
}

// create returns a new keyspace, or the one that has the name already.
func (ks *keyspaces) create(name string, schema []byte) (_ *Keyspace, created bool, _ error) {
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	if k := ks.rival(name, schema != nil); k != nil {
		return k, false, nil
	}
	k, err := ks.draft(name, schema)
	if err == nil {
		err = ks.publish(k.list)
	}
	if err != nil {
		return nil, false, err
	}
	ks.enter(k)
	return k, true, nil
}

// publish makes a change to the list of keyspaces durable, after all earlier writes. The
// manifest then says how far the logs reached, so that no crash and no mix of files gives
// the change without them. ks.changeMu is held.
func (ks *keyspaces) publish(amend func(*manifest.State)) error {
	if err := ks.db.committer.syncLog(); err != nil {
		return err
	}
	return ks.db.versions.publish(change{amend: amend, newEpoch: true})
}

// draft returns a keyspace that is not part of the store yet. ks.changeMu is held.
func (ks *keyspaces) draft(name string, schema []byte) (*Keyspace, error) {
	switch err := ks.db.writable(); {
	case len(name) > maxNameBytes || !utf8.ValidString(name):
		return nil, fmt.Errorf("colom: %.40q is not a keyspace's name, which is up to %d bytes of UTF-8", name, maxNameBytes)
	case err != nil:
		return nil, fmt.Errorf("%w, and has no keyspace %q", err, name)
	case len(ks.byName) >= maxKeyspaces:
		return nil, fmt.Errorf("%w: the store has %d keyspaces, which is the limit", ErrTooLarge, maxKeyspaces)
	case ks.lastSpace == math.MaxUint32:
		return nil, fmt.Errorf("%w: the store has used up the numbers for keyspaces", ErrTooLarge)
	}
	ks.lastSpace++
	return ks.handle(manifest.Keyspace{Space: ks.lastSpace, Name: name, Schema: schema}), nil
}

// list enters the keyspace in a manifest.
func (k *Keyspace) list(state *manifest.State) {
	state.Keyspaces, state.LastSpace = state.Keyspaces.With(k.listed()), max(state.LastSpace, k.space)
}

// Keyspaces returns the names of all keyspaces but the default one, in order.
func (d *DB) Keyspaces() ([]string, error) {
	if d.closed.Load() {
		return nil, ErrClosed
	}
	ks := d.keyspaces
	ks.mu.RLock()
	defer ks.mu.RUnlock()
	return slices.Sorted(maps.Keys(ks.byName)), nil
}

// DropKeyspace durably removes a keyspace with all its keys, in a time that does not
// depend on how many there are. It makes all earlier writes durable first. A name
// that is absent is no error.
//
// From then on, any use of the old Keyspace is ErrClosed, also through a batch, a
// transaction or a snapshot. Open iterators go on, and keep its files until they close.
func (d *DB) DropKeyspace(name string) error {
	if name == "" {
		return fmt.Errorf("colom: the default keyspace cannot be dropped")
	}
	ks := d.keyspaces
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	k := ks.find(name)
	if err := d.writable(); err != nil || k == nil {
		return err
	}
	// This comes first, or a reader could find its memtable entries without its files.
	d.committer.between(func() { k.dropped.Store(true) })
	if err := ks.publish(func(state *manifest.State) { state.Keyspaces = state.Keyspaces.Without(k.space) }); err != nil {
		defer k.dropped.Store(false)
		return d.scheduler.failPublish(err)
	}
	ks.mu.Lock()
	delete(ks.byName, name)
	ks.mu.Unlock()
	d.scheduler.forget(k.space, k.unusable(d))
	return nil
}
