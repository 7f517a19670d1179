package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// report is all the results in a directory.
type report struct {
	kv              []kvResult
	ycsb            []ycsbResult
	large           []largeResult
	simd            []simdResult
	size            []sizeResult
	plan            []planResult
	bulk            []bulkResult
	txn             []txnResult
	server, cluster []turns
}

func loadReport(dir string) (r report, err error) {
	var errs [10]error
	r.kv, errs[0] = loadResults[kvResult](dir, "kv")
	r.ycsb, errs[1] = loadResults[ycsbResult](dir, "ycsb")
	r.large, errs[2] = loadResults[largeResult](dir, "large")
	r.simd, errs[3] = loadResults[simdResult](dir, "simd")
	r.size, errs[4] = loadResults[sizeResult](dir, "size")
	r.plan, errs[5] = loadResults[planResult](dir, "plan")
	r.bulk, errs[6] = loadResults[bulkResult](dir, "bulk")
	r.txn, errs[7] = loadResults[txnResult](dir, "txn")
	r.server, errs[8] = loadResults[turns](dir, "server")
	r.cluster, errs[9] = loadResults[turns](dir, "cluster")
	if err = errors.Join(errs[:]...); err == nil && !r.hasSpeeds() && len(r.size)+len(r.plan)+len(r.server)+len(r.cluster) == 0 {
		err = fmt.Errorf("%s holds no results; run full, or name another directory with -out", dir)
	}
	return r, err
}

func (r report) hasSpeeds() bool {
	return len(r.kv)+len(r.ycsb)+len(r.large)+len(r.simd)+len(r.bulk)+len(r.txn) > 0
}

// tables returns the text for each marker of performance.md. It is empty where there are no results.
func (r report) tables() map[string]string {
	return map[string]string{
		"machine": r.machines(), "ratios": kvRatios(r.kv), "kv": kvTables(r.kv),
		"ycsb": ycsbTables(r.ycsb), "large": largeTables(r.large), "simd": simdTables(r.simd),
		"bulk": bulkTables(r.bulk), "txn": txnTables(r.txn),
	}
}

func (r report) machines() string {
	t := table{{"benchmark", "date", "CPU", "cores", "kernels", "Linux", "Go", "peers"}}
	add := func(command string, m machine) {
		row := []string{command, m.Date, m.CPU, strconv.Itoa(m.Cores), m.Kernels, m.Linux, m.Go, strings.Join(m.Peers, ", ")}
		if !slices.ContainsFunc(t, func(other []string) bool { return slices.Equal(row, other) }) {
			t = append(t, row)
		}
	}
	for _, result := range r.kv {
		add("kv", result.Machine)
	}
	for _, result := range r.ycsb {
		add("ycsb", result.Machine)
	}
	for _, result := range r.large {
		add("large", result.Machine)
	}
	for _, result := range r.bulk {
		add("bulk", result.Machine)
	}
	for _, result := range r.txn {
		add("txn", result.Machine)
	}
	for _, result := range r.simd {
		add("simd", result.Machine)
	}
	for _, result := range r.size {
		add("size", result.Machine)
	}
	return t.markdown(len(t[0]))
}

func runReport(args []string, out io.Writer) error {
	f := newFlags("report")
	dir := f.String("out", "results", "directory that holds the results")
	docs := f.String("docs", "../docs", "directory of the pages that hold the tables; if empty, the tables are only printed")
	if err := f.parse(args); err != nil {
		return err
	}
	r, err := loadReport(*dir)
	if err != nil {
		return err
	}
	if *docs != "" {
		if err := r.write(*docs); err != nil {
			return err
		}
	}
	_, err = io.WriteString(out, paragraphs(kvRatios(r.kv), ycsbTables(r.ycsb), largeTables(r.large), sizeTables(r.size), planTables(r.plan), serverTables(r.server), clusterTables(r.cluster)))
	return err
}

// write leaves a page alone if there are no results for it.
func (r report) write(docs string) error {
	var errs []error
	if r.hasSpeeds() {
		errs = append(errs, fillPage(filepath.Join(docs, "performance.md"), r.tables()),
			os.WriteFile(filepath.Join(docs, "performance.svg"), []byte(chart(headline(r.kv))), 0o644))
	}
	if len(r.size) > 0 {
		errs = append(errs, fillPage(filepath.Join(docs, "encodings.md"), map[string]string{"size": sizeTables(r.size)}))
	}
	if len(r.plan) > 0 {
		errs = append(errs, fillPage(filepath.Join(docs, "cost-model.md"), map[string]string{"plan": planTables(r.plan)}))
	}
	if len(r.server) > 0 {
		errs = append(errs, fillPage(filepath.Join(docs, "server.md"), map[string]string{"server": serverTables(r.server)}))
	}
	if len(r.cluster) > 0 {
		errs = append(errs, fillPage(filepath.Join(docs, "cluster.md"), map[string]string{"cluster": clusterTables(r.cluster)}))
	}
	return errors.Join(errs...)
}

func fillPage(path string, tables map[string]string) error {
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page, err := fillTables(string(old), tables)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, []byte(page), 0o644)
}

// fillTables replaces what lies between each pair of markers.
func fillTables(page string, tables map[string]string) (string, error) {
	const opening, closing = "<!-- table:", "<!-- /table -->"
	var filled strings.Builder
	for {
		before, rest, found := strings.Cut(page, opening)
		filled.WriteString(before)
		if !found {
			return filled.String(), nil
		}
		name, rest, _ := strings.Cut(rest, " -->")
		text, known := tables[name]
		if !known {
			return "", fmt.Errorf("there is no table %.40q; there are %s", name, strings.Join(slices.Sorted(maps.Keys(tables)), ", "))
		}
		old, after, closed := strings.Cut(rest, closing)
		if !closed || strings.Contains(old, opening) {
			return "", fmt.Errorf("table %s has no %s", name, closing)
		}
		fmt.Fprintf(&filled, "%s%s -->\n\n%s\n%s", opening, name, cmp.Or(text, "Not measured.\n"), closing)
		page = after
	}
}
