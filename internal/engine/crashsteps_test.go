package engine_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	. "github.com/colomdb/colom/db"
)

const side = "side"

// crashStep is one atomic change. Taking it twice is the same as taking it once.
type crashStep struct {
	take func(*DB) error
	// durable says that it promises to make itself, and all before it, durable.
	durable bool
}

// planPut enters a put in the state, under a keyspace's name, and returns the call that makes it.
func (r *crashRig) planPut(state map[string]string, name string) func(putter) error {
	key, value := numbered(r.rng.IntN(30)), fmt.Sprintf("%0*x", r.rng.IntN(1<<r.rng.IntN(11)), r.rng.Uint32())
	ttl := int64(r.rng.IntN(16) - 12)
	if ttl > 0 {
		value = fmt.Sprint(r.clock.nanos.Load()+ttl, "@", value)
	}
	state[name+string(key)] = value
	return func(w putter) error {
		if ttl > 0 {
			return w.PutTTL(key, []byte(value), time.Duration(ttl))
		}
		return w.Put(key, []byte(value))
	}
}

func (r *crashRig) planWrite(state map[string]string, name string) func(writer) error {
	i := r.rng.IntN(30)
	switch n := r.rng.IntN(20); {
	case n < 15:
		put := r.planPut(state, name)
		return func(w writer) error { return put(w) }
	case n < 19:
		delete(state, name+string(numbered(i)))
		return func(w writer) error { return w.Delete(numbered(i)) }
	}
	for k := range 3 {
		delete(state, name+string(numbered(i+k)))
	}
	return func(w writer) error { return w.DeleteRange(Range{Start: numbered(i), End: numbered(i + 3)}) }
}

// planWrites makes a batch or a transaction, which may span two keyspaces.
func (r *crashRig) planWrites(state map[string]string) *crashStep {
	name := []string{"", "", side}[r.rng.IntN(3)]
	var writes []func(writer) error
	for range r.rng.IntN(4) {
		writes = append(writes, r.planWrite(state, name))
	}
	state["step"] = strconv.Itoa(len(r.states))
	writeAll := func(main, other writer) (err error) {
		for _, write := range writes {
			err = errors.Join(err, write(other))
		}
		return errors.Join(err, main.Put([]byte("step"), []byte(state["step"])))
	}
	inTxn := r.rng.IntN(3) == 0
	return &crashStep{take: func(d *DB) error {
		k, err := d.Keyspace(name)
		if err != nil {
			return err
		} else if b := d.NewBatch(); !inTxn {
			return errors.Join(writeAll(b, b.In(k)), d.Apply(b))
		}
		return d.Update(func(t *Txn) error {
			if _, err := t.Get([]byte("step")); err != nil && !errors.Is(err, ErrNotFound) {
				return err
			}
			return writeAll(t, t.In(k))
		})
	}}
}

// planLoad makes a bulk load, which half of the time is large enough to spill.
func (r *crashRig) planLoad(state map[string]string) *crashStep {
	var puts []func(putter) error
	for range r.rng.IntN(6) {
		puts = append(puts, r.planPut(state, ""))
	}
	state["step"] = strconv.Itoa(len(r.states))
	padding := make([]byte, r.rng.IntN(2)*100<<10)
	return &crashStep{durable: true, take: func(d *DB) error {
		l, err := d.NewLoader(nil)
		if err != nil {
			return err
		}
		err = l.Put([]byte("step"), padding)
		for _, put := range puts {
			err = errors.Join(err, put(l))
		}
		if err = errors.Join(err, l.Put([]byte("step"), []byte(state["step"]))); err == nil {
			err = l.Commit(context.Background())
		}
		return errors.Join(err, l.Close())
	}}
}

func planDrop(state map[string]string) *crashStep {
	maps.DeleteFunc(state, func(key, _ string) bool { return strings.HasPrefix(key, side) })
	return &crashStep{durable: true, take: func(d *DB) error {
		if _, err := d.Keyspace(side); err != nil {
			return err
		}
		return d.DropKeyspace(side)
	}}
}
