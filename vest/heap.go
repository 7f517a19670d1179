package vest

import (
	"github.com/colomdb/colom/internal/column/encoding"
)

// heap is the bulk of a section's tails or values. It is read and checked only
// where it is used, unless it has been loaded whole.
type heap struct {
	// pages is nil if the heap is in loaded.
	pages     *pages
	offset    int64
	sizeBytes int
	loaded    []byte
}

func (h *heap) View(offset, sizeBytes int) []byte {
	switch {
	case h.pages == nil:
		return h.loaded[offset:][:sizeBytes:sizeBytes]
	case sizeBytes == 0:
		return []byte{}
	}
	return h.pages.view(h.offset+int64(offset), sizeBytes)
}

func (h *heap) Append(dst []byte, offset, sizeBytes int) []byte {
	if h.pages == nil || sizeBytes == 0 {
		return append(dst, h.View(offset, sizeBytes)...)
	}
	return h.pages.appendTo(dst, h.offset+int64(offset), sizeBytes)
}

// Load implements encoding.PageCache.
func (h *heap) Load(offset int) []byte { return h.pages.inflated.Load(h.offset + int64(offset)) }

// Store implements encoding.PageCache.
func (h *heap) Store(offset int, page []byte) {
	h.pages.inflated.Store(h.pages.cache, h.offset+int64(offset), page)
}

// source sets the size of the heap, and returns it as a parser of columns wants it.
func (h *heap) source(sizeBytes int, r *reader) encoding.Source {
	h.sizeBytes = sizeBytes
	source := encoding.Source{Heap: h, HeapBytes: sizeBytes, Tables: r.tables, Strict: r.audit.strict}
	if h.pages != nil {
		source.Pages = h
	}
	return source
}
