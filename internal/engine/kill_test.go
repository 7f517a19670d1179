//go:build unix

package db

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// Step n of the child is one batch, which puts a key of its own and sets "last" to n.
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

// TestWriterChild is the process that is killed. It prints each acknowledged step.
func TestWriterChild(t *testing.T) {
	dir := os.Getenv("COLOM_TEST_CHILD_DIR")
	if dir == "" {
		t.Skip("runs only as a child of TestSIGKILLLosesNoAcknowledgedWrite")
	}
	d, err := Open(dir, &Options{MemtableSize: 64 << 10, NoMmap: os.Getenv("COLOM_TEST_CHILD_NOMMAP") == "true"})
	testenv.Check(t, err)
	for n, limit := lastStep(t, d)+1, 100_000; limit > 0; n, limit = n+1, limit-1 {
		testenv.Check(t, applyStep(d, n))
		fmt.Println(n)
	}
}

func TestSIGKILLLosesNoAcknowledgedWrite(t *testing.T) {
	if testing.Short() {
		t.Skip("starts processes")
	}
	rng, dir := rand.New(rand.NewPCG(testenv.Seed(t), 0)), ""
	for round := range testenv.Scale(0, 20, 200) {
		if round%20 == 0 {
			dir = t.TempDir()
		}
		child := exec.Command(os.Args[0], "-test.run=^TestWriterChild$")
		child.Env = append(os.Environ(), "COLOM_TEST_CHILD_DIR="+dir, fmt.Sprint("COLOM_TEST_CHILD_NOMMAP=", round%3 == 2))
		out, err := child.StdoutPipe()
		testenv.Check(t, err)
		testenv.Check(t, child.Start())
		acknowledged, killAt := 0, rng.IntN(1500)
		for lines := bufio.NewScanner(out); lines.Scan(); killAt-- {
			if acknowledged, err = strconv.Atoi(lines.Text()); err != nil {
				t.Errorf("the child said: %s", lines.Text())
			}
			if killAt == 0 {
				testenv.Check(t, child.Process.Kill())
			}
		}
		_ = child.Wait()
		// Read-only, so that the next child does a recovery of its own.
		d := openStore(t, dir, &Options{ReadOnly: true})
		if last := checkSteps(t, d); last < acknowledged || acknowledged == 0 {
			t.Fatalf("round %d: %d steps were acknowledged, and %d survived", round, acknowledged, last)
		}
		testenv.Check(t, d.Close())
	}
}
