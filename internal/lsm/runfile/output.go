package runfile

import (
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/sstable"
	"github.com/colomdb/colom/vest"
)

// Spec describes a run file to be written.
type Spec struct {
	Space      entry.Space
	Format     run.Format
	FilterBits int
	// BufferBytes is the size of each of a writer's few buffers. It is kept
	// between 128 KiB and 2 MiB.
	BufferBytes int
	// ForSize compresses the blocks of an SSTable.
	ForSize bool
	// The encodings that a VEST file is told to use, by name, or "".
	KeyEncoding, SequenceEncoding, ValueEncoding string
	// Schema, if not empty, is that of the table whose records the values are.
	Schema []byte
	// Predecessors is files whose data it takes over, and so perhaps their tables.
	Predecessors []run.Reader
}

// Output is a run file that is being written. It ends with Commit or Abort.
type Output struct {
	run.Writer
	dir    *Dir
	number uint64
	name   string
	sink   sink
}

// Create starts run file number. If the process dies before a manifest lists
// the file, the next open removes it.
func (d *Dir) Create(number uint64, spec Spec) (*Output, error) {
	o := &Output{dir: d, number: number, name: layout.File{Number: number, Tag: d.tag, Kind: layout.KindOf(spec.Format)}.Name()}
	var codec encoding.Codec
	if len(spec.Schema) > 0 {
		var err error
		if codec, err = record.NewCodec(spec.Schema); err != nil {
			return nil, err
		}
	}
	file, err := d.files.Create(o.name)
	if err != nil {
		return nil, err
	}
	// A power of two, so that chunks are aligned.
	o.sink.file, o.sink.chunkBytes = file, 1<<(bits.Len(uint(min(max(spec.BufferBytes, minChunkBytes), maxChunkBytes)))-1)
	if spec.Format == run.SSTable {
		o.Writer = sstable.NewWriter(&o.sink, runopt.SSTableWriter{Space: spec.Space, FilterBits: spec.FilterBits, Compress: spec.ForSize})
	} else {
		o.Writer = vest.NewWriter(&o.sink, runopt.VESTWriter{
			Space: spec.Space, FilterBits: spec.FilterBits, SectionBytes: o.sink.chunkBytes / 2, Compact: spec.Format == run.CompactVEST,
			KeyEncoding: spec.KeyEncoding, SequenceEncoding: spec.SequenceEncoding, ValueEncoding: spec.ValueEncoding, Predecessors: spec.Predecessors,
			Codec: codec,
		})
	}
	return o, nil
}

// Commit finishes the file, syncs it and opens it. On error it removes it.
func (o *Output) Commit(tombstones []entry.Tombstone) (*tree.File, error) {
	_, err := o.Finish(tombstones)
	if err == nil {
		err = o.sink.sync()
	}
	o.Close()
	var f *tree.File
	if err = errors.Join(err, o.sink.close()); err == nil {
		f, err = o.dir.openWarm(o.name)
	}
	if err != nil {
		o.dir.remove(o.name)
		return nil, err
	}
	f.Number, f.Tag = o.number, o.dir.tag
	return f, nil
}

func (d *Dir) openWarm(name string) (*tree.File, error) {
	f, err := d.Open(name)
	if err != nil {
		return nil, err
	}
	if warmer, ok := f.Reader.(run.Warmer); ok {
		if err := warmer.Warm(); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return f, nil
}

// Abort removes the file.
func (o *Output) Abort() {
	o.Close()
	_ = o.sink.close()
	o.dir.remove(o.name)
}

// Discard closes and removes files that no manifest has listed.
func (d *Dir) Discard(files []*tree.File) {
	for _, f := range files {
		_ = f.Close()
		d.remove(f.Name())
	}
}

// remove leaves a file that it cannot remove to the next open.
func (d *Dir) remove(name string) { _ = d.files.Remove(name) }
