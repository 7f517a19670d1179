package cluster

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/colomdb/colom/db"
)

const (
	defaultLogBytes     = 256 << 20
	defaultCompareEvery = 15 * time.Second
)

// Config describes a member.
type Config struct {
	Dir string
	// Address is the HOST:PORT at which others reach the member.
	Address string
	// Found starts a new cluster with what the state store holds, unless the member has one.
	Found bool
	// Cluster, if not empty, is the ID of the only cluster that the member may belong to.
	Cluster string
	// Store configures the state store. Its Now is the clock that the member leads by.
	Store db.Options
	// Keyspace is the name of the keyspace for the member's own records.
	Keyspace string
	// LogBytes is how much is logged between two snapshots.
	LogBytes int64
	// CompareEvery is the least time between two comparisons of the members' data.
	CompareEvery time.Duration
	// Execute carries out a command. A refusal must follow from the command and the store's
	// contents alone. Any other error stops the member.
	Execute   func(step *Step, command []byte) error
	IsRefusal func(error) bool
	// Dial opens a pipe to the member with an ID at an address, which lasts as long as ctx.
	Dial func(ctx context.Context, address, id string) (Pipe, error)
	// Describe asks whoever is at an address, and gives up after a few seconds.
	Describe func(ctx context.Context, address string) (Description, error)
	Logger   *slog.Logger
	// Fail is told why the member can go on no more. It must not wait, and must see that Stop is called.
	Fail func(error)
}

func (c *Config) fillDefaults() {
	if c.Store.Now == nil {
		c.Store.Now = time.Now
	}
	c.LogBytes = cmp.Or(c.LogBytes, defaultLogBytes)
	c.CompareEvery = cmp.Or(c.CompareEvery, defaultCompareEvery)
}
