package sstable

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/cockroachdb/pebble/v2/sstable/block"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/run"
)

const (
	formatVersion = 1
	// magic is RocksDB's for a block-based table.
	magic       = "\xf7\xcf\xf4\x85\xb7\x41\xe2\x88"
	footerBytes = 53
	sealBytes   = 20
)

// HasMagic reports whether tail, the last 8 bytes of a file, marks an SSTable.
func HasMagic(tail []byte) bool { return string(tail) == magic }

// tail is what follows a file's body. The summary is
//
//	| compressed: 1 | filter kind: 1 | data bytes | filter bytes | Info | tombstones |
//
// with sizes as varints, and the seal is five little-endian words of 4 bytes:
//
//	| CRC | version | summary bytes | CRC of summary | CRC of body |
//
// The first CRC32C covers the rest of the seal and Pebble's footer. It and the
// version keep their places in every version.
type tail struct {
	info       run.Info
	tombstones []entry.Tombstone
	compressed bool
	filterKind filterKind
	// dataBytes is where the data blocks end and the filter block starts.
	dataBytes int64
	// filterBytes leaves out the block's trailer.
	filterBytes int64
	bodyBytes   int64
	bodyCRC     uint32
	footer      [footerBytes]byte
}

func (t *tail) encode() ([]byte, error) {
	summary := []byte{0, byte(t.filterKind)}
	if t.compressed {
		summary[0] = 1
	}
	summary = binary.AppendUvarint(summary, uint64(t.dataBytes))
	summary = binary.AppendUvarint(summary, uint64(t.filterBytes))
	summary = run.AppendTombstones(t.info.Append(summary), t.tombstones)
	if int64(len(summary)) > math.MaxInt32 {
		return nil, errors.New("the range tombstones of one file take more than 2 GiB")
	}
	var sealed []byte
	for _, word := range []uint32{formatVersion, uint32(len(summary)), wire.Checksum(summary), t.bodyCRC} {
		sealed = binary.LittleEndian.AppendUint32(sealed, word)
	}
	sealed = append(sealed, t.footer[:]...)
	return append(binary.LittleEndian.AppendUint32(summary, wire.Checksum(sealed)), sealed...), nil
}

func readTail(file *vfs.PooledFile) (*tail, error) {
	end := make([]byte, sealBytes+footerBytes)
	sealAt := file.Size() - int64(len(end))
	if sealAt < 0 {
		return nil, fault.Corrupt(file.Path(), fmt.Errorf("%d bytes are too few for an SSTable", file.Size()))
	}
	if err := readFull(file, end, sealAt); err != nil {
		return nil, err
	}
	t := &tail{footer: [footerBytes]byte(end[sealBytes:])}
	summaryCRC, err := t.parseSeal(end, sealAt)
	if err != nil {
		return nil, fault.InFile(file.Path(), err)
	}
	summary := make([]byte, sealAt-t.bodyBytes)
	if err := readFull(file, summary, t.bodyBytes); err != nil {
		return nil, err
	}
	if wire.Checksum(summary) != summaryCRC {
		return nil, fault.Corrupt(file.Path(), errors.New("the summary fails its checksum"))
	}
	if err := t.parseSummary(wire.NewReader(summary)); err != nil {
		return nil, fault.InFile(file.Path(), err)
	}
	return t, nil
}

// parseSeal reads end, which is the seal and the footer.
func (t *tail) parseSeal(end []byte, sealAt int64) (summaryCRC uint32, err error) {
	word := func(i int) uint32 { return binary.LittleEndian.Uint32(end[4*i:]) }
	switch {
	case !HasMagic(end[len(end)-len(magic):]):
		return 0, errors.New("the file does not end like an SSTable; it may have been cut short")
	case word(0) != wire.Checksum(end[4:]):
		return 0, errors.New("the footer fails its checksum, or another program wrote this SSTable")
	case word(1) != formatVersion:
		return 0, fault.Unknown("SSTable format version", uint64(word(1)))
	case int64(word(2)) > min(sealAt, math.MaxInt32):
		return 0, errors.New("the summary is longer than the file")
	}
	t.bodyBytes, t.bodyCRC = sealAt-int64(word(2)), word(4)
	return word(3), nil
}

func (t *tail) parseSummary(r *wire.Reader) error {
	compression, filter := r.Byte(), filterKind(r.Byte())
	if compression > 1 {
		return fault.Unknown("SSTable compression", uint64(compression))
	}
	if filter > bloomFilter {
		return fault.Unknown("SSTable filter kind", uint64(filter))
	}
	t.compressed, t.filterKind = compression == 1, filter
	t.dataBytes = int64(r.UintUpTo(uint64(t.bodyBytes)))
	t.filterBytes = int64(r.UintUpTo(uint64(t.bodyBytes - t.dataBytes)))
	t.info, t.tombstones = run.ReadInfo(r), run.ReadTombstones(r)
	return r.Err()
}

// columns divides a file of sizeBytes among its parts.
func (t *tail) columns(sizeBytes int64) []run.Column {
	rows, filter := "rows", run.Column{Name: "filter", Encoding: "none"}
	if t.compressed {
		rows = "rows+snappy"
	}
	if t.filterKind == bloomFilter {
		filter.Encoding, filter.SizeBytes = "bloom", t.filterBytes+block.TrailerLen
	}
	// After a byte, the footer points at the metaindex and the last index block.
	_, n := block.DecodeHandle(t.footer[1:])
	index, _ := block.DecodeHandle(t.footer[1+n:])
	indexEnd := int64(index.Offset + index.Length + block.TrailerLen)
	return []run.Column{
		{Name: "data", Encoding: rows, SizeBytes: t.dataBytes},
		{Name: "index", Encoding: rows, SizeBytes: indexEnd - t.dataBytes - filter.SizeBytes},
		filter,
		{Name: "meta", Encoding: "plain", SizeBytes: sizeBytes - indexEnd},
	}
}
