package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	"github.com/colomdb/colom/server"
)

type serveFlags struct {
	opts                             server.Options
	cert, key, clientCA, tokens, log string
	ca, role                         string
	cluster                          server.ClusterOptions
	memory, raftLog                  sizeFlag
	drain                            time.Duration
}

func newServe(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve DIR",
		Short: "Serve a store over gRPC",
		Long: `Serve the store in DIR, which is created if it is absent or empty. Once it is
ready, its addresses are printed. Logs go to standard error. SIGTERM or Ctrl-C
lets the calls under way finish, and closes the store. SIGHUP is ignored.

An address other than loopback needs TLS and either --tokens or --client-ca.
The file of --tokens has lines "read-write SECRET" and "read-only SECRET".

--cluster and --join make a member of a cluster. Its directory stays a member's,
and it needs neither at later starts.`,
		Example: `  colom serve ./data --http 127.0.0.1:7412
  colom serve ./data --listen :7411 --tls-cert cert.pem --tls-key key.pem --tokens tokens
  colom serve ./a --cluster new
  colom serve ./b --listen 127.0.0.1:7421 --join grpc://127.0.0.1:7411`,
		Args: takes("DIR"),
	}
	var f serveFlags
	flags := cmd.Flags()
	flags.StringVar(&f.opts.Listen, "listen", server.DefaultAddress, "serve gRPC on `HOST:PORT`")
	flags.StringVar(&f.opts.HTTP, "http", "", "serve the status page and /metrics on `HOST:PORT`")
	flags.StringVar(&f.cert, "tls-cert", "", "use TLS on both ports, with the certificate in `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "the `FILE` with that certificate's key")
	flags.StringVar(&f.clientCA, "client-ca", "", "require client certificates from the authorities in `FILE`")
	flags.StringVar(&f.tokens, "tokens", "", "require one of the tokens in `FILE`")
	flags.BoolVar(&f.opts.Insecure, "insecure", false, "allow any address without TLS or authentication")
	flags.BoolVar(&f.opts.NoSync, "no-sync", false, "acknowledge writes before they are on the disk")
	flags.BoolVar(&f.opts.Store.ReadOnly, "read-only", false, "refuse all writes")
	flags.Var(&f.memory, "memory-limit", "the memory for the store, and again for each query (default 256MiB)")
	flags.DurationVar(&f.drain, "drain-timeout", 10*time.Second, "when stopping, cancel the calls that are left after a `DURATION`")
	flags.StringVar(&f.log, "log-format", "text", "write logs as `text|json`")
	flags.StringVar(&f.role, "cluster", "", "`new|wait`: start a cluster, or wait for colom cluster add")
	flags.StringVar(&f.cluster.Join, "join", "", "join the cluster at `grpc://HOST:PORT,...`")
	flags.StringVar(&f.cluster.Advertise, "advertise", "", "the `HOST:PORT` at which others reach this member (default: --listen)")
	flags.StringVar(&f.ca, "tls-ca", "", "check other members against the authorities in `FILE` (default: --client-ca, or the system's)")
	flags.Var(&f.raftLog, "raft-log-size", "how much a member logs between snapshots (default 256MiB)")
	flags.Var((*clusterIDFlag)(&f.cluster.ID), "cluster-id", "be a member of no cluster but the one with this `ID`")
	flags.DurationVar(&f.cluster.CompareEvery, "compare-every", 0, "as the leader, have the members compare their data after each `DURATION` (default 15s)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkLocal(args[0]); err != nil {
			return err
		} else if err := f.complete(cmd, c); err != nil {
			return err
		} else if err := f.completeCluster(cmd, args[0]); err != nil {
			return err
		}
		return f.serve(c, args[0])
	}
	return cmd
}

func (f *serveFlags) complete(cmd *cobra.Command, c *console) error {
	for _, name := range []string{"listen", "http", "tls-cert", "tls-key", "client-ca", "tokens", "join", "advertise", "tls-ca"} {
		// An empty shell variable must not switch off a guard.
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return usagef("--%s is empty", name)
		}
	}
	handler, err := choose(cmd, "log-format", f.log, map[string]slog.Handler{"text": slog.NewTextHandler(c.err, nil), "json": slog.NewJSONHandler(c.err, nil)})
	if err != nil {
		return err
	}
	f.opts.Logger, f.opts.Store.MemoryLimit = slog.New(handler), int64(f.memory)
	if f.tokens != "" {
		if f.opts.Tokens, err = server.ReadTokens(f.tokens); err != nil {
			return err
		}
	}
	if f.cert+f.key == "" {
		if f.clientCA+f.ca != "" {
			return usagef("--client-ca and --tls-ca need --tls-cert and --tls-key")
		}
		return nil
	}
	if f.opts.TLS, err = loadTLS(f.cert, f.key, cmp.Or(f.ca, f.clientCA)); err == nil && f.clientCA != "" {
		f.opts.TLS.ClientAuth = tls.RequireAndVerifyClientCert
		f.opts.TLS.ClientCAs, err = loadAuthorities(f.clientCA)
	}
	return err
}

func (f *serveFlags) completeCluster(cmd *cobra.Command, dir string) (err error) {
	if f.cluster.New, err = choose(cmd, "cluster", f.role, map[string]bool{"new": true, "wait": false}); err != nil {
		return err
	}
	switch f.cluster.LogBytes = int64(f.raftLog); {
	case f.role != "" && f.cluster.Join != "":
		return usagef("give --cluster or --join, not both")
	case f.role != "" || f.cluster.Join != "" || cluster.IsMember(dir):
		f.opts.Cluster = &f.cluster
	case f.cluster != server.ClusterOptions{} || f.ca != "":
		return usagef("--advertise, --cluster-id, --compare-every, --tls-ca and --raft-log-size are for a member; add --cluster or --join")
	}
	return nil
}

func (f *serveFlags) serve(c *console, dir string) error {
	// A server outlives its terminal, and whatever program was reading its output.
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process
	running, err := server.Start(dir, &f.opts)
	if err != nil {
		return err
	}
	c.printf("%s%s\n", rpc.Scheme, running.Addr())
	if running.HTTPAddr() != "" && f.opts.TLS != nil {
		c.printf("https://%s\n", running.HTTPAddr())
	} else if running.HTTPAddr() != "" {
		c.printf("http://%s\n", running.HTTPAddr())
	}
	if err := c.out.Flush(); err != nil {
		f.opts.Logger.Warn("the addresses could not be printed", "error", err)
		c.out.Reset(io.Discard)
	}
	select {
	case <-ctx.Done():
	case <-running.Done():
	}
	drain, cancel := context.WithTimeout(context.Background(), f.drain)
	defer cancel()
	return running.Shutdown(drain)
}
