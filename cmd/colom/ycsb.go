package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/newstore"
	"github.com/colomdb/colom/ycsb"
)

func newYCSB(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ycsb",
		Short: "Run the YCSB benchmark",
		Long: `Load records into a temporary store, flush them to runs, run the standard YCSB
workloads A to F, and print their throughput and latency. The store is made in
$TMPDIR, takes about 500 MB, and is removed afterwards.

` + workloadHelp,
		Example: `  colom ycsb
  colom ycsb --threads 4 -p recordcount=1000000
  colom ycsb load ./data -p recordcount=1000000
  colom ycsb run ./data -p recordcount=1000000 --workload b`,
		Args: cobra.NoArgs,
	}
	flags := addPropertyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		overrides, err := flags.properties(cmd)
		if err != nil {
			return err
		}
		suite, err := ycsb.NewSuite(overrides)
		if err != nil {
			return usageError{err}
		}
		return interruptible(func(ctx context.Context) error {
			return newstore.Scratch("colom-ycsb-", func(path string) error {
				return withDir(path, writeOrCreate, db.Options{}, func(store *db.DB) error { return runSuite(ctx, c, suite, store) })
			})
		})
	}
	cmd.AddCommand(newYCSBLoad(c, flags), newYCSBRun(c, flags))
	return cmd
}

const workloadHelp = `  A  50% reads, 50% updates      D  95% reads of the latest, 5% inserts
  B  95% reads, 5% updates       E  95% scans of 1 to 100, 5% inserts
  C  100% reads                  F  50% reads, 50% read-modify-writes

Properties are those of YCSB's core workload. By default there are 200,000
records of ten 100-byte fields (recordcount, fieldcount, fieldlength) and 100,000
operations (operationcount). dataintegrity=true checks every value read.

Latency is the time in the driver and the store; throughput also includes the
time that go-ycsb takes to make up keys and values. Writes to a directory are not
synced one by one. The first operation that fails ends the run with exit status 1.`

func runSuite(ctx context.Context, c *console, suite *ycsb.Suite, store *db.DB) error {
	bar := &progress{console: c}
	defer bar.clear()
	load, err := suite.Load(ctx, ycsb.Embedded(store), bar.update)
	if err != nil {
		return err
	}
	if err := store.Flush(); err != nil {
		return err
	}
	loaded := store.Stats()
	results, err := suite.Run(ctx, ycsb.Embedded(store), bar.update)
	if err != nil {
		return err
	}
	printResults(c, append([]ycsb.Result{load}, results...), store.Stats())
	c.printf("loaded    %s\nfinally   %s\n", describeData(loaded), describeData(store.Stats()))
	return nil
}

func newYCSBLoad(c *console, flags *propertyFlags) *cobra.Command {
	return withPhase(c, flags, writeOrCreate, (*ycsb.Workload).Load, &cobra.Command{
		Use:   "load STORE",
		Short: "Insert the benchmark's records into a store",
		Long: `Insert the benchmark's records into a store. One that is absent is created, and
opens only once it has them all. Workloads A to F all use the same records.

` + workloadHelp,
		Example: `  colom ycsb load ./data
  colom ycsb load ./data -p recordcount=1000000 -p dataintegrity=true --threads 4`,
	})
}

func newYCSBRun(c *console, flags *propertyFlags) *cobra.Command {
	return withPhase(c, flags, writeExisting, (*ycsb.Workload).Run, &cobra.Command{
		Use:   "run STORE",
		Short: "Run one workload on a loaded store",
		Long: `Run one workload on a loaded store. Give it the recordcount, fieldcount,
fieldlength and dataintegrity that the load had.

` + workloadHelp,
		Example: `  colom ycsb run ./data --workload e
  colom ycsb run ./data --workload a -p recordcount=1000000 -p dataintegrity=true
  colom ycsb run ./data -P my.properties --threads 4`,
	})
}

// phase is Workload.Load or Workload.Run.
type phase func(*ycsb.Workload, context.Context, ycsb.Store, ycsb.Progress) (ycsb.Result, error)

// withPhase completes cmd as a command that does one phase on a STORE.
func withPhase(c *console, flags *propertyFlags, how access, do phase, cmd *cobra.Command) *cobra.Command {
	name := cmd.Flags().String("workload", "", "the standard workload, `a..f` (default a, or none with -P)")
	keyspace, remote := addKeyspaceFlag(cmd), addRemoteFlags(cmd)
	cmd.Args = takes("STORE")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		workload, err := flags.workload(cmd, *name)
		if err != nil {
			return err
		}
		var (
			result ycsb.Result
			stats  db.Stats
		)
		err = interruptible(func(ctx context.Context) error {
			use := func(store stores.Store) error {
				bar := &progress{console: c}
				defer bar.clear()
				records, err := keyspace.open(ctx, store, how)
				if err != nil {
					return err
				}
				result, err = do(workload, ctx, records.YCSB(ctx), bar.update)
				if err != nil {
					return err
				}
				stats, err = store.Stats(ctx)
				return err
			}
			if how == writeOrCreate {
				return remote.withStoreToFill(args[0], use)
			}
			return remote.withStore(args[0], how, 0, use)
		})
		if err != nil {
			return err
		}
		printResults(c, []ycsb.Result{result}, stats)
		c.printf("finally   %s\n", describeData(stats))
		return nil
	}
	return cmd
}

func printResults(c *console, results []ycsb.Result, stats db.Stats) {
	micros := func(d time.Duration) string { return fmt.Sprintf("%.1f", float64(d)/float64(time.Microsecond)) }
	table := display.NewTable("workload", ">ops/s", "operation", ">count", ">mean µs", ">p50", ">p99", ">p99.9")
	for _, r := range results {
		name, throughput := r.Name, display.Count(int64(r.Throughput()))
		for _, l := range r.Latencies {
			table.Add(name, throughput, string(l.Operation), display.Count(l.Count),
				micros(l.Mean), micros(l.P50), micros(l.P99), micros(l.P999))
			name, throughput = "", ""
		}
	}
	c.printf("%s\nthreads   %d\n", table, results[0].Threads)
	printEngine(c, stats)
}
