package served

import (
	"context"
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// StartCluster is [StartCoLoM] for a cluster under task.Dir, and returns once all members
// vote. The first leads, and is the one that is profiled.
func StartCluster(ctx context.Context, newChild func() (*exec.Cmd, error), task Task, members int) (*Service, error) {
	s, parent, leader := new(Service), task.Dir, ""
	for i := range members {
		task.Dir, task.Member, task.First = filepath.Join(parent, strconv.Itoa(i)), true, i == 0
		child, err := newChild()
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		address, err := s.startChild(child, task)
		if task.Profile = ""; err == nil && i > 0 {
			err = add(ctx, leader, address)
		} else {
			leader = address
		}
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s.connect(ctx, leader)
}

func add(ctx context.Context, leader, member string) error {
	router, err := rpc.NewRouter(leader, rpc.Credentials{}, patience)
	if err != nil {
		return err
	}
	return errors.Join(router.Read(ctx, func(conn *grpc.ClientConn) error {
		_, err := pb.NewClusterClient(conn).AddMember(ctx, &pb.AddMemberRequest{Address: member})
		return err
	}), router.Close())
}
