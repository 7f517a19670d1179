package fault

import "sync"

// maxSkipped is the most failures in a row that get the last finding again.
const maxSkipped = 4096

// Inquiry spaces out the examinations of one file, each of which reads all of it. A
// bug that strikes every read so costs few of them, and damage that comes later is
// still found. The zero Inquiry is ready for use.
type Inquiry struct {
	mu sync.Mutex // guards the rest, and is held during an examination
	// failures counts the calls. The last finding stands for skip more of them.
	failures, skip int64
	finding        error
}

// Examine returns what examine returns, or what it returned a few calls ago. The
// first calls all run it, and later ones ever more rarely, one at a time.
func (q *Inquiry) Examine(examine func() error) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.failures++
	if q.skip > 0 {
		q.skip--
		return q.finding
	}
	q.finding = examine()
	q.skip = min(q.failures/8, maxSkipped)
	return q.finding
}
