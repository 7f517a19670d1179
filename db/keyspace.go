package db

import "github.com/colomdb/colom/internal/engine"

// Keyspace is a named set of keys with files of its own. It has the reads and writes
// of [DB], whose own methods act on the default keyspace. All keyspaces share the log,
// so a [Batch], a [Txn] or a [Snapshot] can span them. It needs no closing.
//
// The keyspace of a table refuses a put that is not one of its records.
type Keyspace keyspace

// keyspace is the engine's own type. Pointers to the two convert, so one keyspace is always
// one *Keyspace, also when a package above has got it from the engine.
type keyspace = engine.Keyspace

func (k *Keyspace) inner() *engine.Keyspace { return (*engine.Keyspace)(k) }

// Name returns the keyspace's name, which is empty for the default one.
func (k *Keyspace) Name() string { return k.inner().Name() }

// Keyspace returns the keyspace of a name, and durably creates it if it is absent. A
// name is up to 255 bytes of UTF-8, and the empty one is that of the default
// keyspace. A store holds up to 10,000 keyspaces.
func (d *DB) Keyspace(name string) (*Keyspace, error) {
	k, err := engine.Of(d).Keyspace(name)
	return (*Keyspace)(k), err
}

// Keyspaces returns the names of all keyspaces but the default one, in order.
func (d *DB) Keyspaces() ([]string, error) { return engine.Of(d).KeyspaceNames() }

// DropKeyspace durably removes a keyspace with all its keys, in a time that does not
// depend on how many there are. It makes all earlier writes durable first. A name
// that is absent is no error.
//
// From then on, any use of the old Keyspace is ErrClosed, also through a batch, a
// transaction or a snapshot. Open iterators go on, and keep its files until they close.
func (d *DB) DropKeyspace(name string) error { return engine.Of(d).DropKeyspace(name) }
