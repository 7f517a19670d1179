package encoding

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/zstd"

	"github.com/colomdb/colom/internal/base/fault"
)

// zstdPageBytes is what one read of a row inflates. Larger pages gain little.
const zstdPageBytes = 128 << 10

// zstdColumn is a plain column whose bytes are compressed a page at a time. It
// hides that plain is Verbatim, as its heap is not the file's.
//
//	inflated bytes | for each page: heap bytes | offsets (Ints, one more than there are rows)
type zstdColumn struct{ rows *plain }

// zstdHeap is the inflated bytes.
type zstdHeap struct {
	source    Heap
	sizeBytes int
	// starts[i] is where page i lies in source, and the last where they end.
	starts []int
	cache  PageCache
	// own keeps the pages if there is no cache.
	own []atomic.Pointer[[]byte]
}

// The options are fixed and valid, so neither constructor can fail. The pages
// need no checksum of their own.
var (
	zstdEncoders = sync.Pool{New: func() any {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBetterCompression), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(zstdPageBytes), zstd.WithEncoderCRC(false), zstd.WithAllLitEntropyCompression(true))
		return e
	}}
	zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(2*zstdPageBytes))
		return d
	})
)

func worthZstd(f *stringFeatures) bool { return f.rows*(f.meanBytes+1) >= 128 }

func encodeZstd(_ *Encoder, o *Output, n nesting, rows *List) bool {
	encoder := zstdEncoders.Get().(*zstd.Encoder)
	defer zstdEncoders.Put(encoder)
	o.tag(tagZstd)
	o.count(len(rows.Data))
	for rest := rows.Data; len(rest) > 0; rest = rest[min(len(rest), zstdPageBytes):] {
		before := len(o.Heap)
		o.Heap = encoder.EncodeAll(rest[:min(len(rest), zstdPageBytes)], o.Heap)
		o.count(len(o.Heap) - before)
	}
	o.offsets(n, rows.Offsets)
	return true
}

func parseZstd(p *Parser, rows int) Strings {
	h := &zstdHeap{source: p.Heap, sizeBytes: p.Int(MaxEncodedBytes), cache: p.Pages, starts: []int{p.heapAt}}
	for at := 0; at < h.sizeBytes; at += zstdPageBytes {
		p.claimHeap()
		h.starts = append(h.starts, p.heapAt)
	}
	if p.charge(16 * len(h.starts)); h.cache == nil {
		h.own = make([]atomic.Pointer[[]byte], len(h.starts))
	}
	return zstdColumn{&plain{heap: h, offsets: p.Ints(rows + 1), sizeBytes: h.sizeBytes}}
}

func (c zstdColumn) Append(dst []byte, row int) []byte { return c.rows.Append(dst, row) }

func (c zstdColumn) Decode(from, n int, scratch *Scratch) List {
	return c.rows.Decode(from, n, scratch)
}

func (zstdColumn) String() string { return "zstd" }

func (h *zstdHeap) page(n int) []byte {
	if h.cache != nil {
		if data := h.cache.Load(h.starts[n]); data != nil {
			return data
		}
	} else if data := h.own[n].Load(); data != nil {
		return *data
	}
	sizeBytes := min(h.sizeBytes-n*zstdPageBytes, zstdPageBytes)
	data, err := zstdDecoder().DecodeAll(h.source.View(h.starts[n], h.starts[n+1]-h.starts[n]), make([]byte, 0, sizeBytes))
	if err != nil || len(data) != sizeBytes {
		fault.Malformed(errors.Join(errors.New("a zstd page does not inflate to its size"), err))
	}
	if h.cache != nil {
		h.cache.Store(h.starts[n], data)
	} else {
		h.own[n].Store(&data)
	}
	return data
}

func (h *zstdHeap) View(offset, sizeBytes int) []byte {
	if within := offset % zstdPageBytes; sizeBytes > 0 && within+sizeBytes <= zstdPageBytes {
		return h.page(offset / zstdPageBytes)[within:][:sizeBytes]
	}
	return h.Append(make([]byte, 0, sizeBytes), offset, sizeBytes)
}

func (h *zstdHeap) Append(dst []byte, offset, sizeBytes int) []byte {
	for sizeBytes > 0 {
		n := min(sizeBytes, zstdPageBytes-offset%zstdPageBytes)
		dst, offset, sizeBytes = append(dst, h.page(offset / zstdPageBytes)[offset%zstdPageBytes:][:n]...), offset+n, sizeBytes-n
	}
	return dst
}
