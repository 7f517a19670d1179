package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/remote/rpc"
)

// tokenVariable keeps a token off the command line, which other users can read.
const tokenVariable = "COLOM_TOKEN"

// remoteFlags is how a command reaches a server.
type remoteFlags struct {
	tokenFile, ca, cert, key string
	tls, insecure, stale     bool
	cluster                  clusterIDFlag
	retryFor                 time.Duration
}

func addRemoteFlags(cmd *cobra.Command) *remoteFlags {
	f, flags := new(remoteFlags), cmd.PersistentFlags()
	flags.StringVar(&f.tokenFile, "token-file", "", "for grpc://: send the token in `FILE` (default: $"+tokenVariable+")")
	flags.BoolVar(&f.tls, "tls", false, "for grpc://: use TLS, and trust the system's authorities")
	flags.StringVar(&f.ca, "tls-ca", "", "for grpc://: use TLS, and trust the authorities in `FILE`")
	flags.StringVar(&f.cert, "tls-cert", "", "for grpc://: use TLS with the client certificate in `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "for grpc://: the `FILE` with that certificate's key")
	flags.BoolVar(&f.insecure, "insecure", false, "for grpc://: send the token to another machine without TLS")
	flags.BoolVar(&f.stale, "stale", false, "for grpc://: let any member of a cluster answer reads, without the latest writes")
	flags.Var(&f.cluster, "cluster-id", "for grpc://: talk only to the cluster with this `ID`")
	flags.DurationVar(&f.retryFor, "retry-for", 5*time.Second, "for grpc://: try for this `DURATION` to reach a server or a leader")
	return f
}

// clusterIDFlag takes only a cluster's ID, so an empty shell variable cannot switch the check off.
type clusterIDFlag string

func (f *clusterIDFlag) String() string { return string(*f) }
func (f *clusterIDFlag) Type() string   { return "string" }

func (f *clusterIDFlag) Set(id string) error {
	if err := rpc.CheckClusterID(id); err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "colom: "))
	}
	*f = clusterIDFlag(id)
	return nil
}

func (f *remoteFlags) options() (_ *client.Options, err error) {
	opts := &client.Options{Token: strings.TrimSpace(os.Getenv(tokenVariable)), Insecure: f.insecure, StaleReads: f.stale}
	opts.ClusterID, opts.RetryFor = string(f.cluster), cmp.Or(f.retryFor, -1) // to the client, zero is the default
	if f.tokenFile != "" {
		data, err := os.ReadFile(f.tokenFile)
		if err != nil {
			return nil, err
		}
		words := strings.Fields(strings.TrimPrefix(string(data), "\uFEFF"))
		if len(words) != 1 {
			return nil, fmt.Errorf("%s must hold one token and nothing else", f.tokenFile)
		}
		opts.Token = words[0]
	}
	if f.tls || f.ca+f.cert+f.key != "" {
		opts.TLS, err = loadTLS(f.cert, f.key, f.ca)
	}
	return opts, err
}

// loadTLS reads a certificate with its key, and the authorities that servers are checked
// against. Either may be left out.
func loadTLS(certFile, keyFile, caFile string) (_ *tls.Config, err error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if (certFile == "") != (keyFile == "") {
		return nil, usagef("--tls-cert and --tls-key go together")
	} else if certFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if caFile != "" {
		config.RootCAs, err = loadAuthorities(caFile)
	}
	return config, err
}

func loadAuthorities(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	pool := x509.NewCertPool()
	if err == nil && !pool.AppendCertsFromPEM(data) {
		err = fmt.Errorf("%s holds no certificate in PEM format", path)
	}
	return pool, err
}
