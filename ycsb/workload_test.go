package ycsb_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

// small returns the properties of a quick run, changed by name=value settings.
func small(settings ...string) ycsb.Properties {
	p := ycsb.Properties{"recordcount": "1000", "operationcount": "1000"}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		p[name] = value
	}
	return p
}

func newWorkload(t testing.TB, name string, settings ...string) *ycsb.Workload {
	t.Helper()
	w, err := ycsb.NewWorkload(name, small(settings...))
	testenv.Check(t, err)
	return w
}

func TestBadPropertiesAreNamed(t *testing.T) {
	for settings, want := range map[string]string{
		"operationcount=0":                    "operationcount",
		"recordcount=0":                       "recordcount",
		"recordcount=many":                    `recordcount is "many"`,
		"recordcont=5":                        `"recordcont" is not supported`,
		"threadcount=-1":                      "threadcount",
		"fieldcount=0":                        "fieldcount",
		"fieldlength=-4":                      "fieldlength",
		"fieldlength=30000000":                "a record holds at most",
		"insertstart=1000":                    "insertstart",
		"insertstart=600 insertcount=401":     "from 1 to 400",
		"requestdistribution=normal":          "one of: uniform, zipfian",
		"scanlengthdistribution=latest":       "scanlengthdistribution",
		"fieldlengthdistribution=histogram":   "fieldlengthdistribution",
		"readproportion=NaN":                  "readproportion",
		"readproportion=0 updateproportion=0": "nothing to run",
		"minscanlength=9 maxscanlength=8":     "above maxscanlength",
		"dataintegrity=perhaps":               "true or false",
		"batch.size=10":                       "not supported",
		"workload=timeseries":                 "workload",
		"exponential.percentile=0":            "exponential.percentile",

		"dataintegrity=true fieldlengthdistribution=uniform": "needs fieldlengthdistribution=constant",
		"requestdistribution=latest recordcount=2":           "3 or more",
		"requestdistribution=hotspot hotspotdatafraction=0":  "no hot record",
		"requestdistribution=hotspot hotspotdatafraction=1":  "no cold record",
	} {
		_, err := ycsb.NewWorkload("a", small(strings.Fields(settings)...))
		wantError(t, err, want)
	}
	_, err := ycsb.NewWorkload("g", nil)
	wantError(t, err, "a to f")
	_, err = ycsb.NewSuite(small("recordcount=2"))
	wantError(t, err, "3 or more")
	_, err = ycsb.NewSuite(small("insertcount=5"))
	wantError(t, err, "insertcount")
}

func TestPropertyFilesAreReadLiterally(t *testing.T) {
	got, err := ycsb.ParseProperties([]byte("# note\nrecordcount = 5\r\ntable: ${table}\nkeyprefix=${\n"))
	testenv.Check(t, err)
	if want := (ycsb.Properties{"recordcount": "5", "table": "${table}", "keyprefix": "${"}); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	_, err = ycsb.ParseProperties([]byte(`table=\u12`))
	wantError(t, err, "unicode")
}
