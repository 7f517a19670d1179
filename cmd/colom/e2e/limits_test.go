package e2e

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// noise returns bytes that do not compress.
func noise(t *testing.T, sizeBytes int) []byte {
	data, seed := make([]byte, sizeBytes), testenv.Seed(t)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16), byte(seed >> 24)}).Read(data) // it never fails
	return data
}

func TestTheLargestValueRoundTripsAndOneByteMoreIsRefused(t *testing.T) {
	const limitBytes, limitText = 64 << 20, "67108864"
	ctx, server, tooLarge := bounded(t), serve(t, t.TempDir()), noise(t, limitBytes+1)
	store, key, value := server.connect(nil), bytes.Repeat([]byte("k"), 64<<10), tooLarge[1:]
	testenv.Check(t, store.Put(ctx, key, value))
	testenv.Check(t, store.Put(ctx, []byte("z"), []byte("after")))

	if err := store.Put(ctx, key, tooLarge); !errors.Is(err, db.ErrTooLarge) || !strings.Contains(err.Error(), limitText) {
		t.Errorf("package client: %v", err)
	}
	_, err := server.bare().Put(ctx, &pb.PutRequest{Key: key, Value: tooLarge})
	refusal := status.Convert(err)
	if refusal.Code() != codes.InvalidArgument || !strings.Contains(refusal.Message(), limitText) || len(refusal.Details()) != 1 ||
		refusal.Details()[0].(*pb.Failure).Reason != pb.Failure_REASON_TOO_LARGE {
		t.Errorf("the generated client: %v, with %v", err, refusal.Details())
	}

	if got, err := store.Get(ctx, key); err != nil || !bytes.Equal(got, value) {
		t.Errorf("Get: %d bytes, %v", len(got), err)
	}
	// Three of them are more than one message may hold.
	values, err := store.MultiGet(ctx, [][]byte{key, []byte("z"), key, key})
	if err != nil || !slices.EqualFunc(values, [][]byte{value, []byte("after"), value, value}, bytes.Equal) {
		t.Errorf("MultiGet: %d values, %v", len(values), err)
	}
	var scanned [][]byte
	for e, err := range store.All(ctx, db.Range{}) {
		testenv.Check(t, err)
		scanned = append(scanned, e.Key, e.Value)
	}
	if !slices.EqualFunc(scanned, [][]byte{key, value, []byte("z"), []byte("after")}, bytes.Equal) {
		t.Errorf("Scan: %d entries, which are not those put", len(scanned)/2)
	}
}
