package server

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/colomdb/colom/internal/remote/rpc"
)

// listen judges what both names stand for, before anything listens. The second listener may be nil.
func (o *Options) listen() (_ *listener, http net.Listener, _ error) {
	var addresses []string
	for _, address := range slices.DeleteFunc([]string{o.Listen, o.HTTP}, func(a string) bool { return a == "" }) {
		resolved, err := net.ResolveTCPAddr("tcp", address)
		if err != nil {
			return nil, nil, fmt.Errorf("colom: cannot listen on %q: %w", address, err)
		} else if err := o.mayReach(address); err != nil && !resolved.IP.IsLoopback() {
			return nil, nil, err
		}
		addresses = append(addresses, resolved.String())
	}
	grpc, err := net.Listen("tcp", addresses[0])
	if err == nil && len(addresses) > 1 {
		if http, err = net.Listen("tcp", addresses[1]); err != nil {
			err = errors.Join(err, grpc.Close())
		}
	}
	if err != nil {
		return nil, nil, err
	}
	return &listener{Listener: grpc}, http, nil
}

// reachedAt returns the HOST:PORT for callers of a listener that was asked to listen on given.
// With TLS a name stays a name, since callers check it against the certificate. The exception
// is a certificate that has the IP address and not the name.
func (o *Options) reachedAt(given string, l net.Listener) string {
	bound := l.Addr().String()
	name, _, _ := net.SplitHostPort(given)
	ip, port, _ := net.SplitHostPort(bound)
	if _, err := netip.ParseAddr(name); o.TLS == nil || name == "" || err == nil {
		return bound
	}
	if !o.certifies(name) && o.certifies(ip) {
		return bound
	}
	return net.JoinHostPort(name, port)
}

func (o *Options) certifies(host string) bool {
	return slices.ContainsFunc(o.TLS.Certificates, func(c tls.Certificate) bool {
		if len(c.Certificate) == 0 {
			return false
		}
		leaf, err := x509.ParseCertificate(c.Certificate[0])
		return err == nil && leaf.VerifyHostname(host) == nil
	})
}

// listener remembers the connections that may still be in their handshake, which even
// gRPC's Stop waits for.
type listener struct {
	net.Listener
	mu     sync.Mutex
	recent []accepted
}

type accepted struct {
	conn net.Conn
	at   time.Time
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.recent) > 0 && time.Since(l.recent[0].at) > rpc.HandshakeTimeout {
		l.recent = l.recent[1:]
	}
	if err == nil {
		l.recent = append(l.recent, accepted{conn, time.Now()})
	}
	return conn, err
}

func (l *listener) endHandshakes() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, r := range l.recent {
		_ = r.conn.Close() // it may have been closed
	}
}
