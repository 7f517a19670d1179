package engine_test

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/anishathalye/porcupine"

	"github.com/colomdb/colom/internal/dev/testenv"
)

const registerCount = 4

// registers is the values of a few keys, with zero for absent.
type registers [registerCount]int

// access writes or reads the registers from lo up to hi.
type access struct {
	lo, hi int
	write  bool
	values registers
}

var registerModel = porcupine.Model{
	Init: func() any { return registers{} },
	Step: func(before, input, _ any) (bool, any) {
		state, a := before.(registers), input.(access)
		for i := a.lo; i < a.hi; i++ {
			if a.write {
				state[i] = a.values[i]
			} else if state[i] != a.values[i] {
				return false, state
			}
		}
		return true, state
	},
}

func writeRegisters(d *DB, rng *rand.Rand, a *access, value int) error {
	a.write = true
	if rng.IntN(4) == 0 {
		if a.hi == a.lo+1 {
			return d.Delete(numbered(a.lo))
		}
		return d.DeleteRange(Range{Start: numbered(a.lo), End: numbered(a.hi)})
	}
	b, text := d.NewBatch(), []byte(strconv.Itoa(value))
	for i := a.lo; i < a.hi; i++ {
		a.values[i] = value
		_ = b.Put(numbered(i), text)
	}
	if b.Len() == 1 {
		return d.Put(numbered(a.lo), text)
	}
	return d.Apply(b)
}

func readRegisters(d *DB, rng *rand.Rand, a *access) error {
	var view reader = d
	way := rng.IntN(3)
	if way == 0 && a.hi > a.lo+1 || rng.IntN(4) == 0 {
		s, err := d.NewSnapshot()
		if err != nil {
			return err
		}
		defer func() { _ = s.Close() }()
		view = s
	}
	var keys, values [][]byte
	for i := a.lo; i < a.hi; i++ {
		keys = append(keys, numbered(i))
	}
	var err error
	switch way {
	case 0:
		for _, key := range keys {
			value, errGet := view.Get(key)
			if values = append(values, value); !errors.Is(errGet, ErrNotFound) {
				err = errors.Join(err, errGet)
			}
		}
	case 1:
		values, err = view.MultiGet(keys)
	default:
		var all map[string]string
		all, err = readAll(view)
		for _, key := range keys {
			values = append(values, []byte(all[string(key)]))
		}
	}
	for i, value := range values {
		a.values[a.lo+i], _ = strconv.Atoi(string(value))
	}
	return err
}

func TestConcurrentReadersAndWritersAreLinearizable(t *testing.T) {
	const clients, calls = 4, 400
	seed := testenv.Seed(t)
	for round := range uint64(testenv.Scale(3, 10, 300)) {
		d := openStore(t, t.TempDir(), &Options{MemtableSize: 2 << 10, Sync: round%2 == 1, NoMmap: round%3 == 2})
		var (
			clock   atomic.Int64
			workers sync.WaitGroup
		)
		history := make([]porcupine.Operation, clients*calls)
		for client := range clients {
			workers.Go(func() {
				rng := rand.New(rand.NewPCG(seed+round, uint64(client)))
				for i := client * calls; i < (client+1)*calls; i++ {
					a := access{lo: rng.IntN(registerCount)}
					a.hi = a.lo + 1 + rng.IntN(registerCount-a.lo)
					var err error
					start := clock.Add(1)
					if rng.IntN(2) == 0 {
						err = writeRegisters(d, rng, &a, i+1)
					} else {
						err = readRegisters(d, rng, &a)
					}
					if history[i] = (porcupine.Operation{ClientId: client, Input: a, Call: start, Return: clock.Add(1)}); err != nil {
						t.Error(err)
					}
					runtime.Gosched()
				}
			})
		}
		if workers.Wait(); !porcupine.CheckOperations(registerModel, history) {
			t.Fatalf("round %d: the history is not linearizable", round)
		}
		if stats := d.Stats(); stats.Flushes == 0 {
			t.Errorf("round %d: nothing was flushed", round)
		}
		testenv.Check(t, d.Close())
	}
}
