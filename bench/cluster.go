package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"

	"github.com/colomdb/colom/bench/internal/served"
	"github.com/colomdb/colom/bench/internal/store"
)

const clusterMembers = 3

func runCluster(args []string, out io.Writer) error {
	var (
		where     places
		plan      rounds
		workloads []string
		profile   string
	)
	f := newFlags("cluster")
	f.places(&where)
	f.rounds(&plan)
	f.StringVar(&profile, "serverprofile", "", "file for a CPU profile of CoLoM's leader")
	choose(f, &workloads, "workloads", ycsbPhases[1:], []string{"A", "C"}, func(name string) string { return name })
	if err := f.parse(args); err != nil {
		return err
	}
	contenders := []contender{{store.CoLoM, func(ctx context.Context, dir string) (*served.Service, error) {
		return served.StartCluster(ctx, func() (*exec.Cmd, error) { return childCommand("server") }, served.Task{Dir: dir, Profile: profile}, clusterMembers)
	}}}
	if _, err := exec.LookPath(served.Etcd); err == nil {
		contenders = append(contenders, etcdContender(clusterMembers))
	} else {
		progress("etcd is left out: %v; Debian has it in etcd-server", err)
	}
	var r turns
	err := where.inScratch(func(dir string) (err error) {
		r, err = plan.measure(dir, contenders, workloads, &profiler{})
		return err
	})
	if err != nil {
		return err
	}
	_, err = io.WriteString(out, clusterTables([]turns{r}))
	return errors.Join(err, saveResult(&where, "cluster", r))
}

func clusterTables(results []turns) string {
	var parts []string
	for _, t := range results {
		parts = append(parts,
			fmt.Sprintf("**%d members, %s.** %s", clusterMembers, t.title(), t.conditions()),
			fmt.Sprintf("Operations per second, as the median of %d turns ± half their range, and the 99th percentile of latency in milliseconds:", t.Rounds),
			t.rateTable().markdown(1), t.latencyTable().markdown(2))
	}
	return paragraphs(parts...)
}
