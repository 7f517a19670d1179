package migrate

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	currentName      = "CURRENT"
	bytewiseComparer = "leveldb.BytewiseComparator"
)

// The fields that can start a record. Each is its tag and then a number.
const (
	tagComparer     = 1 // the number is the length of a name, which follows
	tagFirstLog     = 2
	tagNextFile     = 3
	tagLastSequence = 4
	tagPreviousLog  = 9
	// Pebble puts these before the last sequence number, when an Excise or an Ingest
	// has cut a table into virtual ones, and when the last of those goes.
	tagBackingCreated = 105 // a second number follows
	tagBackingRemoved = 106
)

var leadingTags = []byte{tagComparer, tagFirstLog, tagNextFile, tagLastSequence, tagPreviousLog, tagBackingCreated, tagBackingRemoved}

// manifest is what must be known of a store before its library opens it.
type manifest struct {
	name     string
	comparer string
	// firstLog is the lowest number that an unflushed log can have.
	firstLog uint64
	// lastSequence is at least the sequence number of the last flushed write.
	lastSequence uint64
	torn         bool
}

// currentManifest returns the name that the file CURRENT holds.
func (s *source) currentManifest() (string, error) {
	text, err := os.ReadFile(filepath.Join(s.dir, currentName))
	return strings.TrimSuffix(string(text), "\n"), err
}

// readManifest checks the manifest, and shows each its records.
func (s *source) readManifest(name string, each func(record []byte) error) error {
	if !strings.HasPrefix(name, "MANIFEST-") || name != filepath.Base(name) {
		return fmt.Errorf("%s is given as the current manifest, and is not the name of one", quoteKey([]byte(name)))
	}
	data, err := os.ReadFile(filepath.Join(s.dir, name))
	if err != nil {
		return err
	}
	m := &s.manifest
	m.name = name
	end, err := recordFile{data: data}.read(func(record []byte) error { return errors.Join(m.apply(record), each(record)) })
	m.torn = end == torn
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case m.comparer == "":
		return fmt.Errorf("%s is damaged: it has no whole first record", name)
	case m.comparer != bytewiseComparer:
		return fmt.Errorf("it has the custom comparer %q, and CoLoM keeps keys in byte order only", m.comparer)
	case m.torn:
		s.noteTorn(name)
	}
	return nil
}

// apply takes in the leading fields of a record. The rest is the library's to read.
func (m *manifest) apply(record []byte) error {
	for fields := bytes.NewBuffer(record); fields.Len() > 0; {
		tag := fields.Next(1)[0]
		if !slices.Contains(leadingTags, tag) {
			break
		}
		n, err := binary.ReadUvarint(fields)
		if err == nil && tag == tagBackingCreated {
			_, err = binary.ReadUvarint(fields)
		}
		if err != nil || tag == tagComparer && n > uint64(fields.Len()) {
			return errors.New("a record is malformed")
		}
		switch tag {
		case tagComparer:
			m.comparer = string(fields.Next(int(n)))
		case tagFirstLog:
			m.firstLog = n
		case tagLastSequence:
			// It steps back in goleveldb when a transaction overtakes a flush.
			m.lastSequence = max(m.lastSequence, n)
		}
	}
	return nil
}
