package server

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"slices"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// peers is a member's connections to the others, which it reaches as a client does, but never
// through a proxy. It shows its own certificate, and its first read-write token.
type peers struct {
	opts        *Options
	credentials rpc.Credentials

	mu    sync.Mutex
	conns map[string]*grpc.ClientConn
}

func newPeers(opts *Options) *peers {
	p := &peers{opts: opts, credentials: rpc.Credentials{Insecure: opts.Insecure, Direct: true}, conns: make(map[string]*grpc.ClientConn)}
	if t := opts.TLS; t != nil {
		p.credentials.TLS = &tls.Config{Certificates: t.Certificates, GetClientCertificate: t.GetClientCertificate, RootCAs: t.RootCAs, MinVersion: t.MinVersion}
	}
	if i := slices.IndexFunc(opts.Tokens, canWrite); i >= 0 {
		p.credentials.Token = opts.Tokens[i].Secret
	}
	return p
}

func canWrite(t Token) bool { return !t.ReadOnly }

func (p *peers) allow(address string) error {
	if err := rpc.CheckAddress(address); err != nil || rpc.IsLoopback(address) {
		return err
	}
	return p.opts.mayReach(address)
}

func (p *peers) client(address string) (_ pb.ClusterClient, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	conn := p.conns[address]
	if conn == nil {
		if err = p.allow(address); err == nil {
			conn, err = p.credentials.Dial(address)
		}
		if err != nil {
			return nil, err
		}
		p.conns[address] = conn
	}
	return pb.NewClusterClient(conn), nil
}

// forget ends the connections to those that are not members.
func (p *peers) forget(members []cluster.Peer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for address, conn := range p.conns {
		if !slices.ContainsFunc(members, func(m cluster.Peer) bool { return m.Address == address }) {
			_ = conn.Close() // only a second Close fails
			delete(p.conns, address)
		}
	}
}

// allowAll is allow for the addresses of a target, which may be empty.
func (p *peers) allowAll(target string) error {
	if target == "" {
		return nil
	}
	addresses, err := rpc.Addresses(target)
	for _, address := range addresses {
		err = errors.Join(err, p.allow(address))
	}
	return err
}

func (p *peers) dial(ctx context.Context, address, id string) (cluster.Pipe, error) {
	peer, err := p.client(address)
	if err != nil {
		return nil, err
	}
	stream, err := peer.Pipe(ctx)
	if err != nil {
		return nil, err
	}
	return pipe{stream}, stream.Send(&pb.PipeMessage{MemberId: id})
}

// pipe is either end of a call of Pipe.
type pipe struct {
	stream interface {
		Send(*pb.PipeMessage) error
		Recv() (*pb.PipeMessage, error)
	}
}

func (p pipe) Send(data []byte) error { return p.stream.Send(&pb.PipeMessage{Data: data}) }

func (p pipe) Receive() ([]byte, error) {
	message, err := p.stream.Recv()
	if status.Code(err) == codes.Canceled { // which is how either end closes
		return nil, io.EOF
	}
	return message.GetData(), err
}
