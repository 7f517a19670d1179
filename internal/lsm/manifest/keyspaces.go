package manifest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
)

// Keyspace is a keyspace other than the default one.
type Keyspace struct {
	Space entry.Space
	Name  string
	// Schema is empty unless the keyspace is a table.
	Schema []byte
}

// Keyspaces is keyspaces by rising number. It is replaced, never changed.
type Keyspaces []Keyspace

func (ks Keyspaces) search(space entry.Space) (int, bool) {
	return slices.BinarySearchFunc(ks, space, func(k Keyspace, space entry.Space) int { return cmp.Compare(k.Space, space) })
}

// Has reports whether a keyspace exists, as the default one always does.
func (ks Keyspaces) Has(space entry.Space) bool {
	_, found := ks.search(space)
	return found || space == 0
}

// SchemaOf returns the schema of a keyspace, or nil.
func (ks Keyspaces) SchemaOf(space entry.Space) []byte {
	if i, found := ks.search(space); found {
		return ks[i].Schema
	}
	return nil
}

// With returns the list with k added, or in place of the keyspace of its number.
func (ks Keyspaces) With(k Keyspace) Keyspaces {
	ks = ks.Without(k.Space)
	i, _ := ks.search(k.Space)
	return slices.Insert(ks, i, k)
}

// Without returns the list less one keyspace.
func (ks Keyspaces) Without(space entry.Space) Keyspaces {
	return slices.DeleteFunc(slices.Clone(ks), func(k Keyspace) bool { return k.Space == space })
}

func (ks Keyspaces) append(dst []byte) []byte {
	dst = wire.AppendInt(dst, len(ks))
	for _, k := range ks {
		dst = wire.AppendBytes(wire.AppendBytes(binary.AppendUvarint(dst, uint64(k.Space)), []byte(k.Name)), k.Schema)
	}
	return dst
}

func readKeyspaces(r *wire.Reader, last entry.Space) (ks Keyspaces) {
	taken, previous := map[string]bool{"": true}, entry.Space(0)
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		k := Keyspace{r.Space(), string(r.Bytes()), bytes.Clone(r.Bytes())}
		if taken[k.Name] || k.Space <= previous || k.Space > last {
			r.Fail(errors.New("it lists a keyspace twice, or out of order"))
		}
		ks, taken[k.Name], previous = append(ks, k), true, k.Space
	}
	return ks
}
