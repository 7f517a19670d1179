package migrate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/blob"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/wal"
)

func (s *source) readPebbleV2(visit visitor) error {
	opts := &pebble.Options{
		ReadOnly:   true,
		FS:         newFilesV2(s),
		Logger:     pebbleLogger{},
		WALDir:     s.logDirs[0],
		KeySchemas: defaultKeySchemas(),
		KeySchema:  colblk.DefaultKeySchema(pebble.DefaultComparer, 16).Name,
		// The default calls Fatalf. The iterator returns the same error.
		EventListener: &pebble.EventListener{DataCorruption: func(pebble.DataCorruptionInfo) {}},
	}
	opts.Unsafe.AllowMissingWALDirs = true // findPebbleLogs has accounted for them
	for _, dir := range s.logDirs[1:] {
		opts.WALRecoveryDirs = append(opts.WALRecoveryDirs, wal.Dir{FS: opts.FS, Dirname: dir})
	}
	store, err := pebble.Open(s.dir, opts)
	if err != nil {
		return err
	}
	if err = s.checkBlobFiles(store); err == nil {
		err = refuseRangeKeys(store.NewIter(&pebble.IterOptions{KeyTypes: pebble.IterKeyTypeRangesOnly}))
	}
	var it *pebble.Iterator
	if err == nil {
		it, err = store.NewIter(nil)
	}
	if err == nil {
		err = visitPoints(it, visit)
	}
	return errors.Join(err, store.Close())
}

// checkBlobFiles opens each live blob file. Pebble panics at one that is missing
// or has a damaged footer, and does not say which.
func (s *source) checkBlobFiles(store *pebble.DB) error {
	for file := range store.DebugCurrentVersion().BlobFiles.All() {
		name := fmt.Sprintf("%s.blob", file.Physical.FileNum)
		if err := checkBlobFile(filepath.Join(s.dir, name)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func checkBlobFile(path string) error {
	file, err := vfs.Default.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	readable, err := sstable.NewSimpleReadable(file)
	if err == nil {
		_, err = blob.NewFileReader(context.Background(), readable, blob.FileReaderOptions{})
	}
	return err
}

// defaultKeySchemas returns Pebble's own layout of keys in columnar blocks,
// which has a name for each size of bundle.
func defaultKeySchemas() sstable.KeySchemas {
	schemas := sstable.KeySchemas{}
	for bundle := 1; bundle <= 1<<10; bundle *= 2 {
		schema := colblk.DefaultKeySchema(pebble.DefaultComparer, bundle)
		schemas[schema.Name] = &schema
	}
	return schemas
}

// filesV2 is the file system through which Pebble v2 sees the source.
type filesV2 struct {
	vfs.FS
	source *source
}

func newFilesV2(s *source) vfs.FS { return filesV2{vfs.Default, s} }

func (f filesV2) Open(path string, opts ...vfs.OpenOption) (vfs.File, error) {
	if err := f.source.checkIfLog(path); err != nil {
		return nil, err
	}
	file, err := f.FS.Open(path, opts...)
	if err != nil {
		return nil, err
	}
	return fileV2{file, f.source}, nil
}

// Lock has nothing to do: the source is locked already.
func (filesV2) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (filesV2) OpenReadWrite(string, vfs.DiskWriteCategory, ...vfs.OpenOption) (vfs.File, error) {
	return nil, errChange
}

func (filesV2) ReuseForWrite(_, _ string, _ vfs.DiskWriteCategory) (vfs.File, error) {
	return nil, errChange
}

func (filesV2) Create(string, vfs.DiskWriteCategory) (vfs.File, error) { return nil, errChange }
func (filesV2) Link(_, _ string) error                                 { return errChange }
func (filesV2) Rename(_, _ string) error                               { return errChange }
func (filesV2) Remove(string) error                                    { return errChange }
func (filesV2) RemoveAll(string) error                                 { return errChange }
func (filesV2) MkdirAll(string, os.FileMode) error                     { return errChange }

type fileV2 struct {
	vfs.File
	source *source
}

func (f fileV2) ReadAt(p []byte, offset int64) (int, error) {
	return f.source.readAt(f.File, p, offset)
}
