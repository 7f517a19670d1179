package engine_test

import (
	"bytes"
	"strconv"
	"testing"

	. "github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// Step n of a writer is one batch, which puts a key of its own and sets "last" to n.
func stepValue(n int) []byte { return bytes.Repeat(numbered(n), 1+n%40) }

func lastStep(t testing.TB, d *DB) int {
	value, err := d.Get([]byte("last"))
	if err != nil {
		wantError(t, err, ErrNotFound)
		return 0
	}
	n, err := strconv.Atoi(string(value))
	testenv.Check(t, err)
	return n
}

func applyStep(d *DB, n int) error {
	b := d.NewBatch()
	_ = b.Put(numbered(n), stepValue(n))
	_ = b.Put([]byte("last"), []byte(strconv.Itoa(n)))
	return d.Apply(b)
}

// checkSteps checks that the store holds whole steps, from the first without a
// gap, and returns how many.
func checkSteps(t testing.TB, d *DB) int {
	t.Helper()
	last, all := lastStep(t, d), contents(t, d)
	for n := 1; n <= last; n++ {
		if all[string(numbered(n))] != string(stepValue(n)) {
			t.Fatalf("step %d of %d is lost or wrong", n, last)
		}
	}
	if last > 0 && len(all) != last+1 {
		t.Fatalf("the store holds %d keys after %d steps", len(all), last)
	}
	return last
}
