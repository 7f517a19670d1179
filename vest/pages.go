package vest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
)

const (
	pageShift = 12
	pageBytes = 1 << pageShift
	sumBytes  = 4

	// maxCachedBytes is the longest read that goes through the cache page by
	// page; a longer one is cheaper as one call, and would push out much.
	maxCachedBytes = 2 * pageBytes
)

func pageCount(sizeBytes int64) int64 { return (sizeBytes + pageBytes - 1) >> pageShift }

// pages hands out a file's bytes, checked. It reads from a mapping, or with
// pread through the cache. Its methods report failure through package fault.
//
// All readers of the file share it. It has no lock: after the file is opened, only the
// atomics and the two tables change, and a table has a lock of its own.
type pages struct {
	// mapped is the whole file, or nil. Bit n of checked is set once page n
	// of it has passed its checksum.
	mapped  []byte
	checked []atomic.Uint32
	// cold says that pages have lately had to come from the disk. fastChecks
	// counts those since then that did not.
	cold       atomic.Bool
	fastChecks atomic.Int32

	checkedBytes int64
	file         *vfs.PooledFile
	mapping      vfs.Mapping
	registered   *fault.Mapping
	cache        *cache.Cache
	// cached holds data pages by number, and pages of checksums below zero.
	cached cache.Table
	// inflated holds compressed pages of columns, inflated, by their offset.
	inflated cache.Table
}

// view returns a range. Each page of a mapping is checked the first time only.
//
// A page's bit is set after its check has passed, and a check that fails does not return.
// So whoever sees the bit may use the page. Two readers that both miss it both check the
// page, which only costs time.
func (p *pages) view(offset int64, sizeBytes int) []byte {
	if p.mapped == nil {
		return p.viewUnmapped(offset, sizeBytes)
	}
	end := offset + int64(sizeBytes)
	for n := offset >> pageShift; n<<pageShift < end; n++ {
		group := &p.checked[n>>5]
		bit := uint32(1) << (n & 31)
		if group.Load()&bit == 0 {
			p.checkFirst(n, end)
			group.Or(bit)
		}
	}
	return p.mapped[offset:end:end]
}

func (p *pages) viewUnmapped(offset int64, sizeBytes int) []byte {
	within := int(offset & (pageBytes - 1))
	switch {
	case within+sizeBytes <= pageBytes:
		return p.cachedPage(offset >> pageShift)[within:][:sizeBytes:sizeBytes]
	case sizeBytes <= maxCachedBytes:
		return p.appendTo(make([]byte, 0, sizeBytes), offset, sizeBytes)
	}
	return p.fresh(offset, sizeBytes, new([]byte))
}

// appendTo appends a range to dst.
func (p *pages) appendTo(dst []byte, offset int64, sizeBytes int) []byte {
	if p.mapped != nil {
		return append(dst, p.view(offset, sizeBytes)...)
	}
	if sizeBytes > maxCachedBytes {
		buffer := rowBuffers.Get().(*[]byte)
		dst = append(dst, p.fresh(offset, sizeBytes, buffer)...)
		rowBuffers.Put(buffer)
		return dst
	}
	for sizeBytes > 0 {
		piece := p.cachedPage(offset >> pageShift)[offset&(pageBytes-1):]
		piece = piece[:min(len(piece), sizeBytes)]
		dst = append(dst, piece...)
		offset += int64(len(piece))
		sizeBytes -= len(piece)
	}
	return dst
}

// fresh returns a range, checked now whatever was checked before. The result
// lies in the mapping or in *buffer.
func (p *pages) fresh(offset int64, sizeBytes int, buffer *[]byte) []byte {
	end := offset + int64(sizeBytes)
	first := offset >> pageShift
	limit := pageCount(end)
	if p.mapped != nil {
		for n := first; n < limit; n++ {
			p.checkMapped(n)
		}
		return p.mapped[offset:end:end]
	}
	start := first << pageShift
	*buffer = encoding.Sized(*buffer, int(min(limit<<pageShift, p.checkedBytes)-start))
	p.read(*buffer, start)
	rest := *buffer
	for n := first; n < limit; n++ {
		page := rest[:min(len(rest), pageBytes)]
		p.check(n, page, p.cachedSum(n))
		rest = rest[len(page):]
	}
	return (*buffer)[offset-start : end-start : end-start]
}

func (p *pages) checkMapped(n int64) {
	start := n << pageShift
	page := p.mapped[start:min(start+pageBytes, p.checkedBytes)]
	sum := p.mapped[p.checkedBytes+n*sumBytes:]
	p.check(n, page, sum)
}

// check needs no checksum of the checksums: a damaged one fails its page.
func (p *pages) check(n int64, page, sum []byte) {
	if wire.Checksum(page) != binary.LittleEndian.Uint32(sum) {
		fault.Malformed(fmt.Errorf("the page at offset %d fails its checksum", n<<pageShift))
	}
}

// cachedPage returns page n. A page enters the cache after its check, so a hit needs none.
// Two readers that miss at once each use their own copy, and the cache keeps the first.
func (p *pages) cachedPage(n int64) []byte {
	page := p.cached.Load(n)
	if page == nil {
		page = make([]byte, min(pageBytes, p.checkedBytes-n<<pageShift))
		p.read(page, n<<pageShift)
		p.check(n, page, p.cachedSum(n))
		p.cached.Store(p.cache, n, page)
	}
	return page
}

// cachedSum returns bytes that start with the checksum of page n.
func (p *pages) cachedSum(n int64) []byte {
	group := n * sumBytes >> pageShift
	sums := p.cached.Load(^group)
	if sums == nil {
		sums = make([]byte, min(pageBytes, pageCount(p.checkedBytes)*sumBytes-group<<pageShift))
		p.read(sums, p.checkedBytes+group<<pageShift)
		p.cached.Store(p.cache, ^group, sums)
	}
	return sums[n*sumBytes&(pageBytes-1):]
}

func (p *pages) read(dst []byte, offset int64) {
	_, err := p.file.ReadAt(dst, offset)
	if errors.Is(err, io.EOF) {
		fault.Malformed(fmt.Errorf("the file ends before offset %d", offset+int64(len(dst))))
	}
	if err != nil {
		fault.Raise(err)
	}
}
