package db

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// Get returns the value of key, or ErrNotFound. The caller owns the result.
func (d *DB) Get(key []byte) ([]byte, error) { return owned(d.get(nil, &d.main, key, nil)) }

// AppendGet appends the value of key to dst. It allocates nothing when dst has
// room, but for filling the store's cache and, under NoMmap, for a compressed
// value that lies across two pages. It may overwrite all of dst's spare capacity.
// On an error, ErrNotFound included, it returns dst at its old length.
func (d *DB) AppendGet(dst, key []byte) ([]byte, error) { return d.get(dst, &d.main, key, nil) }

// Get is [DB.Get] in the keyspace.
func (k *Keyspace) Get(key []byte) ([]byte, error) { return owned(k.db.get(nil, k, key, nil)) }

// AppendGet is [DB.AppendGet] in the keyspace.
func (k *Keyspace) AppendGet(dst, key []byte) ([]byte, error) { return k.db.get(dst, k, key, nil) }

// owned tells an empty value from an absent one.
func owned(value []byte, err error) ([]byte, error) {
	if err == nil && value == nil {
		return []byte{}, nil
	}
	return value, err
}

// pin returns the current version, and the sequence number to read k at: that
// of the snapshot, or the latest if at is nil.
func (d *DB) pin(k *Keyspace, at *moment) (pin, uint64, error) {
	v, ok := d.versions.pin()
	if !ok {
		return pin{}, 0, ErrClosed
	}
	// What follows comes after the pin, so nothing that it needs was compacted away.
	switch err := k.usableIn(d); {
	case err != nil:
		v.release()
		return pin{}, 0, err
	case at == nil:
		return v, d.visible.Load(), nil
	case at.closed.Load():
		v.release()
		return pin{}, 0, ErrClosed
	}
	return v, at.view.Seq, nil
}

func (d *DB) get(dst []byte, k *Keyspace, key []byte, at *moment) ([]byte, error) {
	value, _, err := d.getExpiring(dst, k, key, at)
	return value, err
}

// getExpiring also returns when the value expires, or zero.
//
// The clock is slow beside a lookup, so it is read only for an entry that has an expiry.
// By then a write may have renewed the entry in time, and the key is looked up again.
func (d *DB) getExpiring(dst []byte, k *Keyspace, key []byte, at *moment) (_ []byte, expiry int64, _ error) {
	if len(key) > entry.MaxKeyBytes {
		return dst, 0, checkKey(key)
	}
	now, timed := int64(0), true
	switch {
	case at != nil:
		now = at.view.Now
	case appendMayChange(dst, key): // there can be no second lookup
		now = d.config.now()
		d.snapshots.awaitWindow()
	default:
		timed = false
	}
	for {
		v, seq, err := d.pin(k, at)
		if err != nil {
			return dst, 0, err
		}
		value, found, err := v.find(dst, k.space, key, seq)
		v.release()
		if err != nil {
			return dst, 0, err
		}
		if found.Kind == entry.Put && found.Expiry != 0 && !timed {
			now, timed = d.config.now(), true
			if entry.Expired(found.Expiry, now) && d.overtaken(seq) {
				continue
			}
		}
		if found.Kind != entry.Put || entry.Expired(found.Expiry, now) {
			d.meter.mine().misses.Add(1)
			return dst, 0, ErrNotFound
		}
		d.meter.mine().hits.Add(1)
		return value, found.Expiry, nil
	}
}

// overtaken reports whether a write after seq was committed before the call.
func (d *DB) overtaken(seq uint64) bool {
	d.snapshots.awaitWindow()
	return d.visible.Load() != seq
}

// find returns the newest word on key at seq, from the first memtable or run
// that has one. A range tombstone over the key is returned as a Delete.
func (v *version) find(dst []byte, space entry.Space, key []byte, seq uint64) ([]byte, run.Version, error) {
	hash := entry.Hash(key)
	runs := v.tree(space)
	// Each source costs a cache miss even to rule out, so those start together.
	var (
		files [8]*tree.File
		lines [12][]byte
	)
	ahead := lines[:0]
	for _, t := range v.tables[:min(len(v.tables), len(lines)-len(files))] {
		ahead = append(ahead, t.Ahead(space, hash))
	}
	for i, r := range runs[:min(len(runs), len(files))] {
		files[i] = r.FileFor(key)
		if line := files[i].Reader.Ahead(hash); line != nil {
			ahead = append(ahead, line)
		}
	}
	prefetch.Starts(ahead)
	for _, t := range v.tables {
		cover := t.Tombstones(space).Cover(key, seq) // before the value is appended: dst may be key
		value, found := t.Get(dst, space, key, hash, seq)
		if found = masked(found, cover); found.Kind != entry.None {
			return value, found, nil
		}
	}
	for i, r := range runs {
		var f *tree.File
		if i < len(files) {
			f = files[i]
		} else {
			f = r.FileFor(key)
		}
		cover := r.Tombstones.Cover(key, seq)
		value, found, err := f.Reader.Get(dst, key, hash, seq)
		if found = masked(found, cover); err != nil || found.Kind != entry.None {
			return value, found, err
		}
	}
	return dst, run.Version{}, nil
}

// masked applies a source's range tombstone, which may be nil, to what was found in that source.
func masked(found run.Version, cover *entry.Tombstone) run.Version {
	if cover != nil && cover.Seq > found.Seq {
		return run.Version{Seq: cover.Seq, Kind: entry.Delete}
	}
	return found
}
