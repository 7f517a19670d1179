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
	keyspaces []*db.Keyspace
	schemas   [][]byte
}

// newView leaves out the keyspace named own. The caller must call close.
func newView(store *db.DB, own string) (*view, error) {
	names, err := store.Keyspaces()
	if err != nil {
		return nil, err
	}
	v := new(view)
	for _, name := range append(names, "") {
		keyspace, err := engine.Of(store).FindKeyspace(name)
		if err != nil {
			return nil, err
		}
		if keyspace == nil || name == own {
			continue
		}
		var schema []byte
		if stored := keyspace.Schema(); stored != nil {
			schema = *stored
		}
		v.keyspaces, v.schemas = append(v.keyspaces, (*db.Keyspace)(keyspace)), append(v.schemas, schema)
	}
	v.snapshot, err = store.NewSnapshot()
	return v, err
}

func (v *view) close() { _ = v.snapshot.Close() } // only a second Close fails

// digest covers the keyspaces, schemas, keys and values. Members of all versions must agree on it.
func (v *view) digest(ctx context.Context) (_ []byte, err error) {
	// The entries may point into a mapped file, and a bad disk must not end the process.
	defer fault.Catch(&err, "a run", debug.SetPanicOnFault(true))
	digest := sha256.New()
	var buffer []byte
	add := func(mark byte, first, second []byte) {
		buffer = wire.AppendInt(wire.AppendBytes(append(buffer[:0], mark), first), len(second))
		digest.Write(buffer)
		digest.Write(second)
	}
	for i, keyspace := range v.keyspaces {
		add('k', []byte(keyspace.Name()), v.schemas[i])
		for e, err := range v.snapshot.In(keyspace).All(db.Range{}) {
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
