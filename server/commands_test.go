package server

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// leadAlone starts the only member of a cluster, with no server around it.
func leadAlone(t *testing.T, dir string, execute func(*cluster.Step, []byte) error) *replicated {
	member, err := cluster.Open(cluster.Config{
		Dir: dir, Address: anyPort, Found: true, Store: db.Options{MemoryLimit: 16 << 20}, Keyspace: reservedKeyspace,
		Execute: execute, IsRefusal: isVerdict, Logger: slog.New(slog.DiscardHandler), Fail: func(error) {},
	})
	testenv.Check(t, err)
	t.Cleanup(func() { _ = member.Close() }) // the test may have
	eventually(t, "the member to lead", func() bool { return member.Barrier(t.Context()) == nil })
	return &replicated{member: member}
}

// dieUnrecorded makes the change of a step that is applied alone, and fails before its position is recorded.
func dieUnrecorded(step *cluster.Step, command []byte) (err error) {
	switch command[0] {
	case 0, stageRows, dropStaged:
		return execute(step, command)
	case commitStaged:
		err = step.Alone(func() error { return loadStaged(step, stageKey(command[1:]), command[1+len(stageKey{}):]) })
	default:
		err = execute(step, command)
	}
	return errors.Join(err, errors.New("the member dies"))
}

func importSales(t *testing.T, r *replicated, unlessKey *pb.Row, ids ...int64) error {
	load, err := r.startImport(t.Context(), &pb.ImportRequest_Header{Table: rpc.FromSchema("sales", salesSchema), UnlessKey: unlessKey})
	testenv.Check(t, err)
	for _, id := range ids {
		row, _ := rpc.FromRow(sale(id, "Oslo", 100))
		testenv.Check(t, load.add(t.Context(), []*pb.Row{row}))
	}
	return load.commit(t.Context())
}

// soleStep makes one change that is applied alone.
type soleStep func(*testing.T, *replicated) error

func TestAStepThatIsAppliedAloneHasOneEffectAcrossARestart(t *testing.T) {
	firstKey, _ := rpc.FromRow([]table.Value{table.Int64Value(1)})
	note := rpc.FromColumns(table.Column{Name: "note", Type: table.String})[0]
	write := func(change proto.Message) soleStep {
		return func(t *testing.T, r *replicated) error { return r.write(t.Context(), change) }
	}
	load := func(unlessKey *pb.Row) soleStep {
		return func(t *testing.T, r *replicated) error { return importSales(t, r, unlessKey, 1, 2) }
	}
	steps := map[string]soleStep{
		"creating a keyspace":         write(&pb.CreateKeyspaceRequest{Name: "new"}),
		"dropping a keyspace":         write(&pb.DropKeyspaceRequest{Name: "old"}),
		"creating a table":            write(&pb.CreateTableRequest{Table: rpc.FromSchema("sales", salesSchema)}),
		"adding a column":             write(&pb.AddColumnRequest{Table: "old", Column: note}),
		"an import":                   load(nil),
		"an import under a condition": load(firstKey),
	}
	// The cases mostly wait for elections, so all run at once, however few cores there are.
	var cases sync.WaitGroup
	defer cases.Wait()
	for name, do := range steps {
		cases.Go(func() { t.Run(name, func(t *testing.T) { checkAcrossRestart(t, do) }) })
	}
}

// checkAcrossRestart compares a member that dies in a step with one that does not.
func checkAcrossRestart(t *testing.T, do soleStep) {
	prepared := func() string {
		dir := t.TempDir()
		store, err := db.Open(filepath.Join(dir, "state"), nil)
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(errorOf(table.Create(store, "old", salesSchema)), store.Close()))
		return dir
	}
	hash := func(r *replicated) string {
		digest, err := r.member.Hash(t.Context())
		testenv.Check(t, err)
		return fmt.Sprintf("%x", digest)
	}
	steady, dir := leadAlone(t, prepared(), execute), prepared()
	before := hash(steady)
	testenv.Check(t, do(t, steady))
	dying := leadAlone(t, dir, dieUnrecorded)
	wantError(t, do(t, dying), rpc.ErrOutcomeUnknown)
	testenv.Check(t, dying.member.Close())

	restarted := leadAlone(t, dir, execute)
	if got, want := hash(restarted), hash(steady); got != want || got == before {
		t.Errorf("the contents went from %.8s to %.8s; want %.8s", before, got, want)
	}
	own, err := restarted.local().Keyspace(reservedKeyspace)
	testenv.Check(t, err)
	if staged := listed(own.All(db.Prefix([]byte("i")))); staged != "" {
		t.Errorf("records are still staged: %s", staged)
	}
}
