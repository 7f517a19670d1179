package engine

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/colomdb/colom/costmodel"
)

// Options is how a store behaves. db.Options describes each field; the rest of that is in the Host.
type Options struct {
	ReadOnly     bool
	Sync         bool
	MemtableSize int64
	Optimize     Goal
	Plan         *costmodel.Plan
	NoMmap       bool
	Logger       *slog.Logger
}

// Goal is what a store favours when it encodes its files. The manifest stores its number.
type Goal uint8

// The goals, as package db has them.
const (
	ForSpeed Goal = iota + 1
	ForSize
)

const (
	minMemoryBytes   = 1 << 20
	maxMemtableBytes = 1 << 30
)

// config is what a store was opened with, checked and with the defaults filled in.
type config struct {
	Options
	Host
	path string
}

func newConfig(path string, opts Options, host Host) (*config, error) {
	c := &config{Options: opts, Host: host.withDefaults(opts.MemtableSize), path: path}
	if c.MemtableSize == 0 {
		c.MemtableSize = min(c.MemoryBytes/4, maxMemtableBytes)
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.Plan != nil {
		c.Plan = clonePlan(*c.Plan)
	}
	if err := c.check(); err != nil {
		return nil, err
	}
	return c, nil
}

// check names the fields as users know them.
func (c *config) check() error {
	mostMemtableBytes := min(c.MemoryBytes/2, maxMemtableBytes)
	switch {
	case c.path == "":
		return errors.New("colom: the store's directory is an empty string")
	case c.MemoryBytes < minMemoryBytes:
		return fmt.Errorf("colom: MemoryLimit is %d bytes; it must be at least %d", c.MemoryBytes, minMemoryBytes)
	case c.MemtableSize < 0 || c.MemtableSize > mostMemtableBytes:
		return fmt.Errorf("colom: MemtableSize is %d bytes; with this MemoryLimit it must be from 1 to %d", c.MemtableSize, mostMemtableBytes)
	case c.Optimize > ForSize:
		return fmt.Errorf("colom: Optimize is %d; it must be ForSpeed, ForSize or zero", c.Optimize)
	case c.Plan != nil:
		return c.Plan.Validate()
	}
	return nil
}

func clonePlan(plan costmodel.Plan) *costmodel.Plan {
	plan.Levels = slices.Clone(plan.Levels)
	return &plan
}

// maxMemtables is how many memtables may be in use, the active one included.
func (c *config) maxMemtables() int { return int(min(c.MemoryBytes/2/c.MemtableSize, 4)) }
