package migrate

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/syndtr/goleveldb/leveldb/util"
)

// A block of a table is followed by a trailer, whose checksum covers both:
//
//	compression method 1 | checksum 4
const (
	blockTrailerBytes = 5

	methodNone   = 0
	methodSnappy = 1
	methodZstd   = 2 // or zlib, in Minecraft's fork
	zstdMagic    = "\x28\xb5\x2f\xfd"
)

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(math.MaxInt32))
})

// unpackedTable shows goleveldb, which knows no zstd, a table whose blocks are not
// compressed. goleveldb looks for the footer at the size that the manifest gives,
// and reads each block in one call, wherever its handle points. So the footer keeps
// its place, and the blocks get places beyond the end of the file.
type unpackedTable struct {
	stored *io.SectionReader
	// Both maps are by the offset that goleveldb asks for.
	dataBlocks map[int64]blockHandle // in stored
	made       map[int64][]byte      // the footer, the index and an empty metaindex
}

func newUnpackedTable(stored *io.SectionReader, footer tableFooter) (*unpackedTable, error) {
	t := &unpackedTable{stored: stored, dataBlocks: map[int64]blockHandle{}, made: map[int64][]byte{}}
	free := stored.Size()
	place := func(block []byte) blockHandle {
		handle := blockHandle{free, int64(len(block))}
		free += handle.length + blockTrailerBytes
		return handle
	}
	oldIndex, err := t.readBlock(footer.index)
	if err != nil {
		return nil, err
	}
	var index blockBuilder
	err = eachIndexEntry(oldIndex, stored.Size(), func(key []byte, old blockHandle) error {
		block, err := t.readBlock(old)
		if err != nil {
			return err
		}
		handle := place(block)
		t.dataBlocks[handle.offset] = old
		index.add(key, handle.appendTo(nil))
		return nil
	})
	if err != nil {
		return nil, err
	}

	var handles []byte
	for _, block := range [][]byte{new(blockBuilder).finish(), index.finish()} {
		handle := place(block)
		t.made[handle.offset] = withTrailer(block)
		handles = handle.appendTo(handles)
	}
	newFooter := make([]byte, footerBytes)
	copy(newFooter, handles)
	copy(newFooter[footerBytes-magicBytes:], footer.magic)
	t.made[stored.Size()-footerBytes] = newFooter
	return t, nil
}

func (t *unpackedTable) ReadAt(p []byte, offset int64) (int, error) {
	data := t.made[offset]
	if handle, ok := t.dataBlocks[offset]; ok {
		block, err := t.readBlock(handle)
		if err != nil {
			return 0, err
		}
		data = withTrailer(block)
	}
	if len(data) != len(p) {
		return 0, errors.New("the table's size is not the one in the manifest, or it changed while it was read")
	}
	return copy(p, data), nil
}

// readBlock checks a stored block, and returns it decompressed.
func (t *unpackedTable) readBlock(handle blockHandle) ([]byte, error) {
	data := make([]byte, handle.length+blockTrailerBytes)
	if _, err := t.stored.ReadAt(data, handle.offset); err != nil {
		return nil, fmt.Errorf("the block at byte %d: %w", handle.offset, err)
	}
	block, method := data[:handle.length], data[handle.length]
	switch {
	case util.NewCRC(data[:handle.length+1]).Value() != binary.LittleEndian.Uint32(data[handle.length+1:]):
		return nil, fmt.Errorf("the block at byte %d is damaged", handle.offset)
	case method == methodNone:
		return block, nil
	case method == methodSnappy:
		return snappy.Decode(nil, block)
	case method == methodZstd && bytes.HasPrefix(block, []byte(zstdMagic)):
		decoder, err := zstdDecoder()
		if err != nil {
			return nil, err
		}
		return decoder.DecodeAll(block, nil)
	}
	return nil, fmt.Errorf("it is not damaged, but has the compression method %d of a fork of LevelDB, such as Minecraft's zlib; "+
		"colom reads Snappy and zstd, so have that fork copy the keys to a store without compression", method)
}

func withTrailer(block []byte) []byte {
	block = append(block, methodNone)
	return binary.LittleEndian.AppendUint32(block, util.NewCRC(block).Value())
}

// A block is entries, then the offsets of those that share no bytes with the key
// before them, then the count of those offsets. Offsets and count have 4 bytes each.
// An entry is three varints and two strings:
//
//	shared bytes | other bytes | value bytes | rest of the key | value
type blockBuilder struct{ entries, restarts []byte }

func (b *blockBuilder) add(key, value []byte) {
	b.restarts = binary.LittleEndian.AppendUint32(b.restarts, uint32(len(b.entries)))
	for _, n := range []int{0, len(key), len(value)} {
		b.entries = binary.AppendUvarint(b.entries, uint64(n))
	}
	b.entries = append(b.entries, key...)
	b.entries = append(b.entries, value...)
}

func (b *blockBuilder) finish() []byte {
	if b.restarts == nil {
		b.restarts = make([]byte, 4) // even an empty block has one
	}
	return binary.LittleEndian.AppendUint32(append(b.entries, b.restarts...), uint32(len(b.restarts)/4))
}

// eachIndexEntry shows visit the key and the handle of each data block.
func eachIndexEntry(index []byte, tableBytes int64, visit func(key []byte, handle blockHandle) error) error {
	errMalformed := errors.New("the index is malformed")
	if len(index) < 4 {
		return errMalformed
	}
	restarts := int64(binary.LittleEndian.Uint32(index[len(index)-4:]))
	entryBytes := int64(len(index)) - 4*(restarts+1)
	if entryBytes < 0 {
		return errMalformed
	}
	var key []byte
	for entries := bytes.NewBuffer(index[:entryBytes]); entries.Len() > 0; {
		shared, errShared := binary.ReadUvarint(entries)
		other, errOther := binary.ReadUvarint(entries)
		valueBytes, errValue := binary.ReadUvarint(entries)
		if errors.Join(errShared, errOther, errValue) != nil || shared > uint64(len(key)) || max(other, valueBytes) > uint64(entries.Len()) {
			return errMalformed
		}
		key = append(key[:shared], entries.Next(int(other))...)
		handle, ok := readHandle(bytes.NewReader(entries.Next(int(valueBytes))), tableBytes)
		if !ok {
			return errMalformed
		}
		if err := visit(key, handle); err != nil {
			return err
		}
	}
	return nil
}
