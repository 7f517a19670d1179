package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/db"
)

const (
	defaultRetryFor = 5 * time.Second
	longestPause    = 50 * time.Millisecond
)

// Router sends calls to one of several servers, and moves on when that one cannot take them.
// It finds out which cluster the addresses stand for, and from then on sends nothing to any other server.
type Router struct {
	credentials Credentials
	// addresses and listed are those of the target, each once.
	addresses []string
	listed    []*route
	retryFor  time.Duration
	post      checkpost
	// current is nil after Close.
	current atomic.Pointer[route]

	mu     sync.Mutex
	routes map[string]*route
	// turn is the index of the address that was last taken from the list.
	turn int
}

type route struct {
	address string
	conn    *grpc.ClientConn
	// checking lets one call at a time ask the server who it is. checks counts those that it has passed.
	checking chan struct{}
	checks   atomic.Int64
}

// NewRouter returns a Router for the addresses of a target. A zero retryFor is the default.
func NewRouter(target string, credentials Credentials, retryFor time.Duration) (*Router, error) {
	addresses, err := Addresses(target)
	if err != nil {
		return nil, err
	}
	r := &Router{credentials: credentials, retryFor: cmp.Or(retryFor, defaultRetryFor), routes: make(map[string]*route)}
	for _, address := range addresses {
		if r.routes[address] != nil {
			continue
		}
		to, err := r.routeTo(address)
		if err != nil {
			_ = r.Close() // nothing has connected
			return nil, err
		}
		r.addresses, r.listed = append(r.addresses, address), append(r.listed, to)
	}
	first, err := firstGoal(credentials.Cluster, len(r.addresses))
	if err != nil {
		_ = r.Close() // nothing has connected
		return nil, err
	}
	r.post.goal.Store(first)
	r.current.Store(r.listed[0])
	return r, nil
}

func firstGoal(cluster string, addresses int) (*goal, error) {
	switch {
	case cluster != "":
		return clusterGoal(cluster), CheckClusterID(cluster)
	case addresses == 1:
		return &goal{headers: map[string]string{ClusterHeader: AnyServer}}, nil
	}
	return &goal{}, nil
}

// Cluster returns the ID of the cluster that the router keeps to, or "" if it has met none.
func (r *Router) Cluster() string { return r.post.goal.Load().cluster }

func (r *Router) routeTo(address string) (*route, error) {
	if r.routes[address] == nil {
		conn, err := r.credentials.dial(address, grpc.WithPerRPCCredentials(&r.post))
		if err != nil {
			return nil, err
		}
		r.routes[address] = &route{address: address, conn: conn, checking: make(chan struct{}, 1)}
	}
	return r.routes[address], nil
}

// Close ends all connections.
func (r *Router) Close() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.current.Swap(nil) == nil {
		err = db.ErrClosed
	}
	for _, route := range r.routes {
		_ = route.conn.Close() // only a second Close fails
	}
	return err
}

// leave moves on from a route, unless another call has, to the leader if that is known.
func (r *Router) leave(from *route, leader string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.current.Load() != from {
		return nil
	}
	for tries := 0; tries < len(r.addresses) && (leader == "" || leader == from.address); tries++ {
		r.turn = (r.turn + 1) % len(r.addresses)
		leader = r.addresses[r.turn]
	}
	next, err := r.routeTo(leader)
	if err == nil {
		r.current.Store(next)
	}
	return err
}

// Read makes a call that is safe to repeat.
func (r *Router) Read(ctx context.Context, call func(*grpc.ClientConn) error) error {
	return r.run(ctx, func(conn *grpc.ClientConn) (bool, error) { return false, call(conn) })
}

// Write makes a call that must not be applied twice. The call must pass on the option.
func (r *Router) Write(ctx context.Context, call func(*grpc.ClientConn, grpc.CallOption) error) error {
	return r.run(ctx, func(conn *grpc.ClientConn) (bool, error) {
		var to peer.Peer // gRPC sets it once the call has a stream
		err := call(conn, grpc.Peer(&to))
		return to.Addr != nil, err
	})
}

// sender makes a call once.
type sender func(*grpc.ClientConn) (mayHaveWritten bool, _ error)

func (r *Router) run(ctx context.Context, call sender) error {
	var giveUp time.Time
	var hopeless dismissals
	for tries := 1; ; tries++ {
		route := r.current.Load()
		if route == nil {
			return db.ErrClosed
		}
		err := r.try(ctx, route, call)
		if err == nil {
			return nil
		}
		if err := r.moveOn(route, err); err != nil {
			return err
		}
		if errors.Is(err, ErrOutcomeUnknown) || !errors.Is(err, ErrUnavailable) && !errors.Is(err, ErrOverloaded) {
			return err
		}
		if tries == 1 {
			giveUp = time.Now().Add(r.retryFor)
		}
		hopeless.note(route.address, err)
		if hopeless.cover(r.addresses) {
			return hopeless.explain(err)
		}
		if time.Now().After(giveUp) {
			return hopeless.explain(withoutStranger(err))
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w (%w)", hopeless.explain(withoutStranger(err)), ctx.Err())
		case <-time.After(min(time.Duration(tries-1)*2*time.Millisecond, longestPause)):
		}
	}
}

// try makes a call over one route, after a check of the server if the connection is new.
func (r *Router) try(ctx context.Context, to *route, call sender) error {
	mayHaveWritten, failure := call(to.conn)
	if errors.Is(failure, errUnchecked) {
		if err := r.check(ctx, to); err != nil {
			return ReadError(ctx, err)
		}
		mayHaveWritten, failure = call(to.conn)
	}
	if failure == nil {
		return nil
	}
	return decode(ctx, failure, mayHaveWritten)
}

// moveOn leaves a server that cannot serve, or that may have stopped answering.
func (r *Router) moveOn(from *route, cause error) error {
	if redirect, ok := errors.AsType[*Redirect](cause); ok {
		return r.leave(from, redirect.Leader)
	} else if errors.Is(cause, ErrUnavailable) || errors.Is(cause, context.DeadlineExceeded) {
		return r.leave(from, "")
	}
	return nil
}

// ReadError returns the error of a call that has written nothing.
func ReadError(ctx context.Context, err error) error { return decode(ctx, err, false) }

// WriteError returns the error of a write that has been sent.
func WriteError(ctx context.Context, err error) error { return decode(ctx, err, true) }

func decode(ctx context.Context, failure error, mayHaveWritten bool) error {
	if err := FromStatus(failure); err != nil {
		return err
	}
	s := status.Convert(failure)
	var cause error
	switch s.Code() {
	case codes.ResourceExhausted:
		if strings.Contains(s.Message(), "larger than max") {
			return Explain(db.ErrTooLarge, "colom: too large: "+s.Message())
		}
	case codes.Internal:
		if strings.Contains(s.Message(), "error while marshaling") {
			return errors.New("colom: a name or a string is not UTF-8")
		}
	case codes.Unimplemented:
		return fmt.Errorf("colom: the server does not offer this call: %s", s.Message())
	case codes.Canceled:
		cause = cmp.Or(ctx.Err(), db.ErrClosed)
	case codes.DeadlineExceeded:
		cause = context.DeadlineExceeded
	case codes.Unavailable:
		if cause = ErrUnavailable; mayHaveWritten { // which promises that nothing was
			cause = nil
		}
	}
	err := Explain(cause, "colom: "+s.Message())
	if mayHaveWritten {
		return Unknown(err)
	}
	return err
}
