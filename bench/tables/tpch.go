package main

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/table"
)

// tpchQuery is a query of TPC-H with its validation parameters, as SQL and as a loop in Go.
type tpchQuery struct {
	name, sql string
	newLoop   func() loop
}

var tpchQueries = []tpchQuery{
	{"Q6", `SELECT sum(l_extendedprice * l_discount) AS revenue
		FROM lineitem
		WHERE l_shipdate >= DATE '1994-01-01' AND l_shipdate < DATE '1995-01-01'
			AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`,
		newQ6Loop},
	{"Q1", `SELECT l_returnflag, l_linestatus,
			sum(l_quantity) AS sum_qty,
			sum(l_extendedprice) AS sum_base_price,
			sum(l_extendedprice * (1 - l_discount)) AS sum_disc_price,
			sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS sum_charge,
			avg(l_quantity) AS avg_qty,
			avg(l_extendedprice) AS avg_price,
			avg(l_discount) AS avg_disc,
			count(*) AS count_order
		FROM lineitem
		WHERE l_shipdate <= DATE '1998-09-02'
		GROUP BY l_returnflag, l_linestatus
		ORDER BY l_returnflag, l_linestatus`,
		newQ1Loop},
}

// loop is one goroutine's share of a query over Pebble's entries.
type loop interface {
	visit(key, value []byte) error
	// merge takes in another loop of the same query.
	merge(other loop)
	rows() []querygen.Row
}

// answer cuts the order keys, which are spread evenly up to lastOrder, into a range for each thread.
func (p *pebbleTable) answer(q tpchQuery, lastOrder int64) ([]querygen.Row, error) {
	bound := func(i int) []byte { return (&lineitem{OrderKey: (lastOrder + 1) * int64(i) / threads}).appendKey(nil) }
	var loops [threads]loop
	var errs [threads]error
	var group sync.WaitGroup
	for i := range loops {
		group.Go(func() {
			loops[i] = q.newLoop()
			errs[i] = p.reader.Visit(bound(i), bound(i+1), math.MaxInt, loops[i].visit)
		})
	}
	group.Wait()
	for _, other := range loops[1:] {
		loops[0].merge(other)
	}
	return loops[0].rows(), errors.Join(errs[:]...)
}

func day(year int, month time.Month, dayOfMonth int) uint16 {
	return dayOf(time.Date(year, month, dayOfMonth, 0, 0, 0, 0, time.UTC))
}

// apart keeps two goroutines' sums out of one cache line.
type apart [64]byte

type q6Loop struct {
	from, to uint16
	revenue  int64
	_        apart
}

func newQ6Loop() loop { return &q6Loop{from: day(1994, 1, 1), to: day(1995, 1, 1)} }

func (l *q6Loop) visit(_, value []byte) error {
	row := packedRow(value)
	if ship := row.shipDay(); ship >= l.from && ship < l.to && row.discount() >= 5 && row.discount() <= 7 && row.quantity() < 2400 {
		l.revenue += row.price() * row.discount()
	}
	return nil
}

func (l *q6Loop) merge(other loop)     { l.revenue += other.(*q6Loop).revenue }
func (l *q6Loop) rows() []querygen.Row { return []querygen.Row{{table.DecimalValue(l.revenue, 4)}} }

type q1Group struct {
	flags                                                [2]byte
	quantity, price, discounted, charge, discount, count int64
	_                                                    apart
}

type q1Loop struct {
	last   uint16
	groups []*q1Group
	// slots has one more than the index of the group for each pair of flags.
	slots [256][256]uint8
}

func newQ1Loop() loop { return &q1Loop{last: day(1998, 9, 2)} }

func (l *q1Loop) group(flags [2]byte) *q1Group {
	slot := &l.slots[flags[0]][flags[1]]
	if *slot == 0 {
		l.groups = append(l.groups, &q1Group{flags: flags})
		*slot = uint8(len(l.groups))
	}
	return l.groups[*slot-1]
}

func (l *q1Loop) visit(_, value []byte) error {
	if row := packedRow(value); row.shipDay() <= l.last {
		g, discounted := l.group(row.flags()), row.price()*(100-row.discount())
		g.quantity += row.quantity()
		g.price += row.price()
		g.discounted += discounted
		g.charge += discounted * (100 + row.tax())
		g.discount += row.discount()
		g.count++
	}
	return nil
}

func (l *q1Loop) merge(other loop) {
	for _, o := range other.(*q1Loop).groups {
		g := l.group(o.flags)
		g.quantity += o.quantity
		g.price += o.price
		g.discounted += o.discounted
		g.charge += o.charge
		g.discount += o.discount
		g.count += o.count
	}
}

func (l *q1Loop) rows() (rows []querygen.Row) {
	byFlags := func(a, b *q1Group) int { return bytes.Compare(a.flags[:], b.flags[:]) }
	for _, g := range slices.SortedFunc(slices.Values(l.groups), byFlags) {
		mean := func(hundredths int64) table.Value {
			return table.Float64Value(float64(hundredths) / 100 / float64(g.count))
		}
		rows = append(rows, querygen.Row{
			table.StringValue(string(g.flags[:1])), table.StringValue(string(g.flags[1:])),
			table.DecimalValue(g.quantity, 2), table.DecimalValue(g.price, 2), table.DecimalValue(g.discounted, 4), table.DecimalValue(g.charge, 6),
			mean(g.quantity), mean(g.price), mean(g.discount), table.Int64Value(g.count),
		})
	}
	return rows
}
