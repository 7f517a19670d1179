package server

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// onEachKeeper runs a test on each kind of server.
func onEachKeeper(t *testing.T, test func(t *testing.T, s *Server, c *client.DB)) {
	t.Run("single", func(t *testing.T) {
		s := start(t, Options{})
		test(t, s, connect(t, s.Addr(), nil))
	})
	t.Run("cluster", func(t *testing.T) {
		c := startCluster(t, 3, Options{})
		test(t, c.members[0], c.client)
		c.awaitSameContents()
	})
}

func listed(entries iter.Seq2[db.Entry, error]) (text string) {
	for e, err := range entries {
		if err != nil {
			return err.Error()
		}
		text += fmt.Sprintf("%q=%q ", e.Key, e.Value)
	}
	return text
}

func TestAServedStoreBehavesAsAnEmbeddedOne(t *testing.T) {
	onEachKeeper(t, func(t *testing.T, _ *Server, c *client.DB) {
		ctx, random := t.Context(), rand.New(rand.NewPCG(testenv.Seed(t), 0))
		model, err := db.Open(t.TempDir(), nil)
		testenv.Check(t, err)
		defer func() { testenv.Check(t, model.Close()) }()
		// Nil and empty are both common, since they differ as bounds.
		word := func() []byte {
			return [][]byte{nil, {}, {0}, []byte("a"), []byte("ab"), []byte("b"), {0xff}}[random.IntN(7)]
		}
		for step := range testenv.Scale(300, 1000, 50_000) {
			name := []string{"", "other"}[random.IntN(2)]
			served, err := c.Keyspace(ctx, name)
			testenv.Check(t, err)
			embedded, err := model.Keyspace(name)
			testenv.Check(t, err)
			key, value, r := word(), word(), db.Range{Start: word(), End: word()}
			var got, want []any
			switch random.IntN(9) {
			case 0, 1:
				got, want = []any{served.Put(ctx, key, value)}, []any{embedded.Put(key, value)}
			case 2:
				got, want = []any{served.Delete(ctx, key)}, []any{embedded.Delete(key)}
			case 3:
				a, b := served.DeleteRange(ctx, r), embedded.DeleteRange(r)
				got, want = []any{a, errors.Is(a, db.ErrInvalidRange)}, []any{b, errors.Is(b, db.ErrInvalidRange)}
			case 4:
				a, aErr := served.Get(ctx, key)
				b, bErr := embedded.Get(key)
				got, want = []any{a, a == nil, errors.Is(aErr, db.ErrNotFound)}, []any{b, b == nil, errors.Is(bErr, db.ErrNotFound)}
			case 5:
				keys := [][]byte{key, word(), key}[:random.IntN(4)]
				a, aErr := served.MultiGet(ctx, keys)
				b, bErr := embedded.MultiGet(keys)
				got, want = []any{slices.EqualFunc(a, b, func(a, b []byte) bool { return reflect.DeepEqual(a, b) }), aErr}, []any{true, bErr}
			case 6:
				got, want = []any{listed(served.All(ctx, r))}, []any{listed(embedded.All(r))}
			case 7:
				got, want = []any{listed(served.Backward(ctx, r))}, []any{listed(embedded.Backward(r))}
			case 8:
				b, written := served.NewBatch(), word()
				old, err := embedded.Get(key)
				holds := err == nil && bytes.Equal(old, value)
				if value == nil {
					holds = err != nil
					testenv.Check(t, b.IfAbsent(key))
				} else {
					testenv.Check(t, b.IfEqual(key, value))
				}
				testenv.Check(t, errors.Join(b.Delete(key), b.In(nil).Put(written, key)))
				if holds {
					testenv.Check(t, errors.Join(embedded.Delete(key), model.Put(written, key)))
				}
				err = served.Apply(ctx, b)
				got, want = []any{err == nil, errors.Is(err, db.ErrConflict)}, []any{holds, !holds}
			}
			if fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("step %d, key %q, range %#v: got %v; want %v", step, key, r, got, want)
			}
		}
		copied := filepath.Join(t.TempDir(), "copy")
		testenv.Check(t, c.Compact(ctx, db.Range{}, db.ForSize))
		testenv.Check(t, c.Checkpoint(ctx, copied))
		backup, err := db.Open(copied, &db.Options{ReadOnly: true})
		testenv.Check(t, err)
		names, err := backup.Keyspaces()
		if got, want := listed(backup.All(db.Range{})), listed(model.All(db.Range{})); got != want || !slices.Equal(names, []string{"other"}) {
			t.Errorf("the backup holds %s and the keyspaces %q; want %s", got, names, want)
		}
		testenv.Check(t, errors.Join(err, backup.Close()))
		if stats, err := c.Stats(ctx); err != nil || len(stats.Keyspaces) != 2 || !strings.Contains(stats.Plan.String(), "compact") {
			t.Errorf("stats: %+v, %v", stats, err)
		}
	})
}

