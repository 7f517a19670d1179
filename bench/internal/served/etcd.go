package served

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"google.golang.org/grpc"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
)

// Etcd is the name of the peer, and of its program.
const Etcd = "etcd"

// etcdQuotaBytes is the most that etcd recommends. It keeps every version of a key.
const etcdQuotaBytes = 8 << 30

// StartEtcd starts a cluster under dir with etcd's defaults, which sync every write. The
// service's client talks to the leader, which spares each call a hop, and its calls end with ctx.
func StartEtcd(ctx context.Context, dir string, members int) (*Service, error) {
	s := new(Service)
	addresses, err := s.startMembers(dir, members)
	if err == nil {
		err = s.connectToLeader(ctx, addresses)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close(), endOfLog(dir))
	}
	return s, nil
}

// startMembers returns the addresses for clients.
func (s *Service) startMembers(dir string, members int) (_ []string, err error) {
	addresses, err := freeAddresses(2 * members)
	if err != nil {
		return nil, err
	}
	clients, peers := addresses[:members], addresses[members:]
	var names, cluster []string
	for i, peer := range peers {
		names = append(names, Etcd+strconv.Itoa(i+1))
		cluster = append(cluster, names[i]+"=http://"+peer)
	}
	log, err := os.Create(etcdLog(dir))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, log.Close()) }()
	for i, name := range names {
		client, peer := "http://"+clients[i], "http://"+peers[i]
		cmd := exec.Command(Etcd, "--name", name, "--data-dir", filepath.Join(dir, name),
			"--listen-client-urls", client, "--advertise-client-urls", client,
			"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
			"--initial-cluster", strings.Join(cluster, ","), "--quota-backend-bytes", strconv.FormatInt(etcdQuotaBytes, 10))
		// etcd takes any flag from its environment too.
		cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
			return strings.HasPrefix(v, "ETCD_") && !strings.HasPrefix(v, "ETCD_UNSUPPORTED_ARCH=")
		})
		cmd.Stdout, cmd.Stderr = log, log
		if _, err := s.start(name, cmd); err != nil {
			return nil, err
		}
	}
	return clients, nil
}

func etcdLog(dir string) string { return filepath.Join(dir, "etcd.log") }

// endOfLog quotes the log, whose directory will be gone by the time that anybody looks.
func endOfLog(dir string) error {
	log, err := os.ReadFile(etcdLog(dir))
	if err != nil || len(log) == 0 {
		return nil
	}
	return fmt.Errorf("etcd's log ends:\n%s", log[max(0, len(log)-2000):])
}

// freeAddresses returns distinct addresses on which nothing listened a moment ago.
func freeAddresses(n int) (addresses []string, _ error) {
	for range n {
		listener, err := net.Listen("tcp", anyPort)
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }() // nothing has been accepted
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses, nil
}

func (s *Service) connectToLeader(ctx context.Context, addresses []string) error {
	for start, turn := time.Now(), 0; ; turn++ {
		i := turn % len(addresses)
		if err := errors.Join(ctx.Err(), s.processes[i].checkRunning()); err != nil {
			return err
		}
		conn, err := rpc.Credentials{}.Dial(addresses[i]) // with the windows of CoLoM's client
		if err != nil {
			return err
		}
		if s.Version, err = leaderVersion(ctx, conn); err == nil {
			s.Store, s.disconnect = etcdStore{ctx, etcdserverpb.NewKVClient(conn)}, conn.Close
			return nil
		}
		_ = conn.Close() // only a second Close fails
		if time.Since(start) > patience {
			return fmt.Errorf("etcd has no leader after %v: %w", patience, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// leaderVersion fails unless the member leads.
func leaderVersion(ctx context.Context, conn *grpc.ClientConn) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	status, err := etcdserverpb.NewMaintenanceClient(conn).Status(ctx, &etcdserverpb.StatusRequest{})
	if err == nil && status.Leader != status.GetHeader().GetMemberId() {
		err = fmt.Errorf("%s does not lead", conn.Target())
	}
	return status.GetVersion(), err
}

// etcdStore is a ycsb.Store. Its reads are linearizable, which is etcd's default.
type etcdStore struct {
	ctx context.Context
	kv  etcdserverpb.KVClient
}

func (e etcdStore) AppendGet(dst, key []byte) ([]byte, error) {
	response, err := e.kv.Range(e.ctx, &etcdserverpb.RangeRequest{Key: key})
	if err != nil {
		return dst, err
	} else if len(response.Kvs) == 0 {
		return dst, db.ErrNotFound
	}
	return append(dst, response.Kvs[0].Value...), nil
}

func (e etcdStore) Put(key, value []byte) error {
	_, err := e.kv.Put(e.ctx, &etcdserverpb.PutRequest{Key: key, Value: value})
	return err
}

func (e etcdStore) Delete(key []byte) error {
	_, err := e.kv.DeleteRange(e.ctx, &etcdserverpb.DeleteRangeRequest{Key: key})
	return err
}

func (e etcdStore) Scan(start, end []byte, limit int, visit func(key, value []byte) error) error {
	response, err := e.kv.Range(e.ctx, &etcdserverpb.RangeRequest{Key: start, RangeEnd: end, Limit: int64(limit)})
	if err != nil {
		return err
	}
	for _, kv := range response.Kvs {
		if err := visit(kv.Key, kv.Value); err != nil {
			return err
		}
	}
	return nil
}
