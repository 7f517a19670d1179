// Package server serves a store over gRPC, with metrics and a status page over HTTP.
// It is what `colom serve` runs; docs/server.md is the manual.
//
// Every call passes the guard, which checks its token and whom it is meant for, and counts it
// against the limits before its message is read. The service then turns it into calls on a keeper.
package server

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/reflection"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// Server is a running server.
type Server struct {
	opts    Options
	started time.Time
	// addr and httpAddr are where callers reach the listeners.
	addr, httpAddr string
	home           *vfs.HeldDir
	keeper         keeper
	guard          *guard
	health         *healthService
	ballast        rpc.Ballast

	grpc         *grpc.Server
	listener     *listener
	http         *http.Server
	httpListener net.Listener

	// failed ends when the server can serve no more, and has the cause.
	failed   context.Context
	fail     context.CancelCauseFunc
	serving  sync.WaitGroup
	stopOnce sync.Once
	stopErr  error
}

// Start opens the store in dir as [db.Open] does, and serves it until Shutdown. opts may be nil.
func Start(dir string, opts *Options) (_ *Server, err error) {
	s := &Server{started: time.Now()}
	s.failed, s.fail = context.WithCancelCause(context.Background())
	if s.opts, err = opts.withDefaults(); err != nil {
		return nil, err
	}
	if s.listener, s.httpListener, err = s.opts.listen(); err != nil {
		return nil, err
	}
	s.addr = s.opts.reachedAt(s.opts.Listen, s.listener)
	if s.httpListener != nil {
		s.httpAddr = s.opts.reachedAt(s.opts.HTTP, s.httpListener)
	}
	if err := s.open(dir); err != nil {
		if s.httpListener != nil {
			err = errors.Join(err, s.httpListener.Close())
		}
		return nil, errors.Join(err, s.listener.Close())
	}
	s.serve(dir)
	return s, nil
}

func (s *Server) open(dir string) (err error) {
	if s.keeper, err = s.openKeeper(dir); err != nil {
		return err
	}
	if s.home, err = vfs.HoldDir(dir); err != nil {
		s.keeper.handOver()
		return errors.Join(err, s.keeper.close())
	}
	if !s.opts.Store.ReadOnly {
		removeOldBackups(s.home)
	}
	return nil
}

func (s *Server) openKeeper(dir string) (keeper, error) {
	if s.opts.Cluster != nil || cluster.IsMember(dir) {
		return s.openReplicated(dir)
	}
	return openSingle(dir, &s.opts)
}

func (s *Server) serve(dir string) {
	options := rpc.ServerOptions()
	if s.opts.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.opts.TLS)))
	}
	s.grpc, s.ballast = grpc.NewServer(options...), rpc.NewBallast()
	metrics := newMetrics(s.keeper)
	id := &identity{address: cmp.Or(s.opts.clusterOptions().Advertise, s.Addr()), logger: s.opts.Logger, standing: s.keeper.standing}
	s.guard = newGuard(s.grpc, &s.opts, id, metrics)
	pb.RegisterStoreServer(s.guard, &service{keeper: s.keeper, home: s.home, readOnly: s.opts.Store.ReadOnly})
	pb.RegisterClusterServer(s.guard, newClusterService(s.keeper, id))
	reflection.Register(s.guard)
	s.health = registerHealth(s.guard)
	s.serving.Go(func() { s.fail(s.grpc.Serve(s.listener)) })
	if s.httpListener != nil {
		s.http = s.newHTTP(dir, metrics)
		s.serving.Go(func() { s.fail(s.serveHTTP()) })
	}
	s.opts.Logger.Info("serving", "grpc", s.Addr(), "http", s.HTTPAddr(), "tls", s.opts.TLS != nil, "tokens", len(s.opts.Tokens), "sync", !s.opts.NoSync)
}

// Addr returns the HOST:PORT of the gRPC service. With TLS, it has the name that Options.Listen has.
func (s *Server) Addr() string { return s.addr }

// HTTPAddr returns the HOST:PORT of the metrics and the status page, or "".
func (s *Server) HTTPAddr() string { return s.httpAddr }

// Done is closed when the server has failed or has been shut down. After a failure,
// Shutdown returns the cause.
func (s *Server) Done() <-chan struct{} { return s.failed.Done() }

// Shutdown refuses new calls, lets those under way finish until ctx ends, cancels the rest
// and closes the store. Further calls return the same result.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stopOnce.Do(func() {
		cause := context.Cause(s.failed)
		s.opts.Logger.Info("draining")
		s.health.shutdown()
		// Short calls end under this leader, and long ones do not keep the cluster waiting.
		briefly, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
		defer cancel()
		s.guard.drain(briefly)
		s.keeper.handOver()
		s.guard.drain(ctx)
		s.keeper.retire()
		// What handlers have returned may not have been sent yet.
		stopForcing := context.AfterFunc(ctx, func() {
			s.listener.endHandshakes()
			s.grpc.Stop()
		})
		s.grpc.GracefulStop()
		stopForcing()
		if s.http != nil && s.http.Shutdown(ctx) != nil {
			_ = s.http.Close() // it only ends connections
		}
		s.serving.Wait()
		s.stopErr = errors.Join(cause, s.keeper.close(), s.home.Close())
		s.fail(cmp.Or(s.stopErr, context.Canceled))
		s.opts.Logger.Info("stopped")
	})
	return s.stopErr
}
