// Package migrate copies a Pebble or LevelDB store into a CoLoM store.
//
// The source is read by its own Go library, through a file system that refuses
// every change, and under a shared lock that keeps its writers out. The
// libraries pass over some damage in silence, so manifests and logs are checked
// here before they see them. The destination gets all of the keys or none.
package migrate

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/tool/newstore"
)

// Job describes a migration.
type Job struct {
	From Engine
	// Source and Dest are directories. Dest becomes a store if it is not one.
	Source, Dest string
	// Keyspace opens the keyspace to fill, which must hold no keys.
	Keyspace func(*db.DB) (*db.Keyspace, error)
	// Progress is told how far each pass over the keys has come.
	Progress func(pass string, percent int64)
}

// Report describes a finished migration.
type Report struct {
	// Format names the source's engine and version.
	Format string
	// Digest is what both stores were found to hold.
	Digest
	// Notes tell what the user should know of the source, such as a write that a
	// crash left unfinished.
	Notes []string
}

// Run copies the source, then reads both stores again and compares them. A new store
// opens only once it has all the keys. In one that exists, a failure before they are
// published drops the keyspace that was made for them.
func Run(ctx context.Context, job Job) (Report, error) {
	src, err := openSource(job.From, job.Source)
	if err != nil {
		return Report{}, err
	}
	defer src.close()
	if err := checkOutside(job.Dest, src); err != nil {
		return Report{}, err
	}
	var (
		want        Digest
		notCompared bool
	)
	err = newstore.Fill(job.Dest, func(path string) error {
		dest, err := openDestination(job, path)
		if err != nil {
			return err
		}
		want, err = load(ctx, job, src, dest.keyspace)
		if err != nil {
			return errors.Join(err, dest.abandon())
		}
		err = compare(ctx, job, dest, want)
		if errors.Is(err, context.Canceled) {
			notCompared, err = true, nil // a whole copy is worth keeping
		}
		return errors.Join(err, dest.store.Close())
	})
	switch {
	case err != nil:
		return Report{}, err
	case notCompared:
		return Report{}, fmt.Errorf("interrupted: %s has all the keys, but was not compared with the source", job.Dest)
	}
	return Report{Format: src.format, Digest: want, Notes: src.notes}, nil
}

// load publishes the source's keys, if a second reading agrees with the first.
func load(ctx context.Context, job Job, src *source, keyspace *db.Keyspace) (_ Digest, err error) {
	loader, err := keyspace.NewLoader(nil)
	if err != nil {
		return Digest{}, err
	}
	defer func() { err = errors.Join(err, loader.Close()) }()

	copied, err := digest(ctx, checked(src.scan), loader.Put, func(int64) { job.Progress("copy", src.percentRead()) })
	if err != nil {
		return Digest{}, err
	}
	again, err := digest(ctx, src.scan, nil, func(int64) { job.Progress("check source", src.percentRead()) })
	if err != nil {
		return Digest{}, err
	}
	if again != copied {
		return Digest{}, fmt.Errorf("%s changed while it was read: it held %v, and then %v", src.dir, copied, again)
	}
	return copied, loader.Commit(ctx)
}

func compare(ctx context.Context, job Job, dest *destination, want Digest) error {
	got, err := digest(ctx, dest.scan, nil, func(keys int64) { job.Progress("check copy", percent(keys, want.Keys)) })
	switch {
	case err != nil:
		return fmt.Errorf("%s was loaded, but cannot be read back: %w", job.Dest, err)
	case got != want:
		return fmt.Errorf("do not use the copy: %s holds %v, but the source holds %v", job.Dest, got, want)
	}
	return nil
}

// checked stops a scan at the first entry that CoLoM cannot take as it comes.
func checked(scan scanner) scanner {
	return func(visit visitor) error {
		var previous []byte
		first := true
		return scan(func(key, value []byte) error {
			switch {
			case len(key) > entry.MaxKeyBytes:
				return fmt.Errorf("%w: the key %s has %d bytes; the limit is %d", db.ErrTooLarge, quoteKey(key), len(key), entry.MaxKeyBytes)
			case len(value) > entry.MaxValueBytes:
				return fmt.Errorf("%w: the value of %s has %d bytes; the limit is %d", db.ErrTooLarge, quoteKey(key), len(value), entry.MaxValueBytes)
			case !first && bytes.Compare(previous, key) >= 0:
				return outOfOrder(previous, key)
			}
			previous, first = append(previous[:0], key...), false
			return visit(key, value)
		})
	}
}

func outOfOrder(previous, key []byte) error {
	return fmt.Errorf("the key %s comes after %s: the source is damaged, or has a custom comparer under the default one's name",
		quoteKey(key), quoteKey(previous))
}

// quoteKey gives enough of a key to find it by.
func quoteKey(key []byte) string {
	const shownBytes = 64
	if len(key) > shownBytes {
		return fmt.Sprintf("%q...", key[:shownBytes])
	}
	return fmt.Sprintf("%q", key)
}

func percent(done, total int64) int64 { return min(100*done/max(total, 1), 100) }
