package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/bench/internal/served"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

func TestServersRunAtToySize(t *testing.T) {
	for _, name := range []string{store.CoLoM, idleName, served.Etcd} {
		t.Run(name, func(t *testing.T) {
			if name == served.Etcd {
				testenv.Program(t, name)
			}
			dir := t.TempDir()
			testenv.Check(t, runSuite([]string{"server -records 301 -rounds 2 -operations 200 -seconds 60 -servers " + name}, dir, dir, io.Discard))
			r, err := loadReport(dir)
			testenv.Check(t, err)
			for _, phase := range ycsbPhases {
				want := int64(400)
				if phase == "load" {
					want = 301
				}
				if runs := r.server[0].Runs[name][phase]; len(runs) != 2 || runs[0].Count()+runs[1].Count() != want || runs[0].Threads != 64 {
					t.Errorf("%s: %+v", phase, runs)
				}
			}
			path := filepath.Join(dir, "server.md")
			testenv.Check(t, os.WriteFile(path, []byte("<!-- table:server -->\n<!-- /table -->\n"), 0o644))
			testenv.Check(t, run([]string{"report", "-out", dir, "-docs", dir}, io.Discard))
			if page, err := os.ReadFile(path); err != nil || !strings.Contains(string(page), "read-modify-write") {
				t.Errorf("the page is now:\n%s\n%v", page, err)
			}
		})
	}
}

func TestClustersRunAtToySize(t *testing.T) {
	testenv.Program(t, served.Etcd)
	dir := t.TempDir()
	testenv.Check(t, runSuite([]string{"cluster -records 100 -rounds 1 -operations 128 -seconds 60"}, dir, dir, io.Discard))
	r, err := loadReport(dir)
	testenv.Check(t, err)
	for _, name := range []string{store.CoLoM, served.Etcd} {
		if runs := r.cluster[0].Runs[name]["A"]; len(runs) != 1 || runs[0].Count() != 128 {
			t.Errorf("%s: %+v", name, runs)
		}
	}
}

type forgetful struct{ ycsb.Store }

func (forgetful) Put(_, _ []byte) error { return nil }

func TestALostRecordEndsTheRounds(t *testing.T) {
	testenv.Program(t, served.Etcd)
	lossy := contender{"lossy", func(ctx context.Context, dir string) (*served.Service, error) {
		s, err := served.StartEtcd(ctx, dir, 1)
		if err == nil {
			s.Store = forgetful{s.Store}
		}
		return s, err
	}}
	plan := rounds{Records: 10, Threads: 2, Rounds: 1, Seconds: 60, Operations: 10}
	if _, err := plan.measure(t.TempDir(), []contender{lossy}, []string{"C"}, &profiler{}); !errors.Is(err, db.ErrNotFound) {
		t.Errorf("the run ended with %v", err)
	}
}

func TestServersAreComparedByMedians(t *testing.T) {
	perSecond := func(counts ...int64) (runs []ycsb.Result) {
		for _, n := range counts {
			runs = append(runs, ycsb.Result{Elapsed: time.Second, Latencies: []ycsb.Latency{{Operation: ycsb.Read, Count: n, P99: 1500 * time.Microsecond}}})
		}
		return runs
	}
	text := serverTables([]turns{{
		Phases: []string{"A", "C"}, Servers: []string{store.CoLoM, idleName, served.Etcd},
		Runs: map[string]map[string][]ycsb.Result{
			store.CoLoM: {"A": perSecond(400), "C": perSecond(800, 849, 2000)},
			idleName:    {"A": perSecond(800), "C": perSecond(1000)},
			served.Etcd: {"A": perSecond(200), "C": perSecond(100)},
		},
	}})
	for _, want := range []string{"0.84x |", "2.00x |", "0.50x |", "1.50 |"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}
