package e2e

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// loadNoise makes a store of values that do not compress, and returns a digest of them.
func loadNoise(t *testing.T, dir string, sizeBytes int) []byte {
	store, err := db.Open(dir, nil)
	testenv.Check(t, err)
	loader, err := store.NewLoader(nil)
	testenv.Check(t, err)
	random, digest, value := rand.NewChaCha8([32]byte{}), sha256.New(), make([]byte, valueBytes)
	for i := range sizeBytes / valueBytes {
		_, _ = random.Read(value) // which never fails
		digest.Write(value)
		testenv.Check(t, loader.Put(fmt.Appendf(nil, "key%08d", i), value))
	}
	testenv.Check(t, errors.Join(loader.Commit(bounded(t)), loader.Close(), store.Close()))
	return digest.Sum(nil)
}

func TestAWipedMemberCatchesUpFromASnapshotInBoundedMemory(t *testing.T) {
	const maxAnonymousBytes = 112 << 20 // whatever the size of the snapshot
	sizeBytes, dir := testenv.Scale(16, 128, 1024)<<20, t.TempDir()
	want := loadNoise(t, filepath.Join(dir, "state"), sizeBytes)
	c := startTrio(t, dir)
	c.write(c.connect(nil, everyMember...), patience) // so that the log holds more than the snapshot

	leader, _ := c.leader()
	wiped := othersThan(leader)[0]
	c.kill(wiped)
	testenv.Check(t, os.RemoveAll(c.dirs[wiped]))
	var peakBytes [clusterSize]int
	start := time.Now()
	c.start(wiped, "--join", c.url(othersThan(wiped)...))
	for voter := false; !voter; time.Sleep(10 * time.Millisecond) { // the period of the samples
		members, err := c.describe()
		testenv.Check(t, err)
		for i, p := range c.members {
			peakBytes[i] = max(peakBytes[i], p.anonymousBytes())
		}
		if voter = members[wiped].Voter; time.Since(start) > 2*patience {
			t.Fatalf("the member has not caught up: %v", members)
		}
	}
	t.Logf("a snapshot of %d MiB: the member voted after %v; RssAnon was at most %d MiB on it, and %d MiB on the leader",
		sizeBytes>>20, time.Since(start).Round(time.Millisecond), peakBytes[wiped]>>20, peakBytes[leader]>>20)
	if peak := slices.Max(peakBytes[:]); peak > maxAnonymousBytes {
		t.Errorf("a member took %d MiB, and may take %d", peak>>20, maxAnonymousBytes>>20)
	}

	awaitOneHash(t, c.members[0].url)
	digest := sha256.New()
	for e, err := range c.members[wiped].connect(&client.Options{StaleReads: true}).All(c.ctx, db.Range{}) {
		testenv.Check(t, err)
		digest.Write(e.Value)
	}
	if !bytes.Equal(digest.Sum(nil), want) {
		t.Error("the member does not hold the values that were loaded")
	}
}
