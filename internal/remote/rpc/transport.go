// Package rpc is what the server and the client must agree on: limits, connections, and
// how values and errors travel.
package rpc

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"

	"github.com/colomdb/colom/internal/base/entry"
)

const (
	// MaxMessageBytes has room for the largest batch.
	MaxMessageBytes = entry.MaxBatchBytes + 1<<20
	// ChunkBytes is the size at which a message of a stream ends.
	ChunkBytes = 256 << 10
	// HandshakeTimeout is how long a server waits for a new connection to say what it is.
	HandshakeTimeout = 10 * time.Second
	// Scheme starts the address of a server.
	Scheme = "grpc://"

	// The windows are fixed, so they bound what waits for a slow reader.
	streamWindowBytes, connectionWindowBytes = 1 << 20, 16 << 20
	// pingAfter is the shortest time that gRPC allows a client.
	pingAfter, pingTimeout = 10 * time.Second, 5 * time.Second
	connectTimeout         = 3 * time.Second
)

// ServerOptions returns the settings of a server's transport.
func ServerOptions() []grpc.ServerOption {
	const workers, streamsPerConnection = 128, 1024 // a worker keeps its grown stack
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(MaxMessageBytes), grpc.MaxSendMsgSize(MaxMessageBytes), grpc.MaxHeaderListSize(64 << 10),
		grpc.StaticStreamWindowSize(streamWindowBytes), grpc.StaticConnWindowSize(connectionWindowBytes),
		grpc.NumStreamWorkers(workers), grpc.MaxConcurrentStreams(streamsPerConnection), grpc.WaitForHandlers(true),
		grpc.ConnectionTimeout(HandshakeTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingAfter / 2, PermitWithoutStream: true}),
	}
}

// Ballast makes the collector run less often while it is held. The store keeps its data outside
// Go's heap, which would otherwise be so small that a server collects it many times a second.
type Ballast []byte

// NewBallast takes no memory itself, as it is never touched, but lets as much more garbage gather.
func NewBallast() Ballast { return make(Ballast, 32<<20) }

// Credentials is how a caller proves who it is, and whom it trusts.
type Credentials struct {
	// TLS is nil for plain TCP.
	TLS   *tls.Config
	Token string
	// Insecure lets a token leave the machine without TLS.
	Insecure bool
	// Cluster, if not empty, is the ID of the only cluster that a Router talks to.
	Cluster string
	// Direct ignores a proxy that the environment names.
	Direct bool
}

// CheckAddress returns an error unless address is HOST:PORT.
func CheckAddress(address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" || port == "" || strings.Trim(port, "0123456789") != "" || strings.ContainsAny(host, "/@,?# ") {
		return fmt.Errorf("colom: the address %.100q is not HOST:PORT", address)
	}
	return nil
}

// Addresses returns those of grpc://HOST:PORT,HOST:PORT. The scheme may be left out.
func Addresses(target string) ([]string, error) {
	var addresses []string
	for address := range strings.SplitSeq(strings.TrimSuffix(target, "/"), ",") {
		address = strings.TrimPrefix(strings.TrimSpace(address), Scheme)
		if err := CheckAddress(address); err != nil {
			return nil, err
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}

// IsLoopback reports whether a host, with or without a port, is this machine by its name alone.
func IsLoopback(host string) bool {
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Dial returns a connection, which is made on first use and again whenever it is lost.
func (c Credentials) Dial(address string) (*grpc.ClientConn, error) { return c.dial(address) }

func (c Credentials) dial(address string, more ...grpc.DialOption) (*grpc.ClientConn, error) {
	if err := CheckAddress(address); err != nil {
		return nil, err
	}
	transport := insecure.NewCredentials()
	if c.TLS != nil {
		transport = credentials.NewTLS(c.TLS)
	} else if c.Token != "" && !c.Insecure && !IsLoopback(address) {
		return nil, fmt.Errorf("colom: the token would go to %s unencrypted; use TLS, or allow that with --insecure", address)
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(linking{transport}), grpc.WithDisableServiceConfig(),
		grpc.WithStaticStreamWindowSize(streamWindowBytes), grpc.WithStaticConnWindowSize(connectionWindowBytes),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessageBytes)),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: pingTimeout}),
		grpc.WithConnectParams(grpc.ConnectParams{
			MinConnectTimeout: connectTimeout,
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 500 * time.Millisecond},
		}),
	}
	if c.Direct {
		options = append(options, grpc.WithNoProxy())
	}
	if c.Token != "" {
		if !IsToken(c.Token) {
			return nil, fmt.Errorf("colom: the token holds a space, or a character outside ASCII")
		}
		options = append(options, grpc.WithPerRPCCredentials(bearer{"authorization": "Bearer " + c.Token}))
	}
	return grpc.NewClient("passthrough:///"+address, append(options, more...)...)
}

// IsToken reports whether a header can carry text as a token.
func IsToken(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}

type bearer map[string]string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return b, nil
}

func (bearer) RequireTransportSecurity() bool { return false }
