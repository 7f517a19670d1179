// Package runfile opens and creates run files of either format. It is the one
// place that knows which formats there are.
package runfile

import (
	"errors"
	"fmt"
	"io"
	iofs "io/fs"
	"math/bits"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/sstable"
	"github.com/colomdb/colom/vest"
)

const (
	// maxDescriptors is how many run files a store keeps open. Mapped files need none.
	maxDescriptors = 64
	// maxMappings is shared by all stores of the process, and well below the
	// 65,530 that Linux allows by default. Further files are read with pread.
	maxMappings = 16384
)

var mappings atomic.Int32

// Dir is the run files of one directory, and the caches that they share.
type Dir struct {
	files vfs.Dir
	// tag is that of new files.
	tag         layout.Tag
	mmap        bool
	descriptors *vfs.Pool
	cache       *cache.Cache
	blocks      *sstable.Cache
	// While SSTables are open, their block cache takes blockBytes of the budget.
	blockBytes int64
	sstables   atomic.Int32
}

// NewDir returns the runs in files, to be read with at most cacheBytes of memory. The
// caller keeps files open for as long as any run is.
func NewDir(files vfs.Dir, cacheBytes int64, mmap bool) *Dir {
	return NewDirWith(files, cache.New(cacheBytes), mmap)
}

// NewDirWith is NewDir with a cache that others may share.
func NewDirWith(files vfs.Dir, shared *cache.Cache, mmap bool) *Dir {
	cacheBytes := shared.LimitBytes()
	return &Dir{
		files:       files,
		mmap:        mmap && bits.UintSize == 64, // mappings would crowd out a 32-bit heap
		descriptors: vfs.NewPool(files, maxDescriptors),
		cache:       shared,
		blocks:      sstable.NewCache(cacheBytes / 2),
		blockBytes:  cacheBytes / 2,
	}
}

// WriteAs sets the tag of new files, which is zero at first. None may be being written.
func (d *Dir) WriteAs(tag layout.Tag) { d.tag = tag }

// CacheBytes returns the memory of indexes, tombstones and cached blocks.
func (d *Dir) CacheBytes() int64 {
	sizeBytes := d.cache.SizeBytes()
	if d.sstables.Load() > 0 {
		sizeBytes += d.blocks.SizeBytes() - d.blockBytes
	}
	return max(sizeBytes, 0)
}

// Close frees the caches, once every file is closed.
func (d *Dir) Close() { d.blocks.Close() }

// Open opens a run by name, telling its format by the magic number at its end.
// The result's Number and Tag are not set.
func (d *Dir) Open(name string) (*tree.File, error) {
	source, err := d.descriptors.Open(name)
	if err != nil {
		return nil, err
	}
	f := &tree.File{SizeBytes: source.Size()}
	tail := make([]byte, min(source.Size(), 8))
	if _, err := source.ReadAt(tail, source.Size()-int64(len(tail))); err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.Join(err, source.Close())
	}
	var release func()
	switch {
	case vest.HasMagic(tail):
		f.Reader, release, err = d.openVEST(source)
	case sstable.HasMagic(tail):
		f.Reader, release, err = d.openSSTable(source)
	default:
		_ = source.Close()
		return nil, fault.Corrupt(source.Path(), errors.New("it does not end like a VEST file or an SSTable"))
	}
	if err != nil {
		release()
		return nil, err
	}
	f.Info, f.Format = f.Reader.Info(), f.Reader.Format()
	for _, t := range f.Reader.Tombstones() {
		const listedBytes = 64
		f.TombstoneBytes += int64(rangedel.NodeBytes + listedBytes + len(t.Start) + len(t.End))
	}
	d.cache.Reserve(f.TombstoneBytes)
	f.OnClose = func() {
		d.cache.Reserve(-f.TombstoneBytes)
		release()
	}
	if f.Digest, err = f.Reader.(digester).Digest(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// digester is the reader of either format.
type digester interface{ Digest() (uint64, error) }

func (d *Dir) openVEST(source *vfs.PooledFile) (_ run.Reader, release func(), _ error) {
	mapped := d.mmap
	if mapped && mappings.Add(1) > maxMappings {
		mappings.Add(-1)
		mapped = false
	}
	reader, err := vest.Open(source, runopt.VESTReader{Cache: d.cache, Map: mapped, Codec: record.NewCodec})
	return reader, func() {
		if mapped {
			mappings.Add(-1)
		}
	}, err
}

func (d *Dir) openSSTable(source *vfs.PooledFile) (_ run.Reader, release func(), _ error) {
	if d.sstables.Add(1) == 1 {
		d.cache.Reserve(d.blockBytes)
	}
	reader, err := sstable.Open(source, d.blocks)
	return reader, func() {
		if d.sstables.Add(-1) == 0 {
			d.cache.Reserve(-d.blockBytes)
		}
	}, err
}

// OpenListed opens a run that a manifest lists, and checks that it is that run.
func (d *Dir) OpenListed(listed *manifest.File) (*tree.File, error) {
	f, err := d.OpenAlike(listed)
	if err != nil {
		return nil, err
	}
	if err := d.CheckDigest(f, listed); err != nil {
		_ = f.Close() // it was only ever read
		return nil, err
	}
	return f, nil
}

// CheckDigest returns an error unless f has the contents that a manifest lists. One of format 1 does not say.
func (d *Dir) CheckDigest(f *tree.File, listed *manifest.File) error {
	if listed.Digest == 0 || listed.Digest == f.Digest {
		return nil
	}
	return fault.Corrupt(d.files.Path(listed.Name()), errors.New("its checksums are not those that the manifest lists: it is of another store or another moment, or they are damaged"))
}

// OpenAlike is OpenListed without CheckDigest.
func (d *Dir) OpenAlike(listed *manifest.File) (*tree.File, error) {
	path := d.files.Path(listed.Name())
	f, err := d.Open(listed.Name())
	if errors.Is(err, iofs.ErrNotExist) {
		return nil, fault.Corrupt(path, errors.New("the manifest lists it, but it is missing"))
	} else if err != nil {
		return nil, err
	}
	if listed.Stamp != 0 && f.SetStamp(listed.Stamp) != nil || f.SizeBytes != listed.SizeBytes || f.Format != listed.Format || !f.Info.Equal(listed.Info) {
		_ = f.Close()
		return nil, fault.Corrupt(path, fmt.Errorf("it is not the file of %d bytes that the manifest lists", listed.SizeBytes))
	}
	f.Number, f.Tag = listed.Number, listed.Tag
	return f, nil
}
