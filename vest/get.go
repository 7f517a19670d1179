package vest

import (
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/run"
)

// Get implements run.Reader. It finds the section, and searches its keys in the three steps of search.go.
func (r *reader) Get(dst, key []byte, hash, seq uint64) (value []byte, version run.Version, err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	value = dst
	if n := r.sectionFor(key, hash); n >= 0 {
		s := r.section(n)
		prefetch.Bytes(prefetch.Leading(s, hotSectionBytes))
		var search search
		first := s.keys.begin(&search, key, hash)
		s.prefetchWindow(&search, first)
		landed := s.keys.candidate(&search)
		if landed {
			// The value is fetched while the tail is compared: they nearly always match.
			s.prefetchRow(search.row)
			value, version = s.take(dst, key, &search, seq, r.allVisible(seq))
		}
	}
	r.count(hash, version.Kind != entry.None)
	return value, version, nil
}

// sectionFor returns the only section that can hold key, or -1.
func (r *reader) sectionFor(key []byte, hash uint64) int {
	if !r.mayContain(hash) {
		return -1
	}
	return r.index.Floor(key)
}

// take finishes a lookup that landed on a candidate row.
func (s *section) take(dst, key []byte, search *search, seq uint64, allVisible bool) ([]byte, run.Version) {
	found := s.keys.confirm(search, key)
	if !found {
		return dst, run.Version{}
	}
	row := search.row
	version := run.Version{Kind: entry.Put}
	if !s.simple || !allVisible {
		row, version = s.version(row, seq)
		if version.Kind != entry.Put {
			return dst, version
		}
	}
	if s.keyPlaces != nil {
		return s.appendKeyed(dst, key, row), version
	}
	return s.values.append(dst, row), version
}

// A file in which nearly every lookup finds its key goes without its filter,
// which would only be one more cache miss. One lookup in sampleEvery is counted.
const (
	sampleEvery = 64
	trustedHits = 16
	missPenalty = 8
)

func (r *reader) usesFilter() bool { return r.filter.Lines > 0 && r.hits.Load() < trustedHits }

// count notes how a lookup went. Two that load and store at once may lose a count.
// That is harmless: hits only decides whether the filter is asked, never an answer.
func (r *reader) count(hash uint64, found bool) {
	if hash%sampleEvery != 0 {
		return
	}
	old := r.hits.Load()
	hits := max(old-missPenalty, 0)
	if found {
		hits = min(old+1, trustedHits+missPenalty)
	}
	if hits != old {
		r.hits.Store(hits)
	}
}

// Ahead implements run.Reader. The byte is unchecked, and so only fit to be prefetched.
func (r *reader) Ahead(hash uint64) []byte {
	if !r.usesFilter() || r.pages.mapped == nil {
		return nil
	}
	return r.pages.mapped[r.filterOffset+int64(r.filter.Offset(hash)):][:1]
}

func (r *reader) mayContain(hash uint64) bool {
	if !r.usesFilter() {
		return true
	}
	offset := r.filterOffset + int64(r.filter.Offset(hash))
	r.pages.announceIndex(offset, filter.LineBytes)
	line := (*[filter.LineBytes]byte)(r.pages.view(offset, filter.LineBytes))
	return r.filter.MayContain(line, hash)
}
