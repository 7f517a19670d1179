package server

import (
	"fmt"
	"reflect"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/cluster"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// A command in the cluster's log is a byte for its kind, and then a message of the service.
// The kinds are stored, so they keep their numbers: a change's is its place here.
var changes = []proto.Message{
	&pb.ApplyRequest{}, &pb.CreateKeyspaceRequest{}, &pb.DropKeyspaceRequest{}, &pb.CreateTableRequest{}, &pb.AddColumnRequest{},
}

// The kinds of an import's commands, which have a stageKey before their message.
const (
	stageRows = 64 + iota
	commitStaged
	dropStaged
)

func encodeChange(change proto.Message) ([]byte, error) {
	kind := slices.IndexFunc(changes, func(m proto.Message) bool { return reflect.TypeOf(m) == reflect.TypeOf(change) })
	if kind < 0 {
		return nil, fmt.Errorf("colom: %T is no change", change)
	}
	return proto.MarshalOptions{}.MarshalAppend([]byte{byte(kind)}, change)
}

// execute carries out a command of the log, in the same way on every member.
func execute(step *cluster.Step, command []byte) error {
	switch {
	case len(command) > len(stageKey{}) && command[0] >= stageRows && command[0] <= dropStaged:
		return executeImport(step, command[0], stageKey(command[1:]), command[1+len(stageKey{}):])
	case len(command) == 0 || int(command[0]) >= len(changes):
		return fmt.Errorf("this version does not know the kind of command %.1x; upgrade it", command)
	}
	change := changes[command[0]].ProtoReflect().New().Interface()
	if err := proto.Unmarshal(command[1:], change); err != nil {
		return err
	} else if request, ok := change.(*pb.ApplyRequest); ok {
		return step.Update(func(tx *db.Txn) error { return apply(step.Store, tx, request) })
	}
	return step.Alone(func() error { return changeCatalog(step.Store, change) })
}
