package e2e

import (
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// anonymousBytes returns the server's resident memory, without the files that it has mapped.
func (p *process) anonymousBytes() int {
	p.t.Helper()
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	testenv.Check(p.t, err)
	_, rest, _ := strings.Cut(string(data), "RssAnon:")
	var kibibytes int
	_, err = fmt.Sscan(rest, &kibibytes)
	testenv.Check(p.t, err)
	return kibibytes << 10
}

// countedConn counts the bytes that arrive.
type countedConn struct {
	net.Conn
	readBytes *atomic.Int64
}

func (c countedConn) Read(into []byte) (int, error) {
	n, err := c.Conn.Read(into)
	c.readBytes.Add(int64(n))
	return n, err
}

func TestAStalledScanKeepsTheServersMemoryFlat(t *testing.T) {
	const windowBytes, maxAheadBytes, maxGrowthBytes = 1 << 20, 2 << 20, 64 << 20
	ctx, filled := bounded(t), fillStore(t, testenv.Scale(256<<20, 1<<30, 1<<30))
	// With the server's ballast, garbage alone comes near the bound, and past it when cores are short.
	t.Setenv("GOGC", "50")
	server := serve(t, filled.dir, "--memory-limit", "64MiB")
	var arrivedBytes atomic.Int64
	store := server.bare(grpc.WithStaticStreamWindowSize(windowBytes), grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		return countedConn{conn, &arrivedBytes}, err
	}))
	idleBytes, peakBytes := server.anonymousBytes(), 0
	sample := func() { peakBytes = max(peakBytes, server.anonymousBytes()) }

	stalled := filled.startScan(t, store)
	// While another client reads the whole store, the server has the time to do so for this one.
	testenv.Check(t, filled.startScan(t, server.bare()).finish(sample))
	// The stalled connection takes other calls, and the scan does not see their writes.
	for i := range 100 {
		key := filled.key(filled.entries - 1 - i)
		_, err := store.Put(ctx, &pb.PutRequest{Key: key, Value: []byte("new")})
		testenv.Check(t, err)
		if got, err := store.Get(ctx, &pb.GetRequest{Key: key}); err != nil || string(got.Value) != "new" {
			t.Fatalf("a Get beside the stalled scan: %.20q, %v", got.GetValue(), err)
		}
	}
	stalledBytes, aheadBytes := server.anonymousBytes(), int(arrivedBytes.Load())-stalled.sizeBytes
	_, metrics, err := server.fetch("/metrics", client.Options{})
	if testenv.Check(t, err); !strings.Contains(metrics, `colom_calls_total{code="OK",method="Scan"} 1`+"\n") {
		t.Error("the server should have ended one scan, and be waiting in the other")
	}
	testenv.Check(t, stalled.finish(sample))

	t.Logf("a scan of %d MiB: the server sent %d KiB ahead; its RssAnon was %d MiB when idle, %d MiB when stalled, and at most %d MiB",
		stalled.sizeBytes>>20, aheadBytes>>10, idleBytes>>20, stalledBytes>>20, peakBytes>>20)
	if aheadBytes > maxAheadBytes || max(peakBytes, stalledBytes)-idleBytes > maxGrowthBytes {
		t.Errorf("it may send %d MiB ahead, and grow by %d MiB", maxAheadBytes>>20, maxGrowthBytes>>20)
	}
}
