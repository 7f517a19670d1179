package db

// Get returns the value of key, or ErrNotFound. The caller owns the result.
func (d *DB) Get(key []byte) ([]byte, error) { return owned(d.main.inner().AppendGet(nil, key)) }

// AppendGet appends the value of key to dst. It allocates nothing when dst has
// room, but for filling the store's cache and, under NoMmap, for a compressed
// value that lies across two pages. It may overwrite all of dst's spare capacity.
// On an error, ErrNotFound included, it returns dst at its old length.
func (d *DB) AppendGet(dst, key []byte) ([]byte, error) { return d.main.inner().AppendGet(dst, key) }

// MultiGet returns the values of keys, all from one view: nil for a key that is
// absent, and a non-nil slice for any other. It is faster per key than Get, as
// the keys wait for memory together. The caller owns the results, which may share
// an allocation.
func (d *DB) MultiGet(keys [][]byte) ([][]byte, error) { return d.main.MultiGet(keys) }

// Get is [DB.Get] in the keyspace.
func (k *Keyspace) Get(key []byte) ([]byte, error) { return owned(k.inner().AppendGet(nil, key)) }

// AppendGet is [DB.AppendGet] in the keyspace.
func (k *Keyspace) AppendGet(dst, key []byte) ([]byte, error) { return k.inner().AppendGet(dst, key) }

// MultiGet is [DB.MultiGet] in the keyspace.
func (k *Keyspace) MultiGet(keys [][]byte) ([][]byte, error) { return k.inner().MultiGet(keys) }

// owned tells an empty value from an absent one.
func owned(value []byte, err error) ([]byte, error) {
	if err == nil && value == nil {
		return []byte{}, nil
	}
	return value, err
}
