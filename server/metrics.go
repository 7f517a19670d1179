package server

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"google.golang.org/grpc/codes"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/cluster"
)

// metrics is what /metrics shows. No label holds a name that a client chose.
type metrics struct {
	registry *prometheus.Registry
	calls    *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
}

func newMetrics(keeper keeper) *metrics {
	m := &metrics{
		registry: prometheus.NewRegistry(),
		calls:    prometheus.NewCounterVec(prometheus.CounterOpts{Name: "colom_calls_total", Help: "Calls that have ended."}, []string{"method", "code"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "colom_call_seconds", Help: "The time of a call in the server.", Buckets: prometheus.ExponentialBuckets(10e-6, 4, 11),
		}, []string{"method"}),
	}
	m.registry.MustRegister(m.calls, m.seconds, storeCollector{keeper},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// methodMeter has looked up its labels once.
type methodMeter struct {
	byCode  *prometheus.CounterVec
	ok      prometheus.Counter
	seconds prometheus.Observer
}

func (m *metrics) meter(method string) *methodMeter {
	byCode := m.calls.MustCurryWith(prometheus.Labels{"method": method})
	return &methodMeter{byCode, byCode.WithLabelValues(codes.OK.String()), m.seconds.WithLabelValues(method)}
}

func (m *methodMeter) observe(code codes.Code, took time.Duration) {
	if m.seconds.Observe(took.Seconds()); code == codes.OK {
		m.ok.Inc()
	} else {
		m.byCode.WithLabelValues(code.String()).Inc()
	}
}

// storeCollector reads the store's Stats at each scrape. It describes nothing ahead,
// which Prometheus's library takes as leave to report what there is.
type storeCollector struct{ keeper keeper }

func (storeCollector) Describe(chan<- *prometheus.Desc) {}

func (c storeCollector) Collect(out chan<- prometheus.Metric) {
	s := c.keeper.local().Stats()
	report := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("colom_"+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value int64, labels prometheus.Labels) {
		report(prometheus.GaugeValue, name, help, float64(value), labels)
	}
	counter := func(name, help string, value int64) { report(prometheus.CounterValue, name, help, float64(value), nil) }

	gauge("memtable_entries", "Writes that are not yet in a run.", s.MemtableEntries, nil)
	gauge("memtable_bytes", "The memory that those writes take.", s.MemtableBytes, nil)
	gauge("cache_bytes", "The memory of indexes and cached pages.", s.CacheBytes, nil)
	gauge("snapshots", "Open snapshots and transactions.", int64(s.Snapshots), nil)
	counter("logged_bytes_total", "Bytes appended to the log.", s.LoggedBytes)
	counter("syncs_total", "Syncs of the log.", s.Syncs)
	counter("flushes_total", "Memtables written out.", s.Flushes)
	counter("flushed_bytes_total", "Bytes that flushes wrote.", s.FlushedBytes)
	counter("compactions_total", "Finished compactions.", s.Compactions)
	counter("compacted_bytes_total", "Bytes that compactions wrote.", s.CompactedBytes)
	report(prometheus.CounterValue, "stall_seconds_total", "Time that writers waited for background work.", time.Duration(s.StallNanos).Seconds(), nil)
	if r, ok := c.keeper.(*replicated); ok {
		own := r.member.Describe()
		gauge("cluster_role", "1 for the role that the member has.", 1, prometheus.Labels{"role": own.Role})
		gauge("cluster_term", "Raft's term, which rises with each election.", int64(own.Term), nil)
		gauge("cluster_applied", "The index of the last entry that the member has applied.", int64(own.Applied), nil)
		gauge("cluster_lowest_version", "The lowest version among the members, as far as this one has heard.", int64(r.roster.lowestVersion(r.member)), nil)
		gauge("cluster_compared", "The index of the last entry at which the member has read its data to compare it.", int64(own.Comparison.Index), nil)
		gauge("cluster_alarm", "1 if its data differs from another member's, and 2 if from a majority's.", alarmLevel(own.Alarm), nil)
	}
	for i, level := range s.Levels {
		at := prometheus.Labels{"level": strconv.Itoa(i)}
		gauge("level_runs", "Sorted runs in a level.", int64(level.Runs), at)
		gauge("level_entries", "Stored versions in a level.", level.Entries, at)
		gauge("level_bytes", "The size of a level's files.", level.SizeBytes, at)
		gauge("level_raw_bytes", "The size of a level's keys and values before encoding.", level.RawBytes, at)
		for format, files := range filesByFormat(level) {
			gauge("level_files", "Files in a level.", int64(files), prometheus.Labels{"level": at["level"], "format": format})
		}
	}
}

func alarmLevel(alarm cluster.Alarm) int64 {
	switch {
	case alarm.Differs:
		return 2
	case alarm.Reason != "":
		return 1
	}
	return 0
}

func filesByFormat(l db.LevelStats) map[string]int {
	return map[string]int{"vest": l.VESTFiles - l.CompactFiles, "compact-vest": l.CompactFiles, "sstable": l.SSTableFiles}
}
