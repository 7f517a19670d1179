//go:build unix

package e2e

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// smallWindow keeps the server from sending a whole scan ahead.
var smallWindow = grpc.WithStaticStreamWindowSize(1 << 20)

func TestSIGTERMLetsAScanFinish(t *testing.T) {
	ctx, filled := bounded(t), fillStore(t, 32<<20)
	server := serve(t, filled.dir, "--drain-timeout", "24h")
	running, store := filled.startScan(t, server.bare(smallWindow)), server.connect(&client.Options{RetryFor: -1})
	testenv.Check(t, store.Put(ctx, []byte("last"), []byte("write")))

	server.terminate()
	var err error
	for err == nil { // the log may be ahead of the refusals
		_, err = store.Get(ctx, []byte("last"))
	}
	if err := store.Put(ctx, []byte("last"), []byte("too late")); !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("a write during the drain: %v", err)
	}
	testenv.Check(t, running.finish(func() {}))
	server.wantCleanExit()

	succeed(t, "verify", filled.dir)
	if got := succeed(t, "get", filled.dir, "last"); got != "write\n" {
		t.Errorf("the last write left %q", got)
	}
}

func TestAStalledScanIsCutAtTheDrainTimeout(t *testing.T) {
	filled := fillStore(t, 32<<20)
	server := serve(t, filled.dir, "--drain-timeout", "100ms")
	stalled := filled.startScan(t, server.bare(smallWindow))
	server.stop()
	if err := stalled.finish(func() {}); status.Code(err) != codes.Unavailable {
		t.Errorf("the scan ended with %v", err)
	}
	succeed(t, "verify", filled.dir)
}

func TestLogsHoldNoKeyValueOrToken(t *testing.T) {
	const key, value = "a-private-key", "a-private-value"
	server := serve(t, t.TempDir(), "--tokens", writeTokens(t), "--log-format", "json")
	rows := writeFile(t, "rows.csv", "k,v\n"+strings.Repeat(key+","+value+"\n", 2))
	for _, token := range []string{writerToken, readerToken, wrongToken} {
		file := writeFile(t, "token", token)
		for _, c := range []struct {
			status int // with the token that may write
			args   []string
		}{
			{0, []string{"put", key, value}},
			{0, []string{"get", key}},
			{1, []string{"get", key + "2"}},
			{0, []string{"scan", "--prefix", key}},
			{1, []string{"import", "t", rows, "--key", "k"}},
			{0, []string{"import", "t", rows, "--key", "k", "--keep-last"}},
			{0, []string{"query", "SELECT * FROM t WHERE v = '" + value + "'"}},
			{1, []string{"query", "SELECT '" + value}},
			{0, []string{"compact", "--optimize", "size"}},
			{0, []string{"delete", key}},
		} {
			r := run(t, append([]string{c.args[0], server.url, "--token-file", file}, c.args[1:]...)...)
			if token == writerToken && r.status != c.status {
				t.Errorf("colom %q: %v", c.args, r)
			}
		}
		_, _, err := server.fetch("/?"+key, client.Options{Token: token})
		testenv.Check(t, err)
	}
	server.stop()

	log := server.stderr.String()
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a line of the log is not JSON: %s", line)
		}
	}
	for _, secret := range []string{key, value, writerToken, readerToken, wrongToken} {
		start := []byte(secret[:12])
		for _, spelling := range []string{string(start), hex.EncodeToString(start), base64.StdEncoding.EncodeToString(start)} {
			if strings.Contains(log+server.stdout.String(), spelling) {
				t.Errorf("the log holds %q, as %s", secret, spelling)
			}
		}
	}
}
