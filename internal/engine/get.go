package engine

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/visibility"
)

// AppendGet appends the value of key to dst, or returns dst with ErrNotFound.
func (k *Keyspace) AppendGet(dst, key []byte) ([]byte, error) {
	value, _, err := k.store.get(dst, k, key, nil)
	return value, err
}

// get reads at a moment, or at the present if at is nil. It also returns when the value
// expires, or zero.
func (s *Store) get(dst []byte, k *Keyspace, key []byte, at *moment) (_ []byte, expiry int64, _ error) {
	if len(key) > entry.MaxKeyBytes {
		return dst, 0, checkKey(key)
	}
	// The clock is slow beside a lookup, so where it can wait it is read only once an expiry
	// has been found.
	view := visibility.View{Now: visibility.BeforeExpiry}
	switch {
	case at != nil:
		view.Now = at.view.Now
	case appendMayChange(dst, key):
		// The value may overwrite key, and the retry below would then look for another. So the
		// time is taken first, and a commit that was in time for it is waited for (deadline.go).
		view.Now = s.config.nowNanos()
		s.snapshots.awaitWindow()
	}
	for {
		v, seq, err := s.pin(k, at)
		if err != nil {
			return dst, 0, err
		}
		view.Seq = seq
		value, expiry, verdict, err := v.find(dst, k.space, key, view)
		v.release()
		if err != nil {
			return dst, 0, err
		}
		if verdict == visibility.Live && expiry != 0 && view.Now == visibility.BeforeExpiry {
			view.Now = s.config.nowNanos()
			if view.Expired(expiry) {
				// A write since the lookup may have renewed the key in time. It is then looked
				// up again, now with a time that is no later than the lookup.
				if s.overtaken(seq) {
					continue
				}
				verdict = visibility.Dead
			}
		}
		if verdict != visibility.Live {
			s.meter.mine().misses.Add(1)
			return dst, 0, fault.ErrNotFound
		}
		s.meter.mine().hits.Add(1)
		return value, expiry, nil
	}
}

// overtaken reports whether a write after seq was committed before the call.
func (s *Store) overtaken(seq uint64) bool {
	s.snapshots.awaitWindow()
	return s.visible.Load() != seq
}

// find asks the memtables and then the runs, newest first, until one has a verdict on key.
// If that is Live, it has appended the value to dst.
func (v *version) find(dst []byte, space entry.Space, key []byte, view visibility.View) (_ []byte, expiry int64, _ visibility.Verdict, _ error) {
	hash := entry.Hash(key)
	runs := v.tree(space)

	// Each source costs a cache miss even to rule out, so those start together.
	var (
		files [8]*tree.File
		lines [12][]byte
	)
	ahead := lines[:0]
	for _, t := range v.memtables[:min(len(v.memtables), len(lines)-len(files))] {
		ahead = append(ahead, t.Ahead(space, hash))
	}
	for i, r := range runs[:min(len(runs), len(files))] {
		files[i] = r.FileFor(key)
		if line := files[i].Reader.Ahead(hash); line != nil {
			ahead = append(ahead, line)
		}
	}
	prefetch.Starts(ahead)

	// The cover is found before the value is appended, as that may overwrite key.
	for _, t := range v.memtables {
		cover := view.Cover(t.Tombstones(space), key)
		value, found := t.Get(dst, space, key, hash, view.Seq)
		if verdict := view.Judge(found, cover); verdict != visibility.Silent {
			return value, found.Expiry, verdict, nil
		}
	}
	for i, r := range runs {
		var f *tree.File
		if i < len(files) {
			f = files[i]
		} else {
			f = r.FileFor(key)
		}
		cover := view.Cover(r.Tombstones, key)
		value, found, err := f.Reader.Get(dst, key, hash, view.Seq)
		if verdict := view.Judge(found, cover); err != nil || verdict != visibility.Silent {
			return value, found.Expiry, verdict, err
		}
	}
	return dst, 0, visibility.Silent, nil
}
