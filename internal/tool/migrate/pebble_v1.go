package migrate

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/cockroachdb/pebble"
	"github.com/cockroachdb/pebble/vfs"
)

// readPebbleV1 reads the formats that Pebble v2 has dropped.
func (s *source) readPebbleV1(visit visitor) error {
	store, err := pebble.Open(s.dir, &pebble.Options{ReadOnly: true, FS: filesV1{vfs.Default, s}, Logger: pebbleLogger{}, WALDir: s.logDirs[0]})
	if err != nil {
		return err
	}
	if store.FormatMajorVersion() >= pebble.FormatRangeKeys {
		err = refuseRangeKeys(store.NewIter(&pebble.IterOptions{KeyTypes: pebble.IterKeyTypeRangesOnly}))
	}
	var it *pebble.Iterator
	if err == nil {
		it, err = store.NewIter(nil)
	}
	if err == nil {
		err = visitPoints(it, visit)
	}
	// With cgo, v1 reads zstd through a binding of which v2 needs a later release.
	// That one returns a buffer of its own, which v1 reports as damage.
	if err != nil && strings.Contains(err.Error(), "decompressed into unexpected buffer") {
		err = errors.New("its tables are in an old format and compressed with zstd, which only a colom built with CGO_ENABLED=0 reads")
	}
	return errors.Join(err, store.Close())
}

// filesV1 is the file system through which Pebble v1 sees the source.
type filesV1 struct {
	vfs.FS
	source *source
}

func (f filesV1) Open(path string, opts ...vfs.OpenOption) (vfs.File, error) {
	if err := f.source.checkIfLog(path); err != nil {
		return nil, err
	}
	file, err := f.FS.Open(path, opts...)
	if err != nil {
		return nil, err
	}
	return fileV1{file, f.source}, nil
}

// Lock has nothing to do: the source is locked already.
func (filesV1) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (filesV1) Create(string) (vfs.File, error)                           { return nil, errChange }
func (filesV1) OpenReadWrite(string, ...vfs.OpenOption) (vfs.File, error) { return nil, errChange }
func (filesV1) ReuseForWrite(_, _ string) (vfs.File, error)               { return nil, errChange }
func (filesV1) Link(_, _ string) error                                    { return errChange }
func (filesV1) Rename(_, _ string) error                                  { return errChange }
func (filesV1) Remove(string) error                                       { return errChange }
func (filesV1) RemoveAll(string) error                                    { return errChange }
func (filesV1) MkdirAll(string, os.FileMode) error                        { return errChange }

type fileV1 struct {
	vfs.File
	source *source
}

func (f fileV1) ReadAt(p []byte, offset int64) (int, error) {
	return f.source.readAt(f.File, p, offset)
}
