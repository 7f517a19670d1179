package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// What may be under way at once.
const (
	maxCalls, maxStreams = 4096, 256
	maxRequestBytes      = 512 << 20
)

// ownLimits has the methods that take much memory or disk for each call.
var ownLimits = map[string]int64{
	pb.Store_Query_FullMethodName: 16, pb.Store_Import_FullMethodName: 2,
	pb.Store_Backup_FullMethodName: 2, pb.Store_Compact_FullMethodName: 2,
	pb.Cluster_Status_FullMethodName: 16,
}

// gate counts something up to a limit, and makes nobody wait.
type gate struct {
	what  string
	limit int64
	taken atomic.Int64
}

func (g *gate) take(n int64) error {
	if g.taken.Add(n) > g.limit {
		g.taken.Add(-n)
		return fmt.Errorf("%w: it takes %d %s at once; try again later", rpc.ErrOverloaded, g.limit, g.what)
	}
	return nil
}

// guard registers services, each method behind the checks that all calls must pass.
// Unlike an interceptor, it runs before a call's message is read.
type guard struct {
	*grpc.Server
	keyring  keyring
	identity *identity
	readOnly bool
	logger   *slog.Logger
	metrics  *metrics

	calls, streams, requestBytes gate
	// running counts the calls that a drain waits for.
	running  atomic.Int64
	draining atomic.Bool
}

func newGuard(server *grpc.Server, opts *Options, id *identity, metrics *metrics) *guard {
	return &guard{
		Server: server, keyring: newKeyring(opts.Tokens), identity: id, readOnly: opts.Store.ReadOnly, logger: opts.Logger, metrics: metrics,
		calls: gate{what: "calls", limit: maxCalls}, streams: gate{what: "streams", limit: maxStreams},
		requestBytes: gate{what: "bytes of requests", limit: maxRequestBytes},
	}
}

// method is the guard of one method.
type method struct {
	*guard
	name string
	// fullName is empty for a method of gRPC's own services, which any server may answer.
	fullName string
	needs    access
	gate     *gate
	// lasting says that its calls do not end by themselves, or tell of a drain, so that leaves them alone.
	lasting bool
	meter   *methodMeter
}

func (g *guard) method(service, name string, shared *gate) *method {
	m := &method{guard: g, name: name, needs: writeAccess, gate: shared, meter: g.metrics.meter(name)}
	if !strings.HasPrefix(service, "grpc.") {
		m.fullName = "/" + service + "/" + name
	}
	if limit, ok := ownLimits[m.fullName]; ok {
		m.gate = &gate{what: "calls of " + name, limit: limit}
	}
	// A method counts as writing unless its definition says otherwise.
	found, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service + "." + name))
	if described, ok := found.(protoreflect.MethodDescriptor); ok {
		options, _ := described.Options().(*descriptorpb.MethodOptions)
		if options.GetIdempotencyLevel() == descriptorpb.MethodOptions_NO_SIDE_EFFECTS || strings.HasPrefix(service, "grpc.") {
			m.needs = readAccess
		}
		m.lasting = described.IsStreamingClient() && described.IsStreamingServer() || strings.HasPrefix(service, "grpc.health.")
	}
	return m
}

// RegisterService implements grpc.ServiceRegistrar.
func (g *guard) RegisterService(desc *grpc.ServiceDesc, service any) {
	guarded := *desc
	guarded.Methods, guarded.Streams = slices.Clone(desc.Methods), slices.Clone(desc.Streams)
	for i, d := range desc.Methods {
		m := g.method(desc.ServiceName, d.MethodName, &g.calls)
		guarded.Methods[i].Handler = func(service any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (response any, _ error) {
			err := m.run(ctx, func(c *call) (err error) {
				response, err = d.Handler(service, ctx, func(request any) error { return c.receive(decode, request) }, nil)
				return err
			})
			return response, err
		}
	}
	for i, d := range desc.Streams {
		m := g.method(desc.ServiceName, d.StreamName, &g.streams)
		if m.lasting { // so that no load on the store can shut it out
			m.gate = &gate{what: "calls of " + m.name, limit: maxStreams}
		}
		guarded.Streams[i].Handler = func(service any, stream grpc.ServerStream) error {
			return m.run(stream.Context(), func(c *call) error {
				if m.lasting {
					return d.Handler(service, stream)
				}
				return d.Handler(service, &countedStream{ServerStream: stream, call: c})
			})
		}
	}
	g.Server.RegisterService(&guarded, service)
}

// call holds the share of requestBytes that its request takes.
type call struct {
	requestBytes *gate
	heldBytes    int64
}

func (c *call) release() { c.requestBytes.taken.Add(-c.heldBytes) }

func (c *call) receive(decode func(any) error, request any) error {
	if err := decode(request); err != nil {
		return err
	}
	sizeBytes := int64(proto.Size(request.(proto.Message)))
	err := c.requestBytes.take(sizeBytes)
	if err == nil {
		c.heldBytes = sizeBytes
	}
	return err
}

type countedStream struct {
	grpc.ServerStream
	call  *call
	begun bool
}

// RecvMsg counts only the first message. An import that has begun could not be tried again.
func (s *countedStream) RecvMsg(request any) error {
	if s.begun {
		return s.ServerStream.RecvMsg(request)
	}
	s.begun = true
	return s.call.receive(s.ServerStream.RecvMsg, request)
}

func (m *method) run(ctx context.Context, handle func(*call) error) error {
	start := time.Now()
	err := m.admit(ctx, handle)
	if err == nil {
		m.meter.observe(codes.OK, time.Since(start))
		return nil
	}
	status := rpc.ToStatus(err)
	m.meter.observe(status.Code(), time.Since(start))
	if code := status.Code(); code == codes.Internal || code == codes.DataLoss || code == codes.Unknown {
		// A message may quote a key, so only what the system said is logged.
		attributes := []any{"method", m.name, "code", code.String()}
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			attributes = append(attributes, "cause", cause.Error())
		}
		m.logger.Error("a call failed", attributes...)
	}
	return status.Err()
}

func (m *method) admit(ctx context.Context, handle func(*call) error) error {
	if err := m.authorize(ctx); err != nil {
		return err
	}
	if !m.lasting {
		m.running.Add(1)
		defer m.running.Add(-1)
		if m.draining.Load() {
			return fmt.Errorf("%w: the server is stopping", rpc.ErrUnavailable)
		}
	}
	if err := m.gate.take(1); err != nil {
		return err
	}
	defer m.gate.taken.Add(-1)
	c := &call{requestBytes: &m.requestBytes}
	defer c.release()
	return handle(c)
}

func (m *method) authorize(ctx context.Context) error {
	granted := writeAccess
	if len(m.keyring) > 0 {
		granted = noAccess
		if headers := metadata.ValueFromIncomingContext(ctx, "authorization"); len(headers) == 1 {
			granted = m.keyring.grant(bearerOf(headers[0]))
		}
	}
	switch {
	case granted == noAccess:
		return rpc.ErrUnauthenticated
	case granted < m.needs:
		return rpc.Explain(db.ErrReadOnly, "colom: the token is read-only")
	}
	if m.fullName != "" {
		if err := m.identity.check(ctx, m.fullName); err != nil {
			return err
		}
	}
	if m.readOnly && m.needs == writeAccess {
		return rpc.Explain(db.ErrReadOnly, "colom: the server is read-only")
	}
	return nil
}

// drain refuses new calls, and waits for the others until ctx ends.
func (g *guard) drain(ctx context.Context) {
	g.draining.Store(true)
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for g.running.Load() > 0 && ctx.Err() == nil {
		<-tick.C
	}
}
