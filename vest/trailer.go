package vest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

const (
	magic         = "CoLoMVST"
	formatVersion = 1
	trailerBytes  = 32
)

// HasMagic reports whether a file that ends in tail is a VEST file.
func HasMagic(tail []byte) bool { return bytes.HasSuffix(tail, []byte(magic)) }

// trailer ends a file:
//
//	footer offset (8) | checked bytes (8) | version (4) | CRC32C of those (4) | magic (8)
//
// The page checksums start at checkedBytes, and cover all that is before them.
type trailer struct{ footerOffset, checkedBytes int64 }

func (t trailer) append(dst []byte) []byte {
	start := len(dst)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(t.footerOffset))
	dst = binary.LittleEndian.AppendUint64(dst, uint64(t.checkedBytes))
	dst = binary.LittleEndian.AppendUint32(dst, formatVersion)
	dst = binary.LittleEndian.AppendUint32(dst, wire.Checksum(dst[start:]))
	return append(dst, magic...)
}

func parseTrailer(data []byte, fileBytes int64) (trailer, error) {
	if !HasMagic(data) || wire.Checksum(data[:20]) != binary.LittleEndian.Uint32(data[20:]) {
		return trailer{}, errors.New("the trailer fails its checksum")
	}
	if version := binary.LittleEndian.Uint32(data[16:]); version != formatVersion {
		return trailer{}, fault.Unknown("VEST format version", uint64(version))
	}
	t := trailer{
		footerOffset: int64(binary.LittleEndian.Uint64(data)),
		checkedBytes: int64(binary.LittleEndian.Uint64(data[8:])),
	}
	if t.footerOffset < 0 || t.footerOffset >= t.checkedBytes || t.checkedBytes > fileBytes ||
		t.checkedBytes-t.footerOffset > math.MaxInt ||
		t.checkedBytes+sumBytes*pageCount(t.checkedBytes)+trailerBytes != fileBytes {
		return trailer{}, errors.New("the trailer does not match the file's size")
	}
	return t, nil
}
