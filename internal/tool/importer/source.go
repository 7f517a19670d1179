package importer

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// Source is where rows come from.
type Source struct {
	name   string
	stream io.Reader
}

// File is the file at path, which may be a named pipe.
func File(path string) Source { return Source{name: path} }

// Stream is what r holds. Messages call it name.
func Stream(name string, r io.Reader) Source { return Source{name: name, stream: r} }

// Input is a source that can be read more than once.
type Input struct {
	name      string
	file      *os.File
	sizeBytes int64
	gzipped   bool
	// leftover is a temporary file that could not be removed while it is open.
	leftover string
}

// Open opens a source, and copies a stream to a temporary file. It needs no
// store, so a program that feeds the stream can have the store until it is done.
func Open(ctx context.Context, source Source) (*Input, error) {
	in := &Input{name: source.name}
	if err := in.open(ctx, source); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	if err := in.inspect(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", in.name, err), in.Close())
	}
	return in, nil
}

func (in *Input) open(ctx context.Context, source Source) error {
	if source.stream != nil {
		return in.spool(ctx, func() (io.ReadCloser, error) { return io.NopCloser(source.stream), nil })
	}
	info, err := os.Stat(source.name)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", source.name, errors.Unwrap(err))
	case info.IsDir():
		return fmt.Errorf("%s is a directory, not a file", source.name)
	case !info.Mode().IsRegular():
		return in.spool(ctx, func() (io.ReadCloser, error) { return os.Open(source.name) })
	}
	in.sizeBytes = info.Size()
	in.file, err = os.Open(source.name)
	return err
}

// spool makes a temporary copy of a stream the input, in place of any earlier one.
func (in *Input) spool(ctx context.Context, open func() (io.ReadCloser, error)) error {
	file, err := os.CreateTemp("", "colom-import-")
	if err != nil {
		return fmt.Errorf("%s needs a temporary copy; TMPDIR says where: %w", in.name, err)
	}
	copied := Input{name: in.name, file: file}
	if os.Remove(file.Name()) != nil {
		copied.leftover = file.Name()
	}
	// Nothing interrupts the opening or reading of a pipe, so that is left behind.
	var sizeBytes int64
	done := make(chan error, 1)
	go func() {
		stream, err := open()
		if err == nil {
			sizeBytes, err = io.Copy(file, stream)
			_ = stream.Close() // it was only read
		}
		done <- err
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return errors.Join(fmt.Errorf("copying %s to a temporary file: %w", in.name, err), copied.Close())
	}
	err = in.Close()
	*in, in.sizeBytes = copied, sizeBytes
	return err
}

// foreign lists the marks of files that are mistaken for text.
var foreign = []struct{ mark, problem string }{
	{"PK\x03\x04", "it is a zip archive or an .xlsx workbook; unpack it, or save it as CSV"},
	{"\xd0\xcf\x11\xe0", "it is an .xls workbook; save it as CSV"},
	{"\x28\xb5\x2f\xfd", "it is compressed with zstd; pipe it in through zstd -dc"},
	{"\xfd7zXZ\x00", "it is compressed with xz; pipe it in through xz -dc"},
	{"BZh91AY&SY", "it is compressed with bzip2; pipe it in through bzip2 -dc"},
	{"\x1f\x8b", "it is gzipped twice; pipe it in through gzip -dc"},
	{"SQLite format 3\x00", "it is an SQLite database; export a table as CSV"},
	{"ARROW1\x00\x00", "it is an Arrow file; save it as Parquet"},
	{"%PDF-", "it is a PDF document"},
}

// inspect looks at the first bytes, and unpacks Parquet, which is read out of order.
func (in *Input) inspect(ctx context.Context) error {
	head, err := in.head(ctx)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		in.gzipped = true
		head, err = in.head(ctx)
	}
	if err != nil {
		return err
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.mark)) {
			return errors.New(f.problem)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" && bytes.IndexByte(head, 0) >= 0 {
		return errors.New("it is a tar archive; unpack it")
	}
	if !in.gzipped || !isParquet(head) {
		return nil
	}
	unpacked, err := in.read(ctx, nil)
	if err != nil {
		return err
	}
	return in.spool(ctx, func() (io.ReadCloser, error) { return io.NopCloser(unpacked), nil })
}

// head returns the first bytes of the content.
func (in *Input) head(ctx context.Context) ([]byte, error) {
	content, err := in.read(ctx, nil)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(content, 512))
}

// read returns the content from its start. progress may be nil.
func (in *Input) read(ctx context.Context, progress func(done, total int64)) (io.Reader, error) {
	raw := &watchedFile{ctx: ctx, file: io.NewSectionReader(in.file, 0, in.sizeBytes), progress: progress}
	if !in.gzipped {
		return raw, nil
	}
	unpacked, err := gzip.NewReader(bufio.NewReaderSize(raw, 64<<10))
	return gzipStream{unpacked}, gzipError(err)
}

// Close releases the file, and removes it if it is a temporary copy.
func (in *Input) Close() error {
	if in.file == nil {
		return nil
	}
	err := in.file.Close()
	if in.file = nil; in.leftover != "" {
		err = errors.Join(err, os.Remove(in.leftover))
	}
	return err
}

// watchedFile reports how far it has been read, and stops when ctx ends.
type watchedFile struct {
	ctx      context.Context
	file     *io.SectionReader
	progress func(done, total int64)
	done     int64
}

func (f *watchedFile) Read(p []byte) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := f.file.Read(p)
	if f.done += int64(n); f.progress != nil && n > 0 {
		f.progress(f.done, f.file.Size())
	}
	return n, err
}

type gzipStream struct{ unpacked *gzip.Reader }

func (s gzipStream) Read(p []byte) (int, error) {
	n, err := s.unpacked.Read(p)
	return n, gzipError(err)
}

func gzipError(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("its gzip data is damaged or cut off: %w", err)
}
