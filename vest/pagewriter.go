package vest

import (
	"encoding/binary"
	"io"

	"github.com/colomdb/colom/internal/base/wire"
)

// pageWriter counts what passes through it and takes the checksum of each page.
// The first error sticks.
type pageWriter struct {
	out     io.Writer
	offset  int64
	sums    []byte
	partial uint32 // the checksum of the unfinished page so far
	err     error
}

func (w *pageWriter) write(data []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(data)
	}
	for len(data) > 0 {
		n := min(len(data), pageBytes-int(w.offset&(pageBytes-1)))
		w.partial = wire.Extend(w.partial, data[:n])
		w.offset += int64(n)
		data = data[n:]
		if w.offset&(pageBytes-1) == 0 {
			w.endPage()
		}
	}
}

func (w *pageWriter) endPage() {
	w.sums = binary.LittleEndian.AppendUint32(w.sums, w.partial)
	w.partial = 0
}

// finish writes the checksums and the trailer.
func (w *pageWriter) finish(footerOffset int64) error {
	if w.offset&(pageBytes-1) != 0 {
		w.endPage()
	}
	if w.err != nil {
		return w.err
	}
	t := trailer{footerOffset: footerOffset, checkedBytes: w.offset}
	_, w.err = w.out.Write(t.append(w.sums))
	return w.err
}
