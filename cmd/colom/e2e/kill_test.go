package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// attempt is one write, of keys that no other write has, and its answer.
type attempt struct {
	keys []string
	err  error
}

// valueFor returns the only value that a key is given, of up to 8 KiB.
func valueFor(key string) []byte {
	return bytes.Repeat([]byte(key), int(crc32.ChecksumIEEE([]byte(key))%8192)/len(key))
}

func (a attempt) send(ctx context.Context, store *client.DB) (err error) {
	if len(a.keys) == 1 {
		return store.Put(ctx, []byte(a.keys[0]), valueFor(a.keys[0]))
	}
	// The conditions would refuse a batch that was sent twice.
	b := store.NewBatch()
	for _, key := range a.keys {
		err = errors.Join(err, b.IfAbsent([]byte(key)), b.Put([]byte(key), valueFor(key)))
	}
	return errors.Join(err, store.Apply(ctx, b))
}

// killUnderLoad kills a server that has acknowledged some writes, while more are under way.
// Each writer goes on until it is told that nothing was written, or has failed a few times.
func killUnderLoad(t *testing.T, server *process, round int, random *rand.Rand) (attempts []attempt) {
	const writers, maxFailures = 16, 3
	var (
		ctx          = bounded(t)
		left         atomic.Int64
		mu           sync.Mutex
		writing      sync.WaitGroup
		enough, kill = context.WithCancel(ctx)
	)
	defer kill()
	left.Store(100 + random.Int64N(1000))
	for writer := range writers {
		// On one connection, the writers would move in step, and leave the server idle at the kill.
		store := server.connect(&client.Options{RetryFor: -1})
		writing.Go(func() {
			defer kill()
			for i, failures := 0, 0; failures < maxFailures; i++ {
				var a attempt
				for part := range 1 + writer%3*2 {
					a.keys = append(a.keys, fmt.Sprintf("%d/%d/%d/%d", i, writer, round, part))
				}
				if a.err = a.send(ctx, store); errors.Is(a.err, client.ErrUnavailable) {
					failures = maxFailures
				} else if a.err != nil {
					failures++
				} else if left.Add(-1) == 0 {
					kill()
				}
				mu.Lock()
				attempts = append(attempts, a)
				mu.Unlock()
			}
		})
	}
	<-enough.Done()
	early := left.Load() > 0
	server.kill()
	if writing.Wait(); early {
		t.Errorf("round %d: writes failed before the server was killed", round)
	}
	return attempts
}

func storedKeys(t *testing.T, server *process) map[string]bool {
	t.Helper()
	keys := make(map[string]bool)
	for e, err := range server.connect(nil).All(bounded(t), db.Range{}) {
		if testenv.Check(t, err); !bytes.Equal(e.Value, valueFor(string(e.Key))) {
			t.Fatalf("%s has a value that it was never given", e.Key)
		}
		keys[string(e.Key)] = true
	}
	return keys
}

func TestAKillUnderLoadLosesNoAcknowledgedWrite(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(testenv.Seed(t), 0))
	start := func(round int) *process { // with so little memory, kills meet flushes and compactions
		return serve(t, dir, "--memory-limit", "16MiB", fmt.Sprintf("--no-sync=%t", round%3 == 2))
	}
	server, want, outcomes := start(0), make(map[string]bool), make(map[string]int)
	for round := range testenv.Scale(3, 6, 40) {
		attempts := killUnderLoad(t, server, round, random)
		server = start(round + 1)
		got := storedKeys(t, server)
		for _, a := range attempts {
			applied := got[a.keys[0]]
			switch unknown, refused := errors.Is(a.err, client.ErrOutcomeUnknown), errors.Is(a.err, client.ErrUnavailable); {
			case a.err == nil && applied:
				outcomes["acknowledged"]++
			case unknown && !refused:
				outcomes[fmt.Sprintf("unknown, applied=%t", applied)]++
			case refused && !unknown && !applied:
				outcomes["unavailable"]++
			default:
				t.Fatalf("round %d: the write of %q returned %v, and applied is %t", round, a.keys, a.err, applied)
			}
			for i := 0; applied && i < len(a.keys); i++ {
				want[a.keys[i]] = true
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("round %d: the store has %d keys, want %d: a batch is torn, or an earlier round has changed", round, len(got), len(want))
		}
	}
	server.kill()
	succeed(t, "verify", dir)
	t.Logf("writes: %v", outcomes)
}
