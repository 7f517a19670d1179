package migrate

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/colomdb/colom/internal/base/display"
)

// A visitor is shown an entry, whose slices are good until it returns.
type visitor func(key, value []byte) error

// A scanner shows a visitor all the entries of a store in key order, and stops
// at the first error.
type scanner func(visitor) error

// Digest sums up the contents of a store.
type Digest struct {
	Keys int64
	// SizeBytes is the size of the keys and values.
	SizeBytes int64
	// Checksum is XXH3 over the entries in key order, each with its two lengths.
	Checksum uint64
}

func (d Digest) String() string {
	return fmt.Sprintf("%s, %s, checksum %016x", display.Plural(d.Keys, "key", "keys"), display.Size(d.SizeBytes), d.Checksum)
}

// digest runs a scan and hands each entry on to next, unless that is nil. Now
// and then it looks at ctx, and tells tick how many keys it has seen.
func digest(ctx context.Context, scan scanner, next visitor, tick func(keys int64)) (Digest, error) {
	const tickBytes = 1 << 20
	var (
		d         Digest
		lengths   [8]byte
		untilTick int
	)
	hash := xxh3.New()
	err := scan(func(key, value []byte) error {
		if untilTick <= 0 {
			untilTick = tickBytes
			tick(d.Keys)
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		untilTick -= len(lengths) + len(key) + len(value)
		d.Keys++
		d.SizeBytes += int64(len(key) + len(value))
		binary.LittleEndian.PutUint64(lengths[:], uint64(len(key))<<32|uint64(len(value)))
		for _, part := range [...][]byte{lengths[:], key, value} {
			_, _ = hash.Write(part) // a hash takes every write
		}
		if next == nil {
			return nil
		}
		return next(key, value)
	})
	d.Checksum = hash.Sum64()
	return d, err
}
