package cluster

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strings"

	"github.com/colomdb/colom/db"
)

// The names of our own values in the log's store.
var (
	memberName = []byte("MemberID")
	// clusterName has the ID of the cluster whose log this is.
	clusterName = []byte("ClusterID")
	// differsName has the reason of an alarm that is final.
	differsName = []byte("Differs")
)

// Raft's names for the two halves of a vote.
const (
	voteTermName      = "LastVoteTerm"
	voteCandidateName = "LastVoteCand"
)

func stableKey(name []byte) []byte { return append([]byte("s"), name...) }

// Set implements raft.StableStore.
func (s *logStore) Set(name, value []byte) error {
	err := s.store.Put(stableKey(name), value)
	return s.reportWrite(err)
}

// Get implements raft.StableStore. It returns nil for a name that is absent.
func (s *logStore) Get(name []byte) ([]byte, error) {
	value, err := s.store.Get(stableKey(name))
	if errors.Is(err, db.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// SetUint64 implements raft.StableStore.
//
// Raft writes a vote's term here, and its candidate next. After a crash between the two it would
// take the last candidate for the one of the new term, and grant it the vote without a look at
// its log. So the last candidate is deleted together with the write of the term.
func (s *logStore) SetUint64(name []byte, n uint64) error {
	err := s.store.Update(func(tx *db.Txn) error {
		if string(name) == voteTermName {
			if err := tx.Delete(stableKey([]byte(voteCandidateName))); err != nil {
				return err
			}
		}
		return tx.Put(stableKey(name), binary.AppendUvarint(nil, n))
	})
	return s.reportWrite(err)
}

// GetUint64 implements raft.StableStore. It returns zero for a name that is absent.
func (s *logStore) GetUint64(name []byte) (uint64, error) {
	value, err := s.Get(name)
	if err != nil {
		return 0, err
	}
	n, _ := binary.Uvarint(value)
	return n, nil
}

// newID returns a random name for a member, a cluster or a snapshot.
func newID() string { return strings.ToLower(rand.Text()[:12]) }

// memberID makes one up at the first start. A member that has lost its log and its vote
// has lost its ID with them, so it can never be taken for the one that made promises.
func (s *logStore) memberID() (string, error) {
	stored, err := s.Get(memberName)
	if err != nil {
		return "", err
	}
	if stored != nil {
		return string(stored), nil
	}
	id := newID()
	if err := s.Set(memberName, []byte(id)); err != nil {
		return "", err
	}
	return id, nil
}

// bind records the log's cluster, unless that has been done. A snapshot of that cluster has been published.
func (s *logStore) bind(cluster string) error {
	bound, err := s.Get(clusterName)
	if err != nil {
		return err
	}
	if bound != nil {
		return nil
	}
	return s.Set(clusterName, []byte(cluster))
}
