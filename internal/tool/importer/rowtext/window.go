package rowtext

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxRowBytes bounds a row, and with it a field, a line and a reader's memory.
const MaxRowBytes = 32 << 20

// WindowBytes is the size of a window until a row needs more.
const WindowBytes = 256 << 10

// ErrTooLong is a row that does not end within MaxRowBytes.
var ErrTooLong = fmt.Errorf("the row is longer than %d MiB", MaxRowBytes>>20)

// Window is the part of an input that has been read and not yet consumed. A
// reader parses a row from Data, and starts over after Fill if the row is cut off.
type Window struct {
	Data []byte
	// EOF says that Data runs to the end of the input.
	EOF bool

	in  io.Reader
	buf []byte
}

// NewWindow returns an empty window that first reads sizeBytes at a time.
func NewWindow(in io.Reader, sizeBytes int) *Window {
	return &Window{in: in, buf: make([]byte, sizeBytes)}
}

// Fill moves Data and at least doubles it, as far as the input and the limit
// allow, so that starting over takes linear time in all.
func (w *Window) Fill() error {
	if len(w.Data) >= MaxRowBytes {
		return ErrTooLong
	}
	if size := min(2*len(w.Data), MaxRowBytes); size > len(w.buf) {
		w.buf = make([]byte, size)
	}
	filled := copy(w.buf, w.Data)
	// io.ReadFull would report a short input and a cut-off gzip stream alike.
	var err error
	for filled < len(w.buf) && err == nil {
		var n int
		n, err = w.in.Read(w.buf[filled:])
		filled += n
	}
	w.Data = w.buf[:filled]
	if w.EOF = errors.Is(err, io.EOF); w.EOF {
		return nil
	}
	return err
}

// LineEnds counts the LFs, CRLFs and lone CRs in text.
func LineEnds(text []byte) int64 {
	count := bytes.Count(text, []byte{'\n'})
	if returns := bytes.Count(text, []byte{'\r'}); returns > 0 {
		count += returns - bytes.Count(text, []byte("\r\n"))
	}
	return int64(count)
}
