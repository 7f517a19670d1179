package server

import (
	"context"
	"io"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestAPipeThatWasCancelledReadsAsEnded(t *testing.T) {
	s := start(t, Options{Cluster: &ClusterOptions{}})
	r := s.keeper.(*replicated)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, err := r.peers.dial(ctx, s.Addr(), r.member.Describe().ID)
	testenv.Check(t, err)
	cancel()
	if _, err := p.Receive(); err != io.EOF { //nolint:errorlint // as Raft compares it
		t.Errorf("got the error %v; want io.EOF", err)
	}
}
