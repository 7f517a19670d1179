// Command tables measures CoLoM's tables beside DuckDB and Pebble: TPC-H Q6 and Q1,
// the sizes of tables, and gets of whole records. It prints Markdown.
//
//	go run -tags duckdb ./tables [-parts queries,updated,size,get] [-scale 1] [-keep DIR]
//
// DuckDB, which needs cgo and the build tag, generates the data and gives the
// answers against which all others are checked. Everything runs on two threads and
// warm, and the stores take turns, so that a slow stretch of the machine hits all.
//
// The tests compare random queries with DuckDB's answers, and pass Parquet both ways.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
)

const threads = 2

var allParts = []string{"queries", "updated", "size", "get"}

type options struct {
	parts               []string
	scale               float64
	rounds              int
	keepDir, dataDir    string
	rebuild, timePebble bool
	profilePrefix       string
}

func main() {
	runtime.GOMAXPROCS(threads)
	if err := run(context.Background(), os.Args[1:], os.Stdout); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "tables:", err)
		os.Exit(1)
	}
}

func parseFlags(args []string) (*options, error) {
	o, f := &options{}, flag.NewFlagSet("tables", flag.ContinueOnError)
	parts := f.String("parts", strings.Join(allParts, ","), "what to measure")
	f.Float64Var(&o.scale, "scale", 1, "TPC-H scale factor")
	f.IntVar(&o.rounds, "rounds", 9, "timed turns of each store")
	f.StringVar(&o.keepDir, "keep", "", "directory in which generated data and loaded stores are kept for later runs")
	f.StringVar(&o.dataDir, "data", "../../shared/data", "directory of the CSV files for size")
	f.BoolVar(&o.rebuild, "rebuild", false, "load CoLoM's kept stores anew, as after a change to the format")
	f.BoolVar(&o.timePebble, "pebble", true, "time the queries in Pebble too, which takes most of a run")
	f.StringVar(&o.profilePrefix, "cpuprofile", "", "repeat each of CoLoM's timed parts alone, with a CPU profile in `PREFIX`-NAME.pprof")
	if err := f.Parse(args); err != nil {
		return nil, err
	}
	o.parts = strings.Split(*parts, ",")
	for _, part := range o.parts {
		if !slices.Contains(allParts, part) {
			return nil, fmt.Errorf("there is no part %q; there are %s", part, strings.Join(allParts, ", "))
		}
	}
	switch {
	case f.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q", f.Arg(0))
	case !(o.scale >= 0.001) || o.rounds < 1:
		return nil, errors.New("-scale must be at least 0.001, and -rounds at least 1")
	}
	return o, nil
}

func (o *options) has(part string) bool { return slices.Contains(o.parts, part) }

func run(ctx context.Context, args []string, out io.Writer) (err error) {
	o, err := parseFlags(args)
	if err != nil {
		return err
	}
	w, err := openWorkspace(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.close()) }()
	for _, part := range []struct {
		chosen  bool
		measure func(context.Context, *workspace) (string, error)
	}{{o.has("queries") || o.has("updated"), measureQueries}, {o.has("size"), measureSizes}, {o.has("get"), measureGets}} {
		if !part.chosen {
			continue
		}
		report, err := part.measure(ctx, w)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(out, report); err != nil {
			return err
		}
	}
	return nil
}
