//go:build linux

package engine_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// inChild reports whether this is a process that runs the test alone, and
// otherwise runs one. A limit of the process then touches no other test.
func inChild(t *testing.T) bool {
	if testing.Short() {
		t.Skip("starts a process")
	}
	if os.Getenv("COLOM_TEST_ALONE") == t.Name() {
		return true
	}
	child := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "COLOM_TEST_ALONE="+t.Name())
	if out, err := child.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

func setLimit(t *testing.T, resource int, limit uint64) (restore func()) {
	var old syscall.Rlimit
	testenv.Check(t, syscall.Getrlimit(resource, &old))
	testenv.Check(t, syscall.Setrlimit(resource, &syscall.Rlimit{Cur: limit, Max: old.Max}))
	return func() { testenv.Check(t, syscall.Setrlimit(resource, &old)) }
}

func TestARealWriteFailureLosesNothingAcknowledged(t *testing.T) {
	if !inChild(t) {
		return
	}
	for _, noMmap := range []bool{false, true} {
		dir, opts := t.TempDir(), &Options{NoMmap: noMmap}
		d, err := Open(dir, opts)
		testenv.Check(t, err)
		restore, n := setLimit(t, syscall.RLIMIT_FSIZE, 300<<10), 0
		for err == nil {
			n++
			err = applyStep(d, n)
		}
		wantError(t, err, syscall.EFBIG)
		setLimit(t, syscall.RLIMIT_FSIZE, 100)
		if err := d.Flush(); checkSteps(t, d) != n-1 || err != nil && !errors.Is(err, syscall.EFBIG) {
			t.Fatalf("with the limit in force, Flush gave %v, or the store is not at step %d", err, n-1)
		}
		restore()
		testenv.Check(t, errors.Join(d.Flush(), applyStep(d, n), d.Close()))
		if got := checkSteps(t, openStore(t, dir, opts)); got != n {
			t.Errorf("the store is at step %d, want %d", got, n)
		}
	}
}

func TestFiveStoresWithThousandsOfRunsShare1024Descriptors(t *testing.T) {
	if !inChild(t) {
		return
	}
	const keys = 500_000
	defer setLimit(t, syscall.RLIMIT_NOFILE, 1024)()
	var stores []*DB
	rng := rand.New(rand.NewPCG(1, 1))
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable} {
		plan := &costmodel.Plan{Ratio: 4, Levels: []costmodel.Level{{Format: format, Policy: costmodel.Tiered, FilterBits: 10}}}
		d := openStore(t, t.TempDir(), &Options{MemtableSize: 256, Plan: plan})
		for half := range 2 {
			b := d.NewBatch()
			for i := half; i < keys; i += 2 + half*(keys-4) { // the second half need only span the first
				testenv.Check(t, b.Put(numbered(i), binary.AppendUvarint(nil, rng.Uint64())))
			}
			testenv.Check(t, d.Apply(b))
		}
		testenv.Check(t, d.Compact(t.Context(), Range{}))
		for _, noMmap := range []bool{false, true} {
			dir := filepath.Join(t.TempDir(), fmt.Sprint(noMmap))
			testenv.Check(t, d.Checkpoint(dir))
			stores = append(stores, openStore(t, dir, &Options{ReadOnly: true, NoMmap: noMmap}))
		}
		stores = append(stores, d)
	}
	files := 0
	for _, d := range stores {
		files += totals(d).VESTFiles + totals(d).SSTableFiles
		for i := 0; i < keys; i += 200 {
			_, err := d.Get(numbered(i))
			testenv.Check(t, err)
		}
	}
	if files < 3000 {
		t.Errorf("the stores have only %d files", files)
	}
}
