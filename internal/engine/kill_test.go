//go:build unix

package engine_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/testenv"
)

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
