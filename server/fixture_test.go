package server

import (
	"context"
	"errors"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/rpc"
	"github.com/colomdb/colom/table"
)

const anyPort = "127.0.0.1:0"

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v; want %v", err, want)
	}
}

func stop(t testing.TB, s *Server) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	testenv.Check(t, s.Shutdown(ctx))
}

func startIn(t testing.TB, dir string, opts Options) *Server {
	t.Helper()
	if opts.Listen == "" {
		opts.Listen = anyPort
	}
	s, err := Start(dir, &opts)
	testenv.Check(t, err)
	t.Cleanup(func() { stop(t, s) })
	return s
}

func start(t testing.TB, opts Options) *Server { return startIn(t, t.TempDir(), opts) }

func connect(t testing.TB, target string, opts *client.Options) *client.DB {
	t.Helper()
	c, err := client.Open(target, opts)
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, c.Close()) })
	return c
}

func dial(t testing.TB, s *Server, token string) *grpc.ClientConn {
	t.Helper()
	conn, err := rpc.Credentials{Token: token}.Dial(s.Addr())
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, conn.Close()) })
	return conn
}

// eventually asks until done, and gives up only on what must be a hang.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for deadline := time.Now().Add(time.Minute); !done(); <-tick.C {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

var salesSchema = table.Schema{
	Columns: []table.Column{{Name: "id", Type: table.Int64}, {Name: "city", Type: table.String}, {Name: "price", Type: table.Decimal, Scale: 2}},
	Key:     []string{"id"},
}

func sale(id int64, city string, cents int64) []table.Value {
	return []table.Value{table.Int64Value(id), table.StringValue(city), table.DecimalValue(cents, 2)}
}

// answer returns the rows of a query, as text.
func answer(t testing.TB, c *client.DB, statement string, args ...table.Value) (text string) {
	t.Helper()
	rows, err := c.Query(t.Context(), statement, args...)
	testenv.Check(t, err)
	for rows.Next() {
		for _, value := range rows.Values() {
			text += value.String() + " "
		}
		text += ";"
	}
	testenv.Check(t, rows.Close())
	return text
}
