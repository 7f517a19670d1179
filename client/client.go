// Package client reaches a store that `colom serve` serves, alone or in a cluster.
//
// It reads like packages db and table, with a context on every call, and returns their
// errors. A DB, a Keyspace and a Table are safe for concurrent use.
//
// A call is tried again only if it reads, or is known to have changed nothing. A write
// whose answer is lost fails with [ErrOutcomeUnknown], and is never sent twice.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"io"
	"slices"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/storetar"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// Errors to test for with errors.Is, besides those of packages db and table.
var (
	// ErrUnavailable means that no server, no leader, or only a stranger to the cluster was reached. Nothing was written.
	ErrUnavailable = rpc.ErrUnavailable
	// ErrOverloaded means that the server kept refusing more work. Nothing was written.
	ErrOverloaded = rpc.ErrOverloaded
	// ErrUnauthenticated means that the token is missing or wrong. A read-only one gets db.ErrReadOnly.
	ErrUnauthenticated = rpc.ErrUnauthenticated
	// ErrOutcomeUnknown means that a write was applied once or not at all, and may yet be.
	ErrOutcomeUnknown = rpc.ErrOutcomeUnknown
)

// Options configures Open. The zero value suits a server on this machine without tokens.
type Options struct {
	// TLS is nil for plain TCP.
	TLS *tls.Config
	// Token is sent with every call.
	Token string
	// Insecure lets the token go to another machine without TLS.
	Insecure bool
	// StaleReads lets any member of a cluster answer a read, without the latest writes.
	StaleReads bool
	// RetryFor is how long a call goes on trying. The default is 5 seconds, and a negative one means no retry.
	RetryFor time.Duration
	// ClusterID, if not empty, is that of the only cluster that may be talked to. Otherwise the
	// client keeps to the one that it first finds at the addresses.
	ClusterID string
}

// DB is a served store. Its reads and writes act on the default keyspace.
type DB struct{ keys }

// Open returns the store at grpc://HOST:PORT, or at the cluster grpc://HOST:PORT,HOST:PORT.
// It connects on first use. opts may be nil.
func Open(target string, opts *Options) (*DB, error) {
	opts = cmp.Or(opts, &Options{})
	router, err := rpc.NewRouter(target, rpc.Credentials{TLS: opts.TLS, Token: opts.Token, Insecure: opts.Insecure, Cluster: opts.ClusterID}, opts.RetryFor)
	if err != nil {
		return nil, err
	}
	return &DB{keys{router: router, stale: opts.StaleReads}}, nil
}

// Close ends the connections, and the calls under way. Later calls return db.ErrClosed.
func (d *DB) Close() error { return d.router.Close() }

// Keyspace returns the keyspace of a name, and creates it if it is absent.
func (d *DB) Keyspace(ctx context.Context, name string) (*Keyspace, error) {
	k := &Keyspace{keys{router: d.router, stale: d.stale, name: name}}
	if name == "" {
		return k, nil
	}
	names, err := d.Keyspaces(ctx) // which a read-only token may do
	if err == nil && !slices.Contains(names, name) {
		_, err = write(ctx, d.router, pb.StoreClient.CreateKeyspace, &pb.CreateKeyspaceRequest{Name: name})
	}
	if err != nil {
		return nil, err
	}
	return k, nil
}

// Keyspaces returns the names of all keyspaces but the default one, in order.
func (d *DB) Keyspaces(ctx context.Context) ([]string, error) {
	response, err := read(ctx, d.router, pb.StoreClient.ListKeyspaces, &pb.ListKeyspacesRequest{Stale: d.stale})
	return response.GetNames(), err
}

// DropKeyspace removes a keyspace or a table. Calls on it then return db.ErrClosed, until
// another of its name is created.
func (d *DB) DropKeyspace(ctx context.Context, name string) error {
	_, err := write(ctx, d.router, pb.StoreClient.DropKeyspace, &pb.DropKeyspaceRequest{Name: name})
	return err
}

// Stats describes the store on the server that the client is talking to.
func (d *DB) Stats(ctx context.Context) (stats db.Stats, _ error) {
	response, err := read(ctx, d.router, pb.StoreClient.Stats, &pb.StatsRequest{})
	if err == nil {
		err = json.Unmarshal([]byte(response.Json), &stats)
	}
	return stats, err
}

// Checkpoint makes dir on this machine, which must be absent or empty, a store that holds
// what the served one did at some moment of the call.
func (d *DB) Checkpoint(ctx context.Context, dir string) error {
	if err := storetar.CheckEmpty(dir); err != nil {
		return err
	}
	archive, err := openStream(ctx, d.router, pb.StoreClient.Backup, &pb.BackupRequest{Stale: d.stale, NewestFormat: manifest.Version})
	if err != nil {
		return err
	}
	defer archive.cancel()
	return storetar.Extract(&backupReader{stream: archive}, dir)
}

type backupReader struct {
	*stream[pb.BackupResponse]
	rest []byte
}

func (r *backupReader) Read(into []byte) (int, error) {
	for len(r.rest) == 0 {
		response, err := r.next()
		if response == nil {
			return 0, cmp.Or(err, io.EOF)
		}
		r.rest = response.Data
	}
	n := copy(into, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}
