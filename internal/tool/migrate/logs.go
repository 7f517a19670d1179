package migrate

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A log's record is a batch of writes, numbered from its sequence number on:
//
//	sequence number 8 | count 4 | writes
const batchHeaderBytes = 12

// logNumber parses 000005.log, and the 000005-001.log of Pebble's failover.
func logNumber(name string) (uint64, bool) {
	stem, isLog := strings.CutSuffix(name, ".log")
	digits, _, _ := strings.Cut(stem, "-")
	number, err := strconv.ParseUint(digits, 10, 64)
	return number, isLog && err == nil
}

// holdsLogs tells whether dir has a log that the manifest counts as unflushed.
func (s *source) holdsLogs(dir string) bool {
	files, _ := os.ReadDir(dir) // the library reports a directory that it cannot list
	return slices.ContainsFunc(files, func(file os.DirEntry) bool {
		number, ok := logNumber(file.Name())
		return ok && number >= s.manifest.firstLog
	})
}

// useLogDirs settles where the logs are. Both engines leave one even when all is
// flushed, and both open a store that has lost it without a word.
func (s *source) useLogDirs(dirs ...string) error {
	s.logDirs = dirs
	if slices.ContainsFunc(dirs, s.holdsLogs) {
		return nil
	}
	if s.manifest.torn {
		return fmt.Errorf("%s is cut short, and the log that it needs is gone", s.manifest.name)
	}
	s.note("the source has no log (*.log); if one was deleted or not copied, its writes are missing")
	return nil
}

// readLog checks a log that the library is about to replay, and shows each its
// batches. Logs come oldest first. number is as in recordFile.
func (s *source) readLog(path string, number uint32, each func(batch []byte) error) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	first := true
	end, err := recordFile{data, number}.read(func(batch []byte) error {
		if len(batch) < batchHeaderBytes {
			return errors.New("a record is too short for a batch")
		}
		sequence, count := binary.LittleEndian.Uint64(batch), binary.LittleEndian.Uint32(batch[8:])
		if first && sequence > s.nextSequence {
			if err := s.explainGap(number, sequence); err != nil {
				return err
			}
		}
		first, s.nextSequence = false, max(s.nextSequence, sequence+uint64(count))
		return each(batch)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", filepath.Base(path), err)
	}
	s.sealedLog = 0
	switch end {
	case sealed:
		s.sealedLog = number
	case torn:
		s.noteTorn(filepath.Base(path))
	}
	return nil
}

// explainGap is called when a log starts at a later sequence number than it should.
// An Ingest or Excise takes its numbers first and reaches the manifest last, and
// other writes go on meanwhile, so a crash can leave a gap. That is the cause if
// the log before was closed and there can have been none between the two.
func (s *source) explainGap(log uint32, sequence uint64) error {
	if s.sealedLog != 0 && s.noLogBetween(s.sealedLog, log) {
		s.note("an Ingest or Excise had not reached %s, as after a crash; it was left out", s.manifest.name)
		return nil
	}
	return fmt.Errorf("writes %d to %d are missing before it: a log is gone or cut short, or %s is older than the logs",
		s.nextSequence, sequence-1, s.manifest.name)
}

// noLogBetween tells whether other files have all the numbers between two logs.
// Pebble numbers all its files from one counter.
func (s *source) noLogBetween(earlier, later uint32) bool {
	for number := earlier + 1; number < later; number++ {
		taken := slices.ContainsFunc([]string{"%06d.sst", "%06d.blob", "OPTIONS-%06d", "MANIFEST-%06d"}, func(format string) bool {
			return !absent(filepath.Join(s.dir, fmt.Sprintf(format, number)))
		})
		if !taken {
			return false
		}
	}
	return true
}

func (s *source) noteTorn(name string) {
	s.note("%s ends in an unfinished record, as after a crash; that record was left out", name)
}
