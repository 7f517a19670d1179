package runfile

import (
	"sync"

	"github.com/colomdb/colom/internal/base/vfs"
)

// With aligned writes of maxChunkBytes, Linux caches a file in huge pages where it
// can, and a mapping of it takes far fewer TLB misses.
const minChunkBytes, maxChunkBytes = 128 << 10, 2 << 20

// largestChunks are reused, since new memory costs more in page faults than to fill.
var largestChunks = sync.Pool{New: func() any { return new([maxChunkBytes]byte) }}

func newChunk(sizeBytes int) []byte {
	if sizeBytes == maxChunkBytes {
		return largestChunks.Get().(*[maxChunkBytes]byte)[:0]
	}
	return make([]byte, 0, sizeBytes)
}

// sink gathers small writes into chunks. One chunk goes to the system, and on
// to the disk, while the next is filled.
type sink struct {
	file       vfs.File
	chunkBytes int
	offset     int64
	filling    []byte

	// writing and err belong to the background write until it is done.
	background sync.WaitGroup
	writing    []byte
	err        error
}

func (s *sink) Write(data []byte) (int, error) {
	chunkBytes := s.chunkBytes
	for rest := data; len(rest) > 0; {
		n := min(len(rest), chunkBytes-len(s.filling))
		if need := len(s.filling) + n; need > cap(s.filling) {
			s.filling = append(newChunk(int(min(8*int64(need)+s.offset, int64(chunkBytes)))), s.filling...)
		}
		if s.filling, rest = append(s.filling, rest[:n]...), rest[n:]; len(s.filling) < chunkBytes {
			break
		}
		if s.background.Wait(); s.err != nil {
			return 0, s.err
		}
		offset := s.offset
		s.filling, s.writing, s.offset = s.writing[:0], s.filling, offset+int64(chunkBytes)
		s.background.Go(func() {
			if _, s.err = s.file.WriteAt(s.writing, offset); s.err == nil {
				s.file.StartSync(offset, int64(chunkBytes))
			}
		})
	}
	return len(data), nil
}

func (s *sink) sync() error {
	if s.background.Wait(); s.err == nil {
		_, s.err = s.file.WriteAt(s.filling, s.offset)
	}
	if s.err == nil {
		s.err = s.file.Sync()
	}
	return s.err
}

func (s *sink) close() error {
	s.background.Wait()
	for _, chunk := range [][]byte{s.filling, s.writing} {
		if cap(chunk) == maxChunkBytes {
			largestChunks.Put((*[maxChunkBytes]byte)(chunk[:maxChunkBytes]))
		}
	}
	s.filling, s.writing = nil, nil
	return s.file.Close()
}