func TestCompareAndSetLosesNoIncrement(t *testing.T) {
	onEachKeeper(t, func(t *testing.T, _ *Server, c *client.DB) {
		const writers, each = 8, 20
		key := []byte("counter")
		testenv.Check(t, c.Put(t.Context(), key, []byte("0")))
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				for done := 0; done < each; {
					old, err := c.Get(t.Context(), key)
					n, _ := strconv.Atoi(string(old))
					b := c.NewBatch()
					if err = errors.Join(err, b.IfEqual(key, old), b.Put(key, fmt.Append(nil, n+1)), c.Apply(t.Context(), b)); err == nil {
						done++
					} else if !errors.Is(err, db.ErrConflict) {
						t.Error(err)
						return
					}
				}
			})
		}
		group.Wait()
		if value, err := c.Get(t.Context(), key); string(value) != fmt.Sprint(writers*each) {
			t.Errorf("the counter is %s: %v", value, err)
		}
	})
}

func TestKeysExpireByTheServersClock(t *testing.T) {
	var hours atomic.Int64
	s := start(t, Options{Store: db.Options{Now: func() time.Time { return time.Unix(1e9+3600*hours.Load(), 0) }}})
	c := connect(t, s.Addr(), nil)
	testenv.Check(t, errors.Join(c.PutTTL(t.Context(), []byte("a"), nil, time.Minute), c.PutTTL(t.Context(), []byte("b"), nil, math.MaxInt64)))
	if err := c.PutTTL(t.Context(), []byte("c"), nil, 0); !strings.Contains(fmt.Sprint(err), "positive") {
		t.Errorf("no time to live: %v", err)
	}
	before := listed(c.All(t.Context(), db.Range{}))
	hours.Add(1)
	if after := listed(c.All(t.Context(), db.Range{})); before != `"a"="" "b"="" ` || after != `"b"="" ` {
		t.Errorf("before: %s; after: %s", before, after)
	}
}

func TestTablesAreWrittenLoadedAndQueried(t *testing.T) {
	onEachKeeper(t, func(t *testing.T, _ *Server, c *client.DB) {
		ctx := t.Context()
		load := func(opts *client.LoadOptions, ids ...int64) error {
			loader, err := c.NewLoader(ctx, "sales", salesSchema, opts)
			testenv.Check(t, err)
			for _, id := range ids {
				err = loader.Add(sale(id, []string{"Oslo", "Lima"}[id%2], 100))
			}
			if err == nil {
				err = loader.Commit(ctx)
			}
			return errors.Join(err, loader.Close())
		}
		ids := make([]int64, 10_000) // several messages each way
		for i := range ids {
			ids[i] = int64(i)
		}
		testenv.Check(t, load(nil, ids...))
		if repeat, ok := errors.AsType[*table.RepeatedKeyError](load(nil, 20_000, 20_001, 20_000)); !ok || repeat.Second != 2 || repeat.Key[0].Int64() != 20_000 {
			t.Errorf("a repeated key gives %v", repeat)
		}
		wantError(t, load(&client.LoadOptions{UnlessKey: sale(5, "", 0)[:1]}, 30_000), db.ErrConflict)
		sales, err := c.OpenTable(ctx, "SALES")
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(sales.DeleteRow(ctx, table.Int64Value(0)), sales.PutRow(ctx, sale(1, "Rome", 250))))
		if got := answer(t, c, "SELECT city, sum(price) FROM sales WHERE id < ? GROUP BY city ORDER BY 1", table.Int64Value(50_000)); got != "Lima 4999.00 ;Oslo 4999.00 ;Rome 2.50 ;" {
			t.Errorf("the sums are %s", got)
		}
		if got := strings.Count(answer(t, c, "SELECT * FROM sales"), ";"); got != len(ids)-1 {
			t.Errorf("the table has %d rows", got)
		}
		row := append(sale(-1, "", math.MinInt64), table.BoolValue(false), table.Float64Value(math.Inf(-1)), table.BytesValue(nil),
			table.DateValue(time.Date(1, 2, 3, 0, 0, 0, 0, time.UTC)), table.TimestampValue(time.UnixMicro(-1)), table.Value{})
		for i, value := range row[3:] {
			testenv.Check(t, sales.AddColumn(ctx, table.Column{Name: fmt.Sprint("c", i), Type: max(value.Type(), table.Bool)}))
		}
		testenv.Check(t, sales.PutRow(ctx, row))
		if got, err := sales.GetRow(ctx, row[0]); !slices.Equal(got, row) {
			t.Errorf("read %v, %v; want %v", got, err, row)
		}
		_, err = c.CreateTable(ctx, "Sales", salesSchema)
		wantError(t, err, table.ErrExists)
		testenv.Check(t, c.DropKeyspace(ctx, "sales"))
		wantError(t, sales.PutRow(ctx, row), table.ErrNoTable)
	})
}

