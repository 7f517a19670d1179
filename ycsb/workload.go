package ycsb

import (
	"embed"
	"fmt"
	"maps"
	"math"
	"strings"
	"time"

	"github.com/pingcap/go-ycsb/pkg/prop"
)

//go:embed workloads
var standardFiles embed.FS

const (
	// The default records fill a default memtable three times over.
	defaultRecords    = 200_000
	defaultOperations = 100_000

	maxRecords     = math.MaxInt32
	maxOperations  = 1 << 50
	maxThreads     = 1024
	maxFields      = 10_000
	maxRecordBytes = 32 << 20
	maxScanLength  = 1_000_000
	maxNameBytes   = 1024
)

// Workload is a checked set of properties, which can be loaded and run any
// number of times.
type Workload struct {
	name       string
	properties Properties

	records      int64
	insertCount  int64
	operations   int64
	distribution string

	fieldCount    int
	fieldLength   int
	dataIntegrity bool

	threads         int
	targetPerSecond int64
	timeLimit       time.Duration
}

// NewWorkload returns the standard workload with that name, "a" to "f", changed
// by overrides. With an empty name the overrides apply to YCSB's defaults.
//
// The properties are those of YCSB's core workload, with threadcount, target
// and maxexecutiontime. Unless they say otherwise there are 200,000 records,
// 100,000 operations and one thread. An unknown property, or a value that cannot
// be run, is an error that names it.
func NewWorkload(name string, overrides Properties) (*Workload, error) {
	w, p := &Workload{name: "custom"}, Properties{}
	if name != "" {
		text, err := standardFiles.ReadFile("workloads/" + strings.ToLower(name) + ".properties")
		if err != nil {
			return nil, fmt.Errorf("there is no workload %q; the standard ones are a to f", name)
		}
		if p, err = ParseProperties(text); err != nil {
			return nil, err
		}
		w.name = strings.ToUpper(name)
	}
	maps.Copy(p, overrides)

	c := newChecker(p)
	w.readPace(c)
	w.readRecords(c)
	w.readKeys(c)
	checkOperations(c)
	checkReporting(c)
	if err := c.finish(); err != nil {
		return nil, err
	}
	w.properties = c.checked
	return w, nil
}

func (w *Workload) readPace(c *checker) {
	w.operations = c.integer(prop.OperationCount, defaultOperations, 1, maxOperations)
	w.threads = int(c.integer(prop.ThreadCount, 1, 1, maxThreads))
	w.targetPerSecond = c.integer(prop.Target, 0, 0, math.MaxInt32)
	w.timeLimit = time.Duration(c.integer(prop.MaxExecutiontime, 0, 0, math.MaxInt32)) * time.Second
}

func (w *Workload) readRecords(c *checker) {
	count := c.integer(prop.FieldCount, prop.FieldCountDefault, 1, maxFields)
	length := c.integer(prop.FieldLength, prop.FieldLengthDefault, 1, maxRecordBytes)
	c.require(count*length <= maxRecordBytes,
		"fieldcount times fieldlength is %d bytes; a record holds at most %d", count*length, maxRecordBytes)
	w.fieldCount, w.fieldLength = int(count), int(length)

	lengths := c.choice(prop.FieldLengthDistribution, "constant", "uniform", "zipfian")
	w.dataIntegrity = c.boolean(prop.DataIntegrity, prop.DataIntegrityDefault)
	c.require(!w.dataIntegrity || lengths == "constant", "dataintegrity=true needs fieldlengthdistribution=constant")
}

func (w *Workload) readKeys(c *checker) {
	c.text(prop.TableName, prop.TableNameDefault, maxNameBytes)
	c.text(prop.KeyPrefix, prop.KeyPrefixDefault, maxNameBytes)
	c.integer(prop.ZeroPadding, prop.ZeroPaddingDefault, 0, maxNameBytes)
	c.choice(prop.InsertOrder, "hashed", "ordered")

	w.records = c.integer(prop.RecordCount, defaultRecords, 1, maxRecords)
	start := c.integer(prop.InsertStart, 0, 0, w.records-1)
	w.insertCount = c.integer(prop.InsertCount, w.records-start, 1, w.records-start)

	w.distribution = c.choice(prop.RequestDistribution, "uniform", "zipfian", "latest", "sequential", "hotspot", "exponential")
	c.number(prop.ExponentialPercentile, prop.ExponentialPercentileDefault, 1, 99.9999)
	c.number(prop.ExponentialFrac, prop.ExponentialFracDefault, 1e-9, 1)
	hotData := c.number(prop.HotspotDataFraction, prop.HotspotDataFractionDefault, 0, 1)
	hotOperations := c.number(prop.HotspotOpnFraction, prop.HotspotOpnFractionDefault, 0, 1)
	switch w.distribution {
	case "latest":
		// Below this go-ycsb's formula yields negative record numbers.
		c.require(w.records >= 3, "requestdistribution=latest needs a recordcount of 3 or more")
	case "hotspot":
		hot := int64(float64(w.insertCount) * hotData)
		c.require(hot > 0 || hotOperations == 0, "hotspotdatafraction=%v leaves no hot record to draw", hotData)
		c.require(hot < w.insertCount || hotOperations == 1, "hotspotdatafraction=%v leaves no cold record to draw", hotData)
	}
}

// whyMissing says how a run can come to ask for a record that the store lacks.
// Where each of several clients has loaded a part, no distribution does.
func (w *Workload) whyMissing() string {
	drawsFromAll := w.distribution == "latest" || w.distribution == "exponential"
	if drawsFromAll && w.insertCount < w.records {
		return fmt.Sprintf("requestdistribution=%s ignores insertstart and insertcount, and draws from all %d records of recordcount; "+
			"load them all, or choose uniform, zipfian, sequential or hotspot", w.distribution, w.records)
	}
	return "either it is lost, or the store was not loaded with this recordcount, insertstart, insertcount, insertorder, keyprefix, zeropadding and table"
}

func checkOperations(c *checker) {
	sum := c.number(prop.ReadProportion, prop.ReadProportionDefault, 0, 1) +
		c.number(prop.UpdateProportion, prop.UpdateProportionDefault, 0, 1) +
		c.number(prop.InsertProportion, 0, 0, 1) +
		c.number(prop.ScanProportion, 0, 0, 1) +
		c.number(prop.ReadModifyWriteProportion, 0, 0, 1)
	c.require(sum > 0, "every operation's proportion is 0, so there is nothing to run")

	c.boolean(prop.ReadAllFields, prop.ReadALlFieldsDefault)
	c.boolean(prop.WriteAllFields, prop.WriteAllFieldsDefault)

	shortest := c.integer(prop.MinScanLength, prop.MinScanLengthDefault, 1, maxScanLength)
	longest := c.integer(prop.MaxScanLength, prop.MaxScanLengthDefault, 1, maxScanLength)
	c.require(shortest <= longest, "minscanlength is %d, above maxscanlength, which is %d", shortest, longest)
	c.choice(prop.ScanLengthDistribution, "uniform", "zipfian")
}

// checkReporting accepts what stock workload files say although it changes no operation.
func checkReporting(c *checker) {
	c.choice(prop.Workload, "core", "site.ycsb.workloads.CoreWorkload", "com.yahoo.ycsb.workloads.CoreWorkload")
	c.choice(prop.MeasurementType, "histogram")
	c.integer("histogram.buckets", 0, 0, math.MaxInt32)
	c.integer("timeseries.granularity", 0, 0, math.MaxInt32)
}
