package migrate

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
)

var (
	errInUse = errors.New("it is in use by another process; stop that first")
	// errChange answers a library's every attempt to write.
	errChange = errors.New("the source of a migration is never changed")
)

// source is a store to be read, which is locked against its writers.
type source struct {
	dir string
	// logDirs are where the logs are; the first is the main one.
	logDirs  []string
	format   string
	lock     io.Closer // nil if the store has no lock file
	manifest manifest
	// read opens the store with its library, scans it and closes it, so that no
	// scan is served from what an earlier one left in memory.
	read  scanner
	notes []string

	tableBytes int64
	// The state of the scan in progress.
	readBytes    atomic.Int64
	nextSequence uint64
	sealedLog    uint32 // the number of the log last read, if Pebble had closed it
}

func openSource(engine Engine, dir string) (*source, error) {
	s := &source{dir: filepath.Clean(dir)}
	if _, err := os.ReadDir(s.dir); err != nil {
		return nil, fmt.Errorf("there is no %s store at %s: %w", engine.Title(), s.dir, err)
	}
	// A store without a lock file is a copy that nobody has opened.
	lock, err := lockShared(filepath.Join(s.dir, "LOCK"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, s.unreadable(err)
	}
	s.lock = lock
	if err := s.prepare(engine); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *source) prepare(engine Engine) error {
	files, err := os.ReadDir(s.dir)
	if err != nil {
		return s.unreadable(err)
	}
	var names []string
	for _, file := range files {
		names = append(names, file.Name())
		if info, err := file.Info(); err == nil && slices.Contains([]string{".sst", ".ldb", ".blob"}, filepath.Ext(file.Name())) {
			s.tableBytes += info.Size()
		}
	}
	options, err := readOptions(s.dir, names)
	if err != nil {
		return s.unreadable(err)
	}
	if err := s.identify(engine, names, options); err != nil {
		return err
	}
	if engine == Pebble {
		return s.unreadable(s.preparePebble(options))
	}
	return s.unreadable(s.prepareLevelDB())
}

func (s *source) close() {
	if s.lock != nil {
		_ = s.lock.Close() // nothing was written through it
	}
}

// scan is a scanner. It turns a library's panic into an error. The store then
// stays open, since a Close could wait for ever on what the panic cut short.
func (s *source) scan(visit visitor) (err error) {
	s.readBytes.Store(0)
	s.nextSequence, s.sealedLog = s.manifest.lastSequence+1, 0
	visiting := false
	defer func() {
		if visiting {
			return
		}
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		err = s.unreadable(err)
	}()
	return s.read(func(key, value []byte) error {
		visiting = true // and stays so if the failure is the visitor's
		err := visit(key, value)
		visiting = err != nil
		return err
	})
}

func (s *source) unreadable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot migrate %s: %w", s.dir, err)
}

func (s *source) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(s.notes, note) {
		s.notes = append(s.notes, note)
	}
}

// readAt reads from a table, and counts the bytes toward percentRead.
func (s *source) readAt(table io.ReaderAt, p []byte, offset int64) (int, error) {
	s.readBytes.Add(int64(len(p)))
	return table.ReadAt(p, offset)
}

// percentRead goes by the tables' bytes, as neither engine can count its keys.
func (s *source) percentRead() int64 { return percent(s.readBytes.Load(), s.tableBytes) }
