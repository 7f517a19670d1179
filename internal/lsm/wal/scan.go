package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// Record is a valid record. Payload is good during the call that gets it.
type Record struct {
	Offset int64
	// DamageAt is where the invalid bytes just before the record start. It is
	// Offset if there are none.
	DamageAt int64
	// Synced is how much of the file was durable when the record was written.
	Synced int64
	Seq    uint64
	// Payload is empty in a seal and in the note of an epoch.
	Payload []byte
}

// Epoch returns the epoch that the record notes, or zero.
func (r *Record) Epoch() uint64 {
	if len(r.Payload) > 0 {
		return 0
	}
	return r.Seq
}

// IsSeal reports whether the record ends its file.
func (r *Record) IsSeal() bool { return len(r.Payload) == 0 && r.Seq == 0 }

// Scan gives a log's header to begin, and then visits every valid record, also those after damage.
func Scan(dir vfs.Dir, log layout.File, begin func(Start) error, visit func(Record) error) (err error) {
	f, err := dir.Open(log.Name())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	w := window{file: f}
	w.fileBytes, err = f.Size()
	if err != nil {
		return err
	}
	start, err := parseFileHeader(w.at(0, int(min(w.fileBytes, fileHeaderBytes))), log)
	if err != nil {
		return fault.InFile(dir.Path(log.Name()), err)
	}
	if w.err != nil {
		return w.err
	}
	if err := begin(start); err != nil {
		return err
	}
	var damageAt int64
	if start.Whole {
		damageAt = firstRecordAt(log)
	}
	for offset := firstRecordAt(log); ; {
		data := w.at(offset, headerBytes)
		if data == nil {
			return w.err
		}
		if binary.LittleEndian.Uint64(data) == 0 { // no check is zero: skip unused space fast
			offset += 5
			continue
		}
		h, ok := parseHeader((*[headerBytes]byte)(data), salt(log), offset)
		var payload []byte
		if ok && h.payloadBytes <= entry.MaxBatchBytes {
			payload = w.at(offset+headerBytes, int(h.payloadBytes))
		}
		if payload == nil || wire.Checksum(payload) != h.sum {
			offset++
			continue
		}
		if err := visit(Record{offset, damageAt, int64(h.synced), h.seq, payload}); err != nil {
			return err
		}
		offset += headerBytes + int64(len(payload))
		damageAt = offset
	}
}

// window reads a file through a buffer. The first error sticks.
type window struct {
	file      io.ReaderAt
	fileBytes int64
	start     int64
	data      []byte
	err       error
}

// at returns a range, or nil if it reaches past the end or cannot be read.
func (w *window) at(offset int64, sizeBytes int) []byte {
	const bufferBytes = 256 << 10
	end := offset + int64(sizeBytes)
	if end > w.fileBytes || w.err != nil {
		return nil
	}
	if offset < w.start || end > w.start+int64(len(w.data)) {
		w.start = offset
		w.data = encoding.Sized(w.data, int(min(int64(max(sizeBytes, bufferBytes)), w.fileBytes-offset)))
		if _, err := w.file.ReadAt(w.data, offset); err != nil {
			w.err = fmt.Errorf("reading the log: %w", err)
			return nil
		}
	}
	return w.data[offset-w.start : end-w.start]
}
