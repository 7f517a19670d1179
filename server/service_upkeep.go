package server

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

func publicStats(store *db.DB) db.Stats {
	stats := store.Stats()
	stats.Keyspaces = slices.DeleteFunc(stats.Keyspaces, func(k db.KeyspaceStats) bool { return k.Name == reservedKeyspace })
	return stats
}

func (s *service) Stats(context.Context, *pb.StatsRequest) (*pb.StatsResponse, error) {
	data, err := json.Marshal(publicStats(s.keeper.local()))
	return &pb.StatsResponse{Json: string(data)}, err
}

var goals = map[pb.CompactRequest_Goal]engine.Goal{pb.CompactRequest_GOAL_SPEED: engine.ForSpeed, pb.CompactRequest_GOAL_SIZE: engine.ForSize}

func (s *service) Compact(ctx context.Context, request *pb.CompactRequest) (*pb.CompactResponse, error) {
	store := s.keeper.local()
	keyspace, err := findKeyspace(store, request.Keyspace)
	if goal, known := goals[request.Optimize]; err == nil && known {
		err = engine.Of(store).Optimize(goal)
	} else if err == nil && request.Optimize != pb.CompactRequest_GOAL_UNSPECIFIED {
		err = rpc.Invalidf("%d is no goal", request.Optimize)
	}
	if err != nil {
		return nil, err
	}
	return &pb.CompactResponse{}, keyspace.Compact(ctx, rpc.ToRange(request.Range))
}
