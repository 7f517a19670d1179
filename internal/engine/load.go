package db

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/extsort"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Loader writes any amount of entries as one atomic write, and several times faster
// than puts. It takes them in any order, sorts them in a quarter of MemoryLimit, and
// builds runs directly. While it works, it needs room in the store's directory for
// the entries as they are, besides the runs.
//
// The store is read and written meanwhile. The entries replace what their keys hold
// at the moment of the commit. An entry that is refused, as too large or as no record
// of a table, leaves the load as it was. After any other error, the load is lost.
type Loader struct {
	keyspace *Keyspace
	// creates says that the keyspace comes into being with the load.
	creates bool
	sorter  *extsort.Sorter
	// spillName is that of the sorter's file, if it has one.
	spillName string
	err       error
}

// LoadOptions configures a Loader.
type LoadOptions struct {
	// Unique makes a key that is put twice a *RepeatedKeyError, from Put or from
	// Commit. Otherwise the last Put wins.
	Unique bool
}

// RepeatedKeyError is a key that a Loader was given twice.
type RepeatedKeyError struct {
	Key []byte
	// First and Second are the numbers of the two entries, from zero.
	First, Second int64
}

func (e *RepeatedKeyError) Error() string {
	return fmt.Sprintf("colom: entries %d and %d of the load both have the key %.80q", e.First, e.Second, e.Key)
}

var errLoadEnded = fmt.Errorf("%w: the load has ended", ErrClosed)

// NewLoader starts a bulk load. opts may be nil. The caller must call Close.
func (d *DB) NewLoader(opts *LoadOptions) (*Loader, error) { return d.main.NewLoader(opts) }

// NewLoader is [DB.NewLoader] for the keyspace.
func (k *Keyspace) NewLoader(opts *LoadOptions) (*Loader, error) {
	if err := k.writable(); err != nil {
		return nil, err
	}
	l := &Loader{keyspace: k}
	sorting := extsort.Options{MemoryBytes: int(min(k.db.config.MemoryLimit/4, maxMemtableSize)), Create: l.createSpill}
	if opts != nil && opts.Unique {
		sorting.Repeated = func(key []byte, first, second int64) error { return &RepeatedKeyError{bytes.Clone(key), first, second} }
	}
	l.sorter = extsort.New(sorting)
	return l, nil
}

func (l *Loader) createSpill() (vfs.File, string, error) {
	d := l.keyspace.db
	if err := d.scheduler.admit(); err != nil { // after Close, the directory is no longer ours
		return nil, "", err
	}
	defer d.scheduler.workers.Done()
	l.spillName = layout.File{Number: d.versions.nextNumber(), Tag: d.versions.tag, Kind: layout.Spill}.Name()
	file, err := d.dir.Create(l.spillName)
	return file, d.dir.Path(l.spillName), err
}

// Put adds a write of value to key.
func (l *Loader) Put(key, value []byte) error {
	return l.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value})
}

// PutTTL adds a write as [DB.PutTTL] does it. The time runs from this call.
func (l *Loader) PutTTL(key, value []byte, ttl time.Duration) error {
	expiry, err := expiryAfter(l.keyspace.db.config.Now(), ttl)
	if err != nil {
		return err
	}
	return l.add(&entry.Entry{Kind: entry.Put, Key: key, Value: value, Expiry: expiry})
}

func (l *Loader) add(e *entry.Entry) error {
	if err := cmp.Or(l.err, l.keyspace.writable(), l.keyspace.admit(e)); err != nil {
		return err
	}
	l.err = l.sorter.Add(e)
	return l.err
}

// Commit makes all the entries visible at once, and durable, with all earlier writes
// to the store. Other writers wait only for its last step. If ctx ends first, nothing
// is written. Commit ends the load, whatever its result.
func (l *Loader) Commit(ctx context.Context) error {
	d := l.keyspace.db
	defer func() { _ = l.Close() }() // closing a file that is not needed loses nothing
	if err := cmp.Or(l.err, l.keyspace.writable(), ctx.Err()); err != nil {
		return err
	}
	if err := d.scheduler.admit(); err != nil {
		return err
	}
	defer d.scheduler.workers.Done()
	if err := d.versions.prepare(); err != nil {
		return err
	}
	files, err := l.writeRuns(ctx)
	if err != nil {
		return err
	}
	_ = l.Close() // its room on the disk may be needed now
	return d.publishLoad(l.keyspace, l.creates, files)
}

func (l *Loader) writeRuns(ctx context.Context) ([]*tree.File, error) {
	k, s := l.keyspace, l.keyspace.db.scheduler
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.ctx, func() { cancel(ErrClosed) })()
	sorted, err := l.sorter.Sorted(ctx)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	env := s.env()
	s.mu.Unlock()
	env.Keyspaces = env.Keyspaces.With(k.listed())
	files, err := compaction.Load(ctx, env, k.space, numberedAs{sorted, k.db.visible.Load()})
	if err == nil && ctx.Err() != nil {
		env.Dir.Discard(files)
		return nil, context.Cause(ctx)
	}
	return files, err
}

// numberedAs gives all entries one sequence number. The stamp of the commit replaces
// it, so it only serves a repair that has lost the manifest.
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

// Close ends the load, and frees its memory and its temporary file. What was not
// committed is abandoned. Further calls do nothing.
func (l *Loader) Close() error {
	l.err = errLoadEnded
	err := l.sorter.Close()
	if janitor := l.keyspace.db.versions.janitor; l.spillName != "" {
		janitor.remove(l.spillName)
		l.spillName = ""
		janitor.sweep()
	}
	return err
}
