package engine

import (
	"context"
	"fmt"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/extsort"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Loader is a bulk load. It sorts its entries, writes them to runs while the store goes on,
// and then adds those to the store as one write, in ingest.go.
type Loader struct {
	keyspace *Keyspace
	// creates says that the keyspace comes into being with the load.
	creates bool
	sorter  *extsort.Sorter
	// spillName is that of the sorter's file, if it has one.
	spillName string
	err       error
}

// Repeated returns the error for a key that a load was given twice, as the entries first and
// second. The key is good only during the call. With a nil Repeated, the last entry wins.
type Repeated func(key []byte, first, second int64) error

var errLoadEnded = fmt.Errorf("%w: the load has ended", fault.ErrClosed)

// NewLoader starts a bulk load. The caller must call Close.
func (k *Keyspace) NewLoader(repeated Repeated) (*Loader, error) {
	if err := k.writable(); err != nil {
		return nil, err
	}
	l := &Loader{keyspace: k}
	l.sorter = extsort.New(extsort.Options{
		MemoryBytes: int(min(k.store.config.MemoryBytes/4, maxMemtableBytes)),
		Create:      l.createSpill,
		Repeated:    repeated,
	})
	return l, nil
}

// LoadNewKeyspace starts a load whose commit also does what CreateKeyspace does.
func (s *Store) LoadNewKeyspace(name string, schema []byte, repeated Repeated) (*Loader, error) {
	s.keyspaces.changeMu.Lock()
	k, err := s.keyspaces.draft(name, schema)
	s.keyspaces.changeMu.Unlock()
	if err != nil {
		return nil, err
	}
	l, err := k.NewLoader(repeated)
	if err != nil {
		return nil, err
	}
	l.creates = true
	return l, nil
}

func (l *Loader) createSpill() (vfs.File, string, error) {
	s := l.keyspace.store
	if err := s.workers.admit(); err != nil { // after Close, the directory is no longer ours
		return nil, "", err
	}
	defer s.workers.leave()
	l.spillName = layout.File{Number: s.versions.nextNumber(), Tag: s.versions.tag, Kind: layout.Spill}.Name()
	file, err := s.dir.Create(l.spillName)
	return file, s.dir.Path(l.spillName), err
}

// Put adds a write of value to key.
func (l *Loader) Put(key, value []byte) error {
	return l.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value})
}

// PutTTL adds a write that expires when ttl has passed, from this call.
func (l *Loader) PutTTL(key, value []byte, ttl time.Duration) error {
	expiry, err := expiryAfter(l.keyspace.store.config.Now(), ttl)
	if err != nil {
		return err
	}
	return l.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

func (l *Loader) usable() error {
	if l.err != nil {
		return l.err
	}
	return l.keyspace.writable()
}

func (l *Loader) add(e *entry.Entry) error {
	if err := l.usable(); err != nil {
		return err
	}
	if err := l.keyspace.admit(e); err != nil {
		return err
	}
	l.err = l.sorter.Add(e)
	return l.err
}

// Commit makes all the entries visible at once, and durable. It ends the load, whatever its result.
func (l *Loader) Commit(ctx context.Context) error {
	s := l.keyspace.store
	defer func() { _ = l.Close() }() // closing a file that is not needed loses nothing
	if err := l.usable(); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.workers.admit(); err != nil {
		return err
	}
	defer s.workers.leave()
	if err := s.versions.prepare(); err != nil {
		return err
	}
	files, err := l.writeRuns(ctx)
	if err != nil {
		return err
	}
	_ = l.Close() // its room on the disk may be needed now
	return s.ingest(load{keyspace: l.keyspace, creates: l.creates, files: files})
}

func (l *Loader) writeRuns(ctx context.Context) ([]*tree.File, error) {
	k, s := l.keyspace, l.keyspace.store
	ctx, stop := s.workers.within(ctx)
	defer stop(nil)
	sorted, err := l.sorter.Sorted(ctx)
	if err != nil {
		return nil, err
	}
	env := s.newEnv()
	env.Keyspaces = env.Keyspaces.With(k.listed())
	files, err := compaction.Load(ctx, env, k.space, numberedAs{sorted, s.visible.Load()})
	if err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		env.Dir.Discard(files)
		return nil, context.Cause(ctx)
	}
	return files, nil
}

// numberedAs gives all entries one sequence number. The stamp of the commit replaces it, so
// it only serves a repair that has lost the manifest.
type numberedAs struct {
	extsort.Source
	seq uint64
}

func (n numberedAs) Next() ([]entry.Entry, error) {
	entries, err := n.Source.Next()
	for i := range entries {
		entries[i].Seq = n.seq
	}
	return entries, err
}

// Close ends the load, and frees its memory and its temporary file. Further calls do nothing.
func (l *Loader) Close() error {
	l.err = errLoadEnded
	err := l.sorter.Close()
	if l.spillName != "" {
		l.keyspace.store.removeFiles([]string{l.spillName})
		l.spillName = ""
	}
	return err
}
