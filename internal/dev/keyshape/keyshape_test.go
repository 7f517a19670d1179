package keyshape

import (
	"bytes"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
)

const seed = 7

func TestKeysAreDistinctAndRepeatable(t *testing.T) {
	t.Log("seed", seed)
	again := append(All(seed), Huge(seed))
	for s, shape := range append(All(seed), Huge(seed)) {
		count := 20_000
		if shape.Name == "huge" {
			count = 50
		}
		seen := map[string]int{}
		for i := range count {
			key := shape.Key(i)
			if j, ok := seen[string(key)]; ok {
				t.Fatalf("%s: keys %d and %d are both %.80q", shape.Name, j, i, key)
			}
			seen[string(key)] = i
			if len(key) > entry.MaxKeyBytes || !bytes.Equal(key, again[s].Key(i)) {
				t.Fatalf("%s: key %d is too long or does not repeat: %.80q", shape.Name, i, key)
			}
			// Later keys go wrong if this one shares memory with the generator.
			clear(key)
		}
	}
}

func TestSeedChangesKeys(t *testing.T) {
	other := All(seed + 1)
	for s, shape := range All(seed) {
		same := true
		for i := range 100 {
			same = same && bytes.Equal(shape.Key(i), other[s].Key(i))
		}
		if same {
			t.Errorf("%s gives the same keys for seeds %d and %d", shape.Name, seed, seed+1)
		}
	}
}

func TestSomeShapesStartWithTheEmptyKey(t *testing.T) {
	for _, shape := range []Shape{Binary(seed), Nested(seed), TrailingZeros(seed)} {
		if key := shape.Key(0); len(key) != 0 {
			t.Errorf("%s: key 0 is %q", shape.Name, key)
		}
	}
}
