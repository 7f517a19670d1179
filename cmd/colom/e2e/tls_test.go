package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
)

const (
	writerToken = "writer-0123456789abcdef"
	readerToken = "reader-0123456789abcdef"
	wrongToken  = "nobody-0123456789abcdef"
)

func writeTokens(t *testing.T) string {
	return writeFile(t, "tokens", "read-write "+writerToken+"\nread-only "+readerToken+"\n")
}

// identity is a certificate with its key.
type identity struct {
	pair              tls.Certificate
	certFile, keyFile string
}

// newIdentity returns an authority if issuer is nil, and else a certificate for some hosts, or without any for 127.0.0.1.
func newIdentity(t *testing.T, name string, issuer *identity, hosts ...string) *identity {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testenv.Check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		BasicConstraintsValid: true, IsCA: issuer == nil, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	if len(hosts) > 0 {
		template.DNSNames, template.IPAddresses = hosts, nil
	}
	signer := tls.Certificate{Leaf: template, PrivateKey: key}
	if issuer != nil {
		signer = issuer.pair
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	testenv.Check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	testenv.Check(t, err)
	id := &identity{
		certFile: writeFile(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}))),
		keyFile:  writeFile(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))),
	}
	id.pair, err = tls.LoadX509KeyPair(id.certFile, id.keyFile)
	testenv.Check(t, err)
	return id
}

func (id *identity) flags() []string {
	return []string{"--tls-cert", id.certFile, "--tls-key", id.keyFile}
}

// caller is how a client presents itself. Without an authority to trust, it uses no TLS.
type caller struct {
	trusts, shows *identity
	token         string
}

func (c caller) flags(t *testing.T) (flags []string) {
	if c.trusts != nil {
		flags = append(flags, "--tls-ca", c.trusts.certFile)
	}
	if c.shows != nil {
		flags = append(flags, c.shows.flags()...)
	}
	if c.token != "" {
		flags = append(flags, "--token-file", writeFile(t, "token", c.token+"\n"))
	}
	return flags
}

// fetch returns the status of a request to the HTTP port, or 0 if there is no answer.
func (c caller) fetch(server *process, path string) (status int, body string) {
	opts, target := client.Options{Token: c.token}, *server
	if c.trusts == nil {
		target.httpURL = strings.Replace(target.httpURL, "https:", "http:", 1)
	} else {
		opts.TLS = &tls.Config{RootCAs: x509.NewCertPool()}
		opts.TLS.RootCAs.AddCert(c.trusts.pair.Leaf)
	}
	if c.shows != nil { // even one that the server has not asked for
		opts.TLS.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &c.shows.pair, nil }
	}
	status, body, _ = target.fetch(path, opts)
	return status, body
}

// rights is what a caller gets from a server.
type rights int

const (
	noConnection rights = iota
	noToken
	mayRead
	mayWrite
)

// wantRights tries a caller on both ports of a server whose key k has the value v.
func wantRights(t *testing.T, server *process, c caller, want rights) {
	t.Helper()
	flags := c.flags(t)
	get, put := slices.Concat([]string{"get", server.url, "k"}, flags), slices.Concat([]string{"put", server.url, "k", "v"}, flags)
	switch want {
	case noConnection, noToken:
		get, put = append(get, "--retry-for", "0"), append(put, "--retry-for", "0")
		message := map[rights]string{noConnection: "colom: ", noToken: "token is missing or wrong"}[want]
		fail(t, message, get...)
		fail(t, message, put...)
	case mayRead:
		fail(t, "read-only", put...)
	case mayWrite:
		succeed(t, put...)
	}
	if want >= mayRead && succeed(t, get...) != "v\n" {
		t.Error("the value is wrong")
	}
	for path, content := range map[string]string{"/": "<html", "/metrics": "colom_calls_total"} {
		status, body := c.fetch(server, path)
		if served := status == http.StatusOK; served != (want >= mayRead) || served != strings.Contains(body, content) ||
			(status == http.StatusUnauthorized) != (want == noToken) {
			t.Errorf("%s gave status %d and %.80q", path, status, body)
		}
	}
}

