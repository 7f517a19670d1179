package vfs

import (
	"container/list"
	"sync"
)

// Pool lets any number of immutable files be read through a bounded number of
// descriptors, by closing the least recently used and reopening it on demand.
// It exceeds its limit only by the number of reads in progress.
type Pool struct {
	fs    Files
	limit int

	mu   sync.Mutex
	idle list.List // of *PooledFile that are open and not being read, oldest first
}

// NewPool returns a pool that keeps at most limit idle descriptors.
func NewPool(fs Files, limit int) *Pool { return &Pool{fs: fs, limit: limit} }

// PooledFile is an immutable file whose descriptor comes and goes.
type PooledFile struct {
	pool       *Pool
	name, path string
	sizeBytes  int64

	// Guarded by pool.mu.
	file    File
	readers int
	place   *list.Element
}

// Open opens a file.
func (p *Pool) Open(name string) (*PooledFile, error) {
	f := &PooledFile{pool: p, name: name, path: PathIn(p.fs, name)}
	file, err := f.acquire()
	if err != nil {
		return nil, err
	}
	f.sizeBytes, err = file.Size()
	f.release()
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}

// Path returns what messages call the file.
func (f *PooledFile) Path() string { return f.path }

// Size returns the size that the file had when it was opened.
func (f *PooledFile) Size() int64 { return f.sizeBytes }

// ReadAt implements io.ReaderAt.
func (f *PooledFile) ReadAt(p []byte, offset int64) (int, error) {
	file, err := f.acquire()
	if err != nil {
		return 0, err
	}
	defer f.release()
	return file.ReadAt(p, offset)
}

// Map maps the whole file for reading.
func (f *PooledFile) Map() (Mapping, error) {
	file, err := f.acquire()
	if err != nil {
		return nil, err
	}
	defer f.release()
	return file.Map(f.sizeBytes, false)
}

// Close gives up the descriptor. No read may be in progress.
func (f *PooledFile) Close() error {
	f.pool.mu.Lock()
	defer f.pool.mu.Unlock()
	return f.closeLocked()
}

func (f *PooledFile) closeLocked() error {
	if f.file == nil {
		return nil
	}
	f.pool.idle.Remove(f.place)
	file := f.file
	f.file, f.place = nil, nil
	return file.Close()
}

func (f *PooledFile) acquire() (File, error) {
	p := f.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if f.file == nil {
		file, err := p.fs.Open(f.name)
		if err != nil {
			return nil, err
		}
		f.file = file
	} else if f.readers == 0 {
		p.idle.Remove(f.place)
	}
	f.readers++
	return f.file, nil
}

func (f *PooledFile) release() {
	p := f.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if f.readers--; f.readers > 0 {
		return
	}
	f.place = p.idle.PushBack(f)
	if p.idle.Len() > p.limit {
		// Closing a descriptor that was only read loses nothing.
		_ = p.idle.Front().Value.(*PooledFile).closeLocked()
	}
}
