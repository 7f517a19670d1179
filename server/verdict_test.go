package server

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

func TestAReplicaStopsAtAFaultOfItsOwn(t *testing.T) {
	// A table's schema is made unreadable on this replica alone, which is no error of the system.
	row, _ := rpc.FromRow(sale(1, "Oslo", 100))
	for name, change := range map[string]proto.Message{
		"a record": &pb.ApplyRequest{Writes: []*pb.Write{{Change: &pb.Write_PutRow{PutRow: &pb.TableRow{Table: "sales", Row: row}}}}},
		"a column": &pb.AddColumnRequest{Table: "sales", Column: &pb.Column{Name: "note", Type: pb.Type_TYPE_STRING}},
		"a table":  &pb.CreateTableRequest{Table: rpc.FromSchema("SALES", salesSchema)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, err := Start(t.TempDir(), &Options{Listen: anyPort, Cluster: &ClusterOptions{New: true}})
			testenv.Check(t, err)
			defer func() { _ = s.Shutdown(t.Context()) }()
			r := s.keeper.(*replicated)
			eventually(t, "the member to lead", func() bool { return r.member.Barrier(t.Context()) == nil })
			_, _, err = engine.Of(r.local()).CreateKeyspace("sales", []byte{0xff})
			testenv.Check(t, err)
			wantError(t, r.write(t.Context(), change), rpc.ErrOutcomeUnknown)
			<-s.Done()
			_, err = connect(t, s.Addr(), &client.Options{StaleReads: true, RetryFor: -1}).Get(t.Context(), nil)
			wantError(t, err, client.ErrUnavailable)
			if err := s.Shutdown(t.Context()); !strings.Contains(fmt.Sprint(err), "could not be applied") {
				t.Errorf("the member ends with %v", err)
			}
		})
	}
}

func TestAnErrorIsNoVerdictForMatchingARefusal(t *testing.T) {
	found := func() error { return errors.New("the request is at fault") }
	for _, err := range []error{
		db.ErrConflict, db.ErrNotFound, rpc.Invalid(errors.New("out of memory")),
		verdictIf(errors.Join(table.ErrExists, &os.LinkError{Err: syscall.EEXIST}), table.ErrExists),
		verdictIf(errors.Join(db.ErrTooLarge, db.ErrCorrupt), db.ErrTooLarge),
		verdictIfFound(syscall.ENOMEM, found), verdictIfFound(db.ErrClosed, func() error { return nil }),
	} {
		if isVerdict(err) {
			t.Errorf("%v is a verdict", err)
		}
	}
}

// oddRequests makes changes of which most are wrong in some way.
type oddRequests struct{ *rand.Rand }

func oneOf[T any](r oddRequests, choices ...T) T { return choices[r.IntN(len(choices))] }

func some[T any](r oddRequests, most int, one func() T) (list []T) {
	for range r.IntN(most + 1) {
		list = append(list, one())
	}
	return list
}

var longText = strings.Repeat("x", 65<<10)

func (r oddRequests) name() string {
	return oneOf(r, "", "a", "A", "b", "sales", "sales", "sales", "SALES", reservedKeyspace, longText[:255], longText[:256])
}

func (r oddRequests) key() []byte { return oneOf(r, nil, []byte("a"), []byte("z"), []byte(longText)) }

func (r oddRequests) column() *pb.Column {
	return oneOf(r, nil, &pb.Column{Name: r.name(), Type: pb.Type(r.IntN(11) - 1), Scale: oneOf[uint32](r, 0, 0, 0, 2, 19, 1<<31)})
}

func (r oddRequests) table() *pb.Table {
	textKey := table.Schema{Columns: []table.Column{{Name: "A", Type: table.String}, {Name: "b", Type: table.Date}}, Key: []string{"a"}}
	return oneOf(r, nil, rpc.FromSchema(r.name(), salesSchema), rpc.FromSchema(r.name(), textKey),
		&pb.Table{Name: r.name(), Columns: some(r, 3, r.column), Key: some(r, 2, r.name)})
}

