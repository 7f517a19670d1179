package cluster

import (
	"context"
	"crypto/sha256"
	"runtime/debug"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/engine"
)

// view is the users' data at one moment. Fixing one reads no file, and keeps no writer waiting.
type view struct {
	snapshot  *db.Snapshot
	keyspaces []viewedKeyspace
}

// viewedKeyspace is a keyspace with the schema that it had when the view was fixed, if any.
type viewedKeyspace struct {
	handle *db.Keyspace
	schema []byte
}

// newView leaves out the keyspace named own. The caller must call close.
//
// The keyspaces and the data are fixed one after the other. They are of one moment if no entry
// is applied meanwhile, as when the FSM goroutine is the caller.
func newView(store *db.DB, own string) (*view, error) {
	names, err := store.Keyspaces()
	if err != nil {
		return nil, err
	}
	names = append(names, "") // the default keyspace
	v := new(view)
	for _, name := range names {
		keyspace, err := engine.Of(store).FindKeyspace(name)
		if err != nil {
			return nil, err
		}
		if keyspace == nil || name == own {
			continue
		}
		viewed := viewedKeyspace{handle: (*db.Keyspace)(keyspace)}
		if schema := keyspace.Schema(); schema != nil {
			viewed.schema = *schema
		}
		v.keyspaces = append(v.keyspaces, viewed)
	}
	v.snapshot, err = store.NewSnapshot()
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (v *view) close() { _ = v.snapshot.Close() } // only a second Close fails

// digest is the SHA-256 of the following, with each byte string after its length. Members of all versions must agree on it.
//
//	for each keyspace:  'k' | name | schema | for each entry:  'e' | key | value
func (v *view) digest(ctx context.Context) (_ []byte, err error) {
	// The entries may point into a mapped file, and a bad disk must not end the process.
	previous := debug.SetPanicOnFault(true)
	defer fault.Catch(&err, "a run", previous)
	digest := sha256.New()
	var head []byte
	add := func(mark byte, first, second []byte) {
		head = append(head[:0], mark)
		head = wire.AppendBytes(head, first)
		head = wire.AppendInt(head, len(second))
		digest.Write(head)
		digest.Write(second)
	}
	for _, keyspace := range v.keyspaces {
		add('k', []byte(keyspace.handle.Name()), keyspace.schema)
		for e, err := range v.snapshot.In(keyspace.handle).All(db.Range{}) {
			if err != nil {
				return nil, err
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			add('e', e.Key, e.Value)
		}
	}
	return digest.Sum(nil), nil
}

// Hash returns a digest of the keyspaces, schemas, keys and values that a reader sees now.
func (m *Member) Hash(ctx context.Context) ([]byte, error) {
	v, err := newView(m.Store(), m.config.Keyspace)
	if err != nil {
		return nil, err
	}
	defer v.close()
	return v.digest(ctx)
}