func TestTLSAndAuthenticationCoverBothPorts(t *testing.T) {
	// The other authority has the same name, so that clients offer its certificates.
	ca, otherCA := newIdentity(t, "authority", nil), newIdentity(t, "authority", nil)
	own, member, stranger := newIdentity(t, "server", ca), newIdentity(t, "member", ca), newIdentity(t, "stranger", otherCA)
	tokens, certificates := []string{"--tokens", writeTokens(t)}, []string{"--client-ca", ca.certFile}
	callers := []struct {
		name string
		caller
		// These are its rights with tokens, with certificates, and with both.
		want [3]rights
	}{
		{"nothing", caller{ca, nil, ""}, [3]rights{noToken, noConnection, noConnection}},
		{"a wrong token", caller{ca, nil, wrongToken}, [3]rights{noToken, noConnection, noConnection}},
		{"a token", caller{ca, nil, writerToken}, [3]rights{mayWrite, noConnection, noConnection}},
		{"a certificate", caller{ca, member, ""}, [3]rights{noToken, mayWrite, noToken}},
		{"a certificate and a read-only token", caller{ca, member, readerToken}, [3]rights{mayRead, mayWrite, mayRead}},
		{"a certificate and a token", caller{ca, member, writerToken}, [3]rights{mayWrite, mayWrite, mayWrite}},
		{"a stranger's certificate", caller{ca, stranger, writerToken}, [3]rights{mayWrite, noConnection, noConnection}},
		{"no trust in the server", caller{otherCA, member, writerToken}, [3]rights{}},
		{"no TLS", caller{nil, nil, writerToken}, [3]rights{}},
	}
	for i, flags := range [][]string{tokens, certificates, slices.Concat(tokens, certificates)} {
		t.Run([]string{"tokens", "certificates", "both"}[i], func(t *testing.T) {
			dir := t.TempDir()
			succeed(t, "put", dir, "k", "v")
			server := serve(t, dir, append(own.flags(), flags...)...)
			if !strings.HasPrefix(server.httpURL, "https://") {
				t.Fatalf("the HTTP port is %s", server.httpURL)
			}
			for _, c := range callers {
				t.Run(c.name, func(t *testing.T) { wantRights(t, server, c.caller, c.want[i]) })
			}
		})
	}
}

func TestTheTokenMayComeFromTheEnvironment(t *testing.T) {
	server := serve(t, t.TempDir(), "--tokens", writeTokens(t))
	for status, flags := range [][]string{nil, {"--token-file", writeFile(t, "token", wrongToken)}} { // the flag wins
		cmd := command(t, append([]string{"put", server.url, "k", "v"}, flags...)...)
		cmd.Env = append(cmd.Env, "COLOM_TOKEN="+writerToken)
		if r := runCommand(t, cmd); r.status != status {
			t.Errorf("with %q: %v", flags, r)
		}
	}
}

func TestWithTLSAMemberGoesByTheNameThatItListensOn(t *testing.T) {
	ca := newIdentity(t, "authority", nil)
	trust := []string{"--tls-ca", ca.certFile}
	member := func(own *identity, flags ...string) *process {
		return serve(t, t.TempDir(), slices.Concat(own.flags(), trust, []string{"--listen", "localhost:0", "--http", "localhost:0"}, flags)...)
	}
	named := newIdentity(t, "member", ca, "localhost")
	first := member(named, "--cluster", "new")
	if !strings.HasPrefix(first.url, "grpc://localhost:") || !strings.HasPrefix(first.httpURL, "https://localhost:") {
		t.Fatalf("the member is at %s and %s", first.url, first.httpURL)
	}
	// A certificate that has only the IP address keeps the member at that.
	members := []*process{first, member(named, "--join", first.url), member(newIdentity(t, "member", ca), "--join", first.url)}
	eventually(t, "all vote", func() error { return wantVoters(t, members, append(trust, first.url)...) })
	insist(t, "", slices.Concat([]string{"put", members[1].url, "k", "v"}, trust)...)
}