func (r oddRequests) row() *pb.Row {
	fitting, _ := rpc.FromRow(sale(r.Int64N(3), "Oslo", 1))
	return oneOf(r, nil, fitting, &pb.Row{Values: some(r, 4, func() *pb.Value {
		n := oneOf[int64](r, 0, 1, math.MaxInt64, math.MinInt64)
		return oneOf(r, &pb.Value{}, &pb.Value{Kind: &pb.Value_BoolValue{}}, &pb.Value{Kind: &pb.Value_Int64Value{Int64Value: n}},
			&pb.Value{Kind: &pb.Value_DecimalValue{DecimalValue: &pb.Decimal{Units: n, Scale: r.Uint32N(21)}}},
			&pb.Value{Kind: &pb.Value_Float64Value{Float64Value: oneOf(r, 1, 0.5, math.NaN())}},
			&pb.Value{Kind: &pb.Value_DateDays{DateDays: int32(n >> 32)}}, &pb.Value{Kind: &pb.Value_TimestampMicros{TimestampMicros: n}},
			&pb.Value{Kind: &pb.Value_StringValue{StringValue: oneOf(r, "a", longText)}},
			&pb.Value{Kind: &pb.Value_BytesValue{BytesValue: []byte{oneOf[byte](r, 'a', 0xff)}}})
	})})
}

func (r oddRequests) write() *pb.Write {
	return oneOf(r, &pb.Write{},
		&pb.Write{Change: &pb.Write_Put{Put: &pb.PutRequest{Keyspace: r.name(), Key: r.key(), TtlNanos: oneOf(r, nil, new(r.Int64N(3)-1))}}},
		&pb.Write{Change: &pb.Write_Delete{Delete: &pb.DeleteRequest{Keyspace: r.name(), Key: r.key()}}},
		&pb.Write{Change: &pb.Write_DeleteRange{DeleteRange: &pb.DeleteRangeRequest{Keyspace: r.name(), Range: &pb.Range{Start: r.key(), End: r.key()}}}},
		&pb.Write{Change: &pb.Write_PutRow{PutRow: &pb.TableRow{Table: r.name(), Row: r.row()}}},
		&pb.Write{Change: &pb.Write_DeleteRow{DeleteRow: &pb.TableRow{Table: r.name(), Row: r.row()}}})
}

func (r oddRequests) change() proto.Message {
	condition := func() *pb.Condition { return &pb.Condition{Keyspace: r.name(), Key: r.key(), Value: r.key()} }
	return oneOf[proto.Message](r, &pb.ApplyRequest{Writes: some(r, 2, r.write)}, &pb.ApplyRequest{Writes: []*pb.Write{r.write()}},
		&pb.ApplyRequest{Conditions: some(r, 2, condition)}, &pb.CreateKeyspaceRequest{Name: r.name()}, &pb.DropKeyspaceRequest{Name: r.name()},
		&pb.CreateTableRequest{Table: r.table()}, &pb.AddColumnRequest{Table: r.name(), Column: r.column()})
}

// A request that stopped one replica would stop them all, at every start.
func TestNoRequestStopsAReplica(t *testing.T) {
	t.Parallel()
	random, ctx := oddRequests{rand.New(rand.NewPCG(testenv.Seed(t), 0))}, t.Context()
	r := leadAlone(t, t.TempDir(), func(step *cluster.Step, command []byte) error {
		err := execute(step, command)
		if err != nil && (!isVerdict(err) || !rpc.IsRefusal(err)) {
			t.Errorf("the command %.200q gives %v", command, err)
		}
		return err
	})
	accepted, rounds := 0, testenv.Scale(100, 400, 20_000)
	for range rounds {
		// These pass by the checks that come before the log, as an older leader's commands have.
		command, err := encodeChange(random.change())
		testenv.Check(t, err)
		if r.propose(ctx, command) == nil {
			accepted++
		}
		load := &staged{keeper: r, header: &pb.ImportRequest_Header{Table: random.table(), UnlessKey: random.row()}, next: stageKey{'i'}}
		if errors.Join(load.add(ctx, some(random, 2, random.row)), load.commit(ctx)) == nil {
			accepted++
		}
		if t.Failed() {
			return
		}
	}
	if accepted < rounds/10 || accepted > rounds {
		t.Errorf("%d of %d requests were accepted", accepted, 2*rounds)
	}
}

