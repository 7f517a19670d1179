package migrate

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/journal"
	"github.com/syndtr/goleveldb/leveldb/opt"
	"github.com/syndtr/goleveldb/leveldb/storage"
)

func (s *source) prepareLevelDB() error {
	name, err := s.currentManifest()
	if err != nil {
		return err
	}
	files := &levelFiles{source: s, needsUnpacking: map[int64]bool{}}
	files.records, err = reframe(func(write func([]byte) error) error {
		if err := s.readManifest(name, write); err != nil {
			return err
		}
		// goleveldb hides what is newer than the last number that it reads.
		return write(binary.AppendUvarint([]byte{tagLastSequence}, s.manifest.lastSequence))
	})
	if err != nil {
		return err
	}
	s.format, s.read = LevelDB.Title(), files.scan
	return s.useLogDirs(s.dir)
}

// levelFiles is the storage.Storage through which goleveldb sees the source.
// Its own would create a lock file. In strict mode goleveldb refuses the
// unfinished record that a crash leaves, and otherwise it skips damage, so it
// runs strictly on copies of the manifest and the logs that end cleanly.
type levelFiles struct {
	*source
	records []byte // of the manifest
	// needsUnpacking has the tables that were checked, and is true for those with
	// blocks that goleveldb cannot decompress.
	needsUnpacking map[int64]bool
}

func (l *levelFiles) scan(visit visitor) error {
	store, err := leveldb.Open(l, &opt.Options{ReadOnly: true, Strict: opt.StrictAll})
	if err != nil {
		return err
	}
	it := store.NewIterator(nil, &opt.ReadOptions{DontFillCache: true})
	for err == nil && it.Next() {
		err = visit(it.Key(), it.Value())
	}
	err = errors.Join(err, it.Error())
	it.Release()
	return errors.Join(err, store.Close())
}

// GetMeta names the manifest.
func (l *levelFiles) GetMeta() (storage.FileDesc, error) {
	file := storage.FileDesc{Type: storage.TypeManifest}
	if _, err := fmt.Sscanf(l.manifest.name, "MANIFEST-%d", &file.Num); err != nil {
		return file, fmt.Errorf("%s has no number: %w", l.manifest.name, err)
	}
	return file, nil
}

// List gives the logs, which are all that a reader looks for.
func (l *levelFiles) List(kinds storage.FileType) ([]storage.FileDesc, error) {
	files, err := os.ReadDir(l.dir)
	var logs []storage.FileDesc
	for _, file := range files {
		number, ok := logNumber(file.Name())
		log := storage.FileDesc{Type: storage.TypeJournal, Num: int64(number)}
		if ok && kinds&log.Type != 0 && log.String() == file.Name() {
			logs = append(logs, log)
		}
	}
	return logs, err
}

func (l *levelFiles) Open(file storage.FileDesc) (storage.Reader, error) {
	switch file.Type {
	case storage.TypeManifest:
		return memoryFile{bytes.NewReader(l.records)}, nil
	case storage.TypeJournal:
		return l.openLog(filepath.Join(l.dir, file.String()))
	}
	return l.openTable(file)
}

// openLog raises the sequence numbers of a log above all others. The C++ LevelDB
// notes in its manifest the last number given out, also to writes that are only
// in the log, and goleveldb takes the batches below that number for damage.
// Unflushed writes are the newest, so their order among all writes is kept.
func (l *levelFiles) openLog(path string) (storage.Reader, error) {
	const raise = 1 << 55 // half the range
	data, err := reframe(func(write func([]byte) error) error {
		return l.readLog(path, 0, func(batch []byte) error {
			binary.LittleEndian.PutUint64(batch, binary.LittleEndian.Uint64(batch)+raise)
			return write(batch)
		})
	})
	return memoryFile{bytes.NewReader(data)}, err
}

// reframe returns a file of the records that fill writes.
func reframe(fill func(write func(record []byte) error) error) ([]byte, error) {
	var file bytes.Buffer
	records := journal.NewWriter(&file)
	err := fill(func(record []byte) error {
		w, err := records.Next()
		if err == nil {
			_, err = w.Write(record)
		}
		return err
	})
	err = errors.Join(err, records.Close())
	return file.Bytes(), err
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

// Lock has nothing to do: the source is locked already.
func (l *levelFiles) Lock() (storage.Locker, error) { return l, nil }

func (*levelFiles) Unlock()                                         {}
func (*levelFiles) Log(string)                                      {}
func (*levelFiles) Close() error                                    { return nil }
func (*levelFiles) SetMeta(storage.FileDesc) error                  { return errChange }
func (*levelFiles) Create(storage.FileDesc) (storage.Writer, error) { return nil, errChange }
func (*levelFiles) Remove(storage.FileDesc) error                   { return errChange }
func (*levelFiles) Rename(_, _ storage.FileDesc) error              { return errChange }
