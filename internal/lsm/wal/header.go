package wal

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/lsm/layout"
)

const (
	magic         = "CoLoMWAL"
	formatVersion = 2
	// preambleBytes is the part of a file's header that every version has, and all that version 1 has.
	preambleBytes   = 16
	fileHeaderBytes = preambleBytes + 4*8 + 4
)

// fileHeader returns the start of a log. previous is the number of the writer's log before it, or zero.
func fileHeader(name layout.File, previous uint64) []byte {
	header := binary.LittleEndian.AppendUint32([]byte(magic), formatVersion)
	header = binary.LittleEndian.AppendUint32(header, wire.Checksum(header))
	for _, word := range []uint64{name.Tag.Store, name.Tag.Writer, name.Number, previous} {
		header = binary.LittleEndian.AppendUint64(header, word)
	}
	return binary.LittleEndian.AppendUint32(header, wire.Checksum(header[preambleBytes:]))
}

// firstRecordAt returns the size of the header that a file of this name has.
func firstRecordAt(name layout.File) int64 {
	if name.Tag == (layout.Tag{}) {
		return preambleBytes
	}
	return fileHeaderBytes
}

// salt binds records to their file. In format 1 it is the file's number.
func salt(name layout.File) uint64 { return name.Number ^ name.Tag.Writer }

// Start is what a log's header says.
type Start struct {
	// Whole is false if the header is damaged, or never reached the disk.
	Whole bool
	// Previous is the number of the log that the same writer had before this one, or zero.
	Previous uint64
	// Other, if not nil, says that the header is that of another log. After a power cut, some
	// file systems show the old contents of a block that was never synced.
	Other error
}

// parseFileHeader takes up to fileHeaderBytes from the start of a file. It returns an error
// for a newer version.
func parseFileHeader(data []byte, name layout.File) (Start, error) {
	if len(data) < preambleBytes || string(data[:len(magic)]) != magic || !checked(data[:preambleBytes]) {
		return Start{}, nil
	}
	switch version := binary.LittleEndian.Uint32(data[len(magic):]); {
	case version == 1 && name.Tag == (layout.Tag{}):
		return Start{Whole: true}, nil
	case version == 1:
		return Start{Other: errors.New("it holds another log, of format 1")}, nil
	case version != formatVersion:
		return Start{}, fault.Unknown("log format version", uint64(version))
	}
	if len(data) < fileHeaderBytes || !checked(data[preambleBytes:]) {
		return Start{}, nil
	}
	r := wire.NewReader(data[preambleBytes:])
	own := layout.File{Tag: layout.Tag{Store: r.Word(), Writer: r.Word()}, Number: r.Word(), Kind: layout.Log}
	if own != name {
		return Start{Other: fmt.Errorf("it holds another log, %s", own.Name())}, nil
	}
	return Start{Whole: true, Previous: r.Word()}, nil
}

// checked reports whether data ends with the checksum of the rest.
func checked(data []byte) bool {
	body := len(data) - 4
	return wire.Checksum(data[:body]) == binary.LittleEndian.Uint32(data[body:])
}