func TestAPutThatIsNoRecordIsRefusedBeforeItIsProposed(t *testing.T) {
	t.Parallel()
	var executed atomic.Int64
	r, ctx := leadAlone(t, t.TempDir(), func(step *cluster.Step, command []byte) error {
		executed.Add(1)
		return execute(step, command)
	}), t.Context()
	create := &pb.CreateTableRequest{Table: rpc.FromSchema("sales", salesSchema)}
	testenv.Check(t, r.write(ctx, create))
	plain := &pb.Write{Change: &pb.Write_Put{Put: &pb.PutRequest{Keyspace: "sales", Key: []byte("k")}}}
	long, _ := rpc.FromRow(append(sale(1, "Oslo", 1), table.StringValue("a note")))
	wide := &pb.Write{Change: &pb.Write_PutRow{PutRow: &pb.TableRow{Table: "sales", Row: long}}}
	applying := func(writes ...*pb.Write) *pb.ApplyRequest { return &pb.ApplyRequest{Writes: writes} }
	harmless := &pb.Write{Change: &pb.Write_Put{Put: &pb.PutRequest{Key: []byte("k")}}}
	for _, request := range []*pb.ApplyRequest{applying(plain), applying(harmless, plain), applying(wide)} {
		if err := r.write(ctx, request); !rpc.IsRefusal(err) || executed.Load() != 1 {
			t.Fatalf("%v gives %v, and %d commands have been logged", request, err, executed.Load())
		}
	}

	// The same requests pass once the table has changed.
	testenv.Check(t, r.write(ctx, &pb.AddColumnRequest{Table: "sales", Column: &pb.Column{Name: "note", Type: pb.Type_TYPE_STRING}}))
	testenv.Check(t, r.write(ctx, applying(wide)))
	drop := &pb.DropKeyspaceRequest{Name: "sales"}
	testenv.Check(t, errors.Join(r.write(ctx, drop), r.write(ctx, &pb.CreateKeyspaceRequest{Name: "sales"}), r.write(ctx, applying(plain))))

	// The table may also change after the check.
	testenv.Check(t, errors.Join(r.screen(ctx, applying(plain)), r.screen(ctx, applying(wide)), r.write(ctx, drop), r.write(ctx, create)))
	for _, write := range []*pb.Write{plain, wide} {
		command, err := encodeChange(applying(write))
		testenv.Check(t, err)
		if err := r.propose(ctx, command); !rpc.IsRefusal(err) {
			t.Errorf("%v is applied with %v", write, err)
		}
	}
	sales, err := findKeyspace(r.local(), "sales")
	testenv.Check(t, err)
	if got := listed(sales.All(db.Range{})); got != "" {
		t.Errorf("the table holds %s", got)
	}
}

func TestNoCallPutsWhatIsNoRecordIntoATable(t *testing.T) {
	t.Parallel()
	for _, c := range []*client.DB{connect(t, start(t, Options{}).Addr(), nil), startCluster(t, 1, Options{}).client} {
		ctx, key := t.Context(), []byte("k")
		sales, err := c.CreateTable(ctx, "sales", salesSchema)
		testenv.Check(t, err)
		testenv.Check(t, sales.PutRow(ctx, sale(1, "Oslo", 100)))
		raw, err := c.Keyspace(ctx, "sales")
		testenv.Check(t, err)
		b := c.NewBatch()
		testenv.Check(t, errors.Join(b.PutRow(sales, sale(2, "Lima", 100)), b.In(raw).Put(key, nil)))
		for _, err := range []error{raw.Put(ctx, key, nil), raw.PutTTL(ctx, key, nil, math.MaxInt64), c.Apply(ctx, b)} {
			if !strings.Contains(fmt.Sprint(err), "takes only records") {
				t.Errorf("a plain put gives %v", err)
			}
		}
		if got := answer(t, c, "SELECT * FROM sales"); got != "1 Oslo 1.00 ;" {
			t.Errorf("the table holds %q", got)
		}
	}
}
