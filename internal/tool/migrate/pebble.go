package migrate

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs/atomicfs"
)

// pebbleFirstSequence is the number of a store's first write; those below are reserved.
const pebbleFirstSequence = 10

func (s *source) preparePebble(options storedOptions) error {
	version, manifestName, err := s.pebbleMarkers()
	if err != nil {
		return err
	}
	if version > pebble.FormatNewest {
		return fmt.Errorf("it has Pebble's format %d, and the newest that colom reads is %d", version, pebble.FormatNewest)
	}
	if err := s.readManifest(manifestName, func([]byte) error { return nil }); err != nil {
		return err
	}
	s.manifest.lastSequence = max(s.manifest.lastSequence, pebbleFirstSequence-1)
	if name := options["Options.merger"]; name != "" && name != pebble.DefaultMerger.Name {
		return fmt.Errorf("it has the custom merge operator %q, without which its values cannot be worked out", name)
	}
	if name := options["Options.key_schema"]; name != "" && defaultKeySchemas()[name] == nil {
		return fmt.Errorf("it has the custom key schema %q, without which its tables cannot be read", name)
	}
	s.format, s.read = fmt.Sprintf("Pebble format %d", version), s.readPebbleV2
	if version < pebble.FormatMinSupported {
		s.read = s.readPebbleV1
	}
	return s.findPebbleLogs(options)
}

// pebbleMarkers returns the format major version and the manifest's name. Both
// are in the names of marker files. Format 1 uses CURRENT instead, and has a
// marker for its version only in a checkpoint.
func (s *source) pebbleMarkers() (pebble.FormatMajorVersion, string, error) {
	files := newFilesV2(s)
	digits, err := atomicfs.ReadMarker(files, s.dir, "format-version")
	if err != nil {
		return 0, "", err
	}
	if (digits == "" || digits == "001") && !absent(filepath.Join(s.dir, currentName)) {
		name, err := s.currentManifest()
		return 1, name, err
	}
	version, err := strconv.ParseUint(digits, 10, 64)
	if err != nil {
		return 0, "", errors.New("the file marker.format-version.* is missing or misnamed")
	}
	name, err := atomicfs.ReadMarker(files, s.dir, "manifest")
	if err == nil && name == "" {
		err = errors.New("the file marker.manifest.* is missing")
	}
	return pebble.FormatMajorVersion(version), name, err
}

// findPebbleLogs follows the options WALDir and WALFailover. A checkpoint or a
// copy keeps the options of its original, so logs in the store itself come first.
func (s *source) findPebbleLogs(options storedOptions) error {
	resolve := func(dir string) string {
		if rest, ok := strings.CutPrefix(dir, "{store_path}"); ok {
			return s.dir + rest
		}
		return dir
	}
	dirs := []string{s.dir}
	if dir := options["Options.wal_dir"]; dir != "" && !s.holdsLogs(s.dir) {
		dirs[0] = resolve(dir)
	}
	if dir := options["WAL Failover.secondary_dir"]; dir != "" {
		dirs = append(dirs, resolve(dir))
	}
	for _, dir := range dirs {
		if dir == s.dir {
			continue
		}
		if _, err := os.ReadDir(dir); err != nil {
			return fmt.Errorf("it keeps logs in a directory of their own, which must be there too: %w", err)
		}
		s.note("logs were read from %s, which the source's options name", dir)
	}
	return s.useLogDirs(dirs...)
}

// checkIfLog is told of each file that Pebble opens. Of the logs, it opens just
// those that are unflushed.
func (s *source) checkIfLog(path string) error {
	number, ok := logNumber(filepath.Base(path))
	if !ok {
		return nil
	}
	return s.readLog(path, uint32(number), func([]byte) error { return nil })
}

// pebbleIterator is the Iterator of either version.
type pebbleIterator interface {
	First() bool
	Next() bool
	Key() []byte
	ValueAndErr() ([]byte, error)
	RangeBounds() (start, end []byte)
	// Close returns the error that ended the iteration, if one did.
	Close() error
}

// refuseRangeKeys takes an iterator over range keys, and closes it.
func refuseRangeKeys(it pebbleIterator, err error) error {
	if err != nil {
		return err
	}
	if it.First() {
		start, end := it.RangeBounds()
		err = fmt.Errorf("it holds range keys, the first from %s to %s, and CoLoM has none; remove them with RangeKeyDelete",
			quoteKey(start), quoteKey(end))
	}
	return errors.Join(err, it.Close())
}

// visitPoints takes an iterator over ordinary keys, and closes it.
func visitPoints(it pebbleIterator, visit visitor) error {
	for ok := it.First(); ok; ok = it.Next() {
		value, err := it.ValueAndErr()
		if err == nil {
			err = visit(it.Key(), value)
		}
		if err != nil {
			_ = it.Close() // it would repeat the error
			return err
		}
	}
	return it.Close()
}

// pebbleLogger keeps Pebble from printing and from ending the process.
type pebbleLogger struct{}

func (pebbleLogger) Infof(string, ...any)  {}
func (pebbleLogger) Errorf(string, ...any) {}

// Fatalf must not return. The panic ends in source.scan.
func (pebbleLogger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
