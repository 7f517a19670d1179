package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/ycsb"
)

func (t turns) title() string {
	return fmt.Sprintf("%s records, %d client threads", display.Count(int64(t.Records)), t.Threads)
}

func serverTables(results []turns) string {
	var parts []string
	for _, t := range results {
		parts = append(parts,
			fmt.Sprintf("**%s.** %s", t.title(), t.conditions()),
			fmt.Sprintf("Operations per second, as the median of %d turns ± half their range. `%s` is a gRPC handler that does nothing.", t.Rounds, idleName),
			t.rateTable().markdown(1),
			"The 99th percentile of latency in milliseconds, over the same turns:",
			t.latencyTable().markdown(2))
	}
	return paragraphs(parts...)
}

func (t turns) conditions() string {
	m := t.Machine
	software := append([]string{"Linux " + m.Linux, m.Go}, m.Peers...)
	return fmt.Sprintf("Client and servers share %d cores (%s, %s); %s; %s.", m.Cores, m.CPU, m.Kernels, strings.Join(software, ", "), m.Date)
}

func (t turns) rates(server, phase string) (s samples) {
	for _, r := range t.Runs[server][phase] {
		s = append(s, r.Throughput())
	}
	return s
}

func (t turns) rateTable() table {
	var others []string
	if slices.Contains(t.Servers, store.CoLoM) {
		others = t.Servers[1:]
	}
	rows := table{append([]string{"workload"}, t.Servers...)}
	for _, name := range others {
		rows[0] = append(rows[0], "against "+name)
	}
	for _, phase := range t.Phases {
		row := []string{phase}
		for _, name := range t.Servers {
			row = append(row, formatSamples(t.rates(name, phase)))
		}
		for _, name := range others {
			ratio := t.rates(store.CoLoM, phase).median() / t.rates(name, phase).median()
			row = append(row, formatRatio(ratio))
		}
		rows = append(rows, row)
	}
	return rows
}

func (t turns) p99Millis(server, phase string, op ycsb.Operation) (s samples) {
	for _, r := range t.Runs[server][phase] {
		for _, l := range r.Latencies {
			if l.Operation == op {
				s = append(s, float64(l.P99)/float64(time.Millisecond))
			}
		}
	}
	return s
}

func (t turns) latencyTable() table {
	rows := table{append([]string{"workload", "operation"}, t.Servers...)}
	for _, phase := range t.Phases {
		for _, op := range []ycsb.Operation{ycsb.Read, ycsb.Scan, ycsb.Update, ycsb.Insert, ycsb.ReadModifyWrite} {
			row, occurred := []string{phase, string(op)}, false
			for _, name := range t.Servers {
				s := t.p99Millis(name, phase, op)
				row, occurred = append(row, formatSamples(s)), occurred || len(s) > 0
			}
			if occurred {
				rows = append(rows, row)
			}
		}
	}
	return rows
}
