package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/display"
)

func measureGets(ctx context.Context, w *workspace) (string, error) {
	var wanted []lineitem
	for l, err := range w.duck.lineitems(sample(w.rows / 20)) {
		if err != nil {
			return "", err
		}
		wanted = append(wanted, *l)
	}
	c, err := w.openColom(ctx)
	if err != nil {
		return "", err
	}
	p, err := w.keptPebble()
	if err != nil {
		return "", err
	}
	if err := errors.Join(getAll(c.records.Get, wanted), getAll(p.get, wanted)); err != nil {
		return "", err
	}
	// Turns go round the keys, which are too many for the processor's caches.
	const turnsPerPass = 3
	perTurn := len(wanted) / turnsPerPass
	turn := func(get func(*lineitem) error) func() error {
		turns := 0
		return func() error {
			turns++
			return getAll(get, wanted[turns%turnsPerPass*perTurn:][:perTurn])
		}
	}
	colom := &contender{name: "CoLoM, Records.Get", work: turn(c.records.Get), profile: "get"}
	pebble := &contender{name: "Pebble, a get and decoding", work: turn(p.get)}
	if err := w.takeTurns([]*contender{colom, pebble}); err != nil {
		return "", err
	}
	var compared ratios
	compared.addCost("CoLoM's time over Pebble's", colom.median()/pebble.median())
	micros := 1e6 / float64(perTurn)
	figures := [][]string{{"store", "µs a record"}, {colom.name, colom.figure(micros)}, {pebble.name, pebble.figure(micros)}}
	note := fmt.Sprintf("One goroutine reads %s random keys into a struct of 16 fields, warm. Medians of %d rounds, with half the range.",
		display.Count(int64(len(wanted))), w.rounds)
	return section("Getting a lineitem record", note, figures, compared), nil
}

func getAll(get func(*lineitem) error, wanted []lineitem) error {
	var got lineitem
	for i := range wanted {
		want := &wanted[i]
		got = lineitem{OrderKey: want.OrderKey, LineNumber: want.LineNumber}
		if err := get(&got); err != nil {
			return err
		}
		if got != *want {
			return fmt.Errorf("the record is %v, not %v", got, *want)
		}
	}
	return nil
}
