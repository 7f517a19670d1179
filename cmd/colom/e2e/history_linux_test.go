package e2e

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// outcome is what a client may conclude from the answer to a call.
type outcome string

const (
	done     outcome = "done"
	conflict outcome = "conflict"
	unknown  outcome = "unknown"
	refused  outcome = "refused"
)

// outcomeOf returns an error for an answer that no fault explains.
func outcomeOf(err error) (outcome, error) {
	is := func(target error) bool { return errors.Is(err, target) }
	switch notApplied := is(client.ErrUnavailable) || is(client.ErrOverloaded); {
	case err == nil:
		return done, nil
	case is(client.ErrOutcomeUnknown) && notApplied:
		return unknown, fmt.Errorf("an error says both that a write may have been applied and that it was not: %w", err)
	case is(client.ErrOutcomeUnknown):
		return unknown, nil
	case is(db.ErrConflict):
		return conflict, nil
	case notApplied || is(context.DeadlineExceeded):
		return refused, nil
	}
	return refused, err
}

// operation is a call on one key. No value is written twice, and "" stands for none.
type operation struct {
	verb, key string
	// value is what was read or is to be written, and old is what a swap requires.
	value, old string
	outcome    outcome
	start, end time.Duration
}

func (o *operation) send(ctx context.Context, store *client.DB) error {
	key, b := []byte(o.key), store.NewBatch()
	var err error
	switch {
	case o.verb == "get":
		value, err := store.Get(ctx, key)
		if o.value = string(value); errors.Is(err, db.ErrNotFound) {
			return nil
		}
		return err
	case o.verb == "put":
		return store.Put(ctx, key, []byte(o.value))
	case o.old == "":
		err = b.IfAbsent(key)
	default:
		err = b.IfEqual(key, []byte(o.old))
	}
	return errors.Join(err, b.Put(key, []byte(o.value)), store.Apply(ctx, b))
}

// register is the model of one key.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (legal bool, next any) {
		switch o := input.(operation); {
		case o.verb == "get":
			return state == o.value, state
		case o.verb == "put" || state == o.old:
			return o.outcome != conflict, o.value
		default:
			return o.outcome != done, state
		}
	},
}

// history is the calls that clients have made. It is safe for concurrent use.
type history struct {
	began time.Time

	mu    sync.Mutex
	byKey map[string][]operation
	// counts is indexed by a verb and an outcome.
	counts map[string]int
}

func newHistory() *history {
	return &history{began: time.Now(), byKey: make(map[string][]operation), counts: make(map[string]int)}
}

// perform makes a call and records it, unless it is known to have done and seen nothing.
func (h *history) perform(ctx context.Context, store *client.DB, o operation) (_ operation, err error) {
	o.start = time.Since(h.began)
	o.outcome, err = outcomeOf(o.send(ctx, store))
	o.end = time.Since(h.began)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.counts[o.verb+" "+string(o.outcome)]++; o.outcome != refused {
		h.byKey[o.key] = append(h.byKey[o.key], o)
	}
	return o, err
}

// insist performs gets or puts of a key until one is done.
func (h *history) insist(c *trio, store *client.DB, verb, key string) {
	c.t.Helper()
	eventually(c.t, "a "+verb+" of "+key+" succeeds", func() error {
		ctx, cancel := context.WithTimeout(c.ctx, 3*callDeadline)
		defer cancel()
		o, err := h.perform(ctx, store, operation{verb: verb, key: key, value: time.Since(h.began).String()})
		if testenv.Check(c.t, err); o.outcome != done {
			return errors.New(string(o.outcome))
		}
		return nil
	})
}

func (h *history) count(verb string, o outcome) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.counts[verb+" "+string(o)]
}

func (h *history) keys() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Sorted(maps.Keys(h.byKey))
}

// check returns porcupine's verdict, with the calls on the first key that it does not accept.
// No call may be under way.
func (h *history) check() (porcupine.CheckResult, string) {
	for _, key := range h.keys() {
		var operations []porcupine.Operation
		for _, o := range h.byKey[key] {
			end := int64(o.end)
			if o.outcome == unknown {
				// Each of these doubles the search. One can go if no call has seen its value,
				// and it cannot be the cause of a conflict.
				if !slices.ContainsFunc(h.byKey[key], func(other operation) bool {
					return other.verb == "get" && other.value == o.value || other.old == o.value || other.outcome == conflict && other.end >= o.start
				}) {
					continue
				}
				end = math.MaxInt64 // to take effect after all others is never to
			}
			operations = append(operations, porcupine.Operation{Input: o, Call: int64(o.start), Return: end})
		}
		if verdict := porcupine.CheckOperationsTimeout(register, operations, patience); verdict != porcupine.Ok {
			var calls strings.Builder
			for _, o := range h.byKey[key] {
				fmt.Fprintf(&calls, "%v to %v: %s %s %q (from %q): %s\n", o.start, o.end, o.verb, key, o.value, o.old, o.outcome)
			}
			return verdict, calls.String()
		}
	}
	return porcupine.Ok, ""
}
