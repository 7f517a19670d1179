package migrate

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/syndtr/goleveldb/leveldb/opt"
	"github.com/syndtr/goleveldb/leveldb/storage"
	"github.com/syndtr/goleveldb/leveldb/table"
)

// levelTable is an open table. goleveldb reads it only through ReadAt.
type levelTable struct {
	*os.File
	contents io.ReaderAt
}

func (t levelTable) ReadAt(p []byte, offset int64) (int, error) { return t.contents.ReadAt(p, offset) }

// countedFile counts its reads toward the progress of a scan.
type countedFile struct {
	file   *os.File
	source *source
}

func (f countedFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.source.readAt(f.file, p, offset)
}

func (l *levelFiles) openTable(file storage.FileDesc) (storage.Reader, error) {
	path := filepath.Join(l.dir, file.String())
	if old := strings.TrimSuffix(path, ".ldb") + ".sst"; absent(path) && !absent(old) {
		path = old
	}
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the table %s is missing", filepath.Base(path))
	}
	if err != nil {
		return nil, err
	}
	contents, err := l.tableContents(file.Num, f)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", filepath.Base(path), err), f.Close())
	}
	return levelTable{f, contents}, nil
}

// tableContents returns what goleveldb is to read, and checks it the first time.
func (l *levelFiles) tableContents(number int64, f *os.File) (io.ReaderAt, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	stored := io.NewSectionReader(f, 0, info.Size())
	footer, err := readFooter(stored)
	if err != nil {
		return nil, err
	}
	unpack, checked := l.needsUnpacking[number]
	if !checked {
		err := checkOrder(stored, stored.Size())
		unpack = err != nil && strings.Contains(err.Error(), "unknown compression type")
		if err != nil && !unpack {
			return nil, err
		}
	}
	var contents io.ReaderAt = countedFile{f, l.source}
	if unpack {
		unpacked, err := newUnpackedTable(stored, footer)
		if err == nil && !checked {
			err = checkOrder(unpacked, stored.Size())
		}
		if err != nil {
			return nil, err
		}
		unpacked.stored = io.NewSectionReader(contents, 0, stored.Size())
		contents = unpacked
	}
	l.needsUnpacking[number] = unpack
	return contents, nil
}

// A table ends in a footer, which has no checksum:
//
//	handle of the metaindex | handle of the index | zeros up to byte 40 | magic 8
const (
	footerBytes = 48
	magicBytes  = 8
)

type tableFooter struct {
	index blockHandle
	magic []byte
}

// blockHandle is the place of a block, without its trailer. It is stored as two varints.
type blockHandle struct{ offset, length int64 }

// readFooter bounds both handles, since goleveldb allocates whatever they say.
func readFooter(contents *io.SectionReader) (tableFooter, error) {
	if contents.Size() < footerBytes {
		return tableFooter{}, errors.New("it is cut short")
	}
	footer := make([]byte, footerBytes)
	if _, err := contents.ReadAt(footer, contents.Size()-footerBytes); err != nil {
		return tableFooter{}, err
	}
	fields := bytes.NewReader(footer)
	_, metaindexOK := readHandle(fields, contents.Size())
	index, indexOK := readHandle(fields, contents.Size())
	if !metaindexOK || !indexOK {
		return tableFooter{}, errors.New("the footer is damaged")
	}
	return tableFooter{index, footer[footerBytes-magicBytes:]}, nil
}

func readHandle(fields io.ByteReader, tableBytes int64) (blockHandle, bool) {
	offset, errOffset := binary.ReadUvarint(fields)
	length, errLength := binary.ReadUvarint(fields)
	ok := errOffset == nil && errLength == nil && max(offset, length) <= uint64(tableBytes)
	return blockHandle{int64(offset), int64(length)}, ok
}

func (h blockHandle) appendTo(b []byte) []byte {
	b = binary.AppendUvarint(b, uint64(h.offset))
	return binary.AppendUvarint(b, uint64(h.length))
}

// checkOrder reads a table's keys for itself. goleveldb takes a key that is below
// the one before it for an old version, and would drop it.
func checkOrder(contents io.ReaderAt, sizeBytes int64) error {
	const trailerBytes = 8 // the sequence number and the kind
	reader, err := table.NewReader(contents, sizeBytes, storage.FileDesc{}, nil, nil, &opt.Options{Strict: opt.StrictAll})
	if err != nil {
		return err
	}
	defer reader.Release()
	it := reader.NewIterator(nil, nil)
	defer it.Release()
	var previous []byte
	for it.Next() {
		key := it.Key()[:max(len(it.Key())-trailerBytes, 0)]
		if bytes.Compare(previous, key) > 0 {
			return outOfOrder(previous, key)
		}
		previous = append(previous[:0], key...)
	}
	return it.Error()
}