func TestErrorsHaveTheirCodesAndWriteNothing(t *testing.T) {
	onEachKeeper(t, func(t *testing.T, s *Server, c *client.DB) {
		ctx, store := t.Context(), pb.NewStoreClient(dial(t, s, ""))
		_, err := c.CreateTable(ctx, "sales", salesSchema)
		testenv.Check(t, err)
		after := func(write *pb.Write, conditions ...*pb.Condition) error {
			first := &pb.Write{Change: &pb.Write_Put{Put: &pb.PutRequest{Key: []byte("k")}}}
			_, err := store.Apply(ctx, &pb.ApplyRequest{Conditions: conditions, Writes: []*pb.Write{first, write}})
			return err
		}
		put := func(request *pb.PutRequest) *pb.Write { return &pb.Write{Change: &pb.Write_Put{Put: request}} }
		putRow := func(name string, values ...*pb.Value) *pb.Write {
			return &pb.Write{Change: &pb.Write_PutRow{PutRow: &pb.TableRow{Table: name, Row: &pb.Row{Values: values}}}}
		}
		query := func(statement string) error {
			rows, err := store.Query(ctx, &pb.QueryRequest{Sql: statement})
			for err == nil {
				_, err = rows.Recv()
			}
			return err
		}
		for i, c := range []struct {
			err   error
			code  codes.Code
			holds string
		}{
			{after(put(&pb.PutRequest{Keyspace: "none"})), codes.NotFound, "no such keyspace"},
			{after(put(&pb.PutRequest{Keyspace: reservedKeyspace})), codes.NotFound, "no such keyspace"},
			{after(put(&pb.PutRequest{Keyspace: "sales"})), codes.InvalidArgument, "is a table"},
			{after(put(&pb.PutRequest{Key: make([]byte, 64<<10+1)})), codes.InvalidArgument, "the limit is 65536 (write 2)"},
			{after(put(nil), &pb.Condition{Value: []byte{}}), codes.Aborted, "condition 1"},
			{after(&pb.Write{}), codes.InvalidArgument, "empty"},
			{after(&pb.Write{Change: &pb.Write_DeleteRange{}}), codes.InvalidArgument, "both ends"},
			{after(putRow("sale")), codes.NotFound, "sales"},
			{after(putRow("sales", &pb.Value{Kind: &pb.Value_StringValue{}})), codes.InvalidArgument, "id"},
			{after(putRow("sales", &pb.Value{Kind: &pb.Value_DecimalValue{DecimalValue: &pb.Decimal{Scale: 99}}})), codes.InvalidArgument, "digits"},
			{errorOf(store.Get(ctx, &pb.GetRequest{Key: []byte("k")})), codes.NotFound, "key not found"},
			{errorOf(store.DropKeyspace(ctx, &pb.DropKeyspaceRequest{Name: reservedKeyspace})), codes.InvalidArgument, "reserved"},
			{errorOf(store.CreateKeyspace(ctx, &pb.CreateKeyspaceRequest{Name: strings.Repeat("n", 256)})), codes.InvalidArgument, "255"},
			{errorOf(store.AddColumn(ctx, &pb.AddColumnRequest{Table: "sales", Column: &pb.Column{Name: "x", Type: 257}})), codes.InvalidArgument, "type"},
			{query("SELECT cty FROM sales"), codes.InvalidArgument, "city"},
		} {
			if got := status.Convert(c.err); got.Code() != c.code || !strings.Contains(got.Message(), c.holds) {
				t.Errorf("case %d: %v; want %v with %q", i, c.err, c.code, c.holds)
			}
		}
	})
}

func errorOf[T any](_ T, err error) error { return err }
