package planner

// builtin is the speeds of "colom tune --calibrate --sample 524288 --json" on a
// 2-core AMD EPYC with AVX2.
var builtin = Speeds{
	EntryBytes: 151, Lookup: 221.7, Range: 2429, Update: 1982,
	VEST: Fit{
		Hit:   Line{Slope: 134.1, Offset: -546.9, From: 1920, Least: 565.7, R2: 0.88},
		Miss:  Line{Slope: 51.56, Offset: 26.2, From: 1920, Least: 396.1, R2: 0.59},
		Probe: Line{Slope: 8.78, Offset: 74.46, From: 480, Least: 137.9, R2: 0.80},
		Seek:  Line{Slope: 222.7, Offset: -548.6, From: 1920, Least: 1305, R2: 0.84},
		Merge: Line{Slope: 1076, Offset: 7.732e5, From: 1920, R2: 0.92},
		Scan:  56.03, Interleave: 185, Stored: 0.972,
	},
	SSTable: Fit{
		Hit:   Line{Slope: 2543, Offset: -17842, From: 1920, Least: 2704, R2: 0.96},
		Miss:  Line{Slope: 3976, Offset: -29768, From: 1920, Least: 2874, R2: 0.94},
		Probe: Line{Slope: 16.6, Offset: 379.5, From: 480, Least: 497.7, R2: 0.44},
		Seek:  Line{Slope: 2417, Offset: -15723, From: 1920, Least: 3814, R2: 0.95},
		Merge: Line{Slope: 1259, Offset: 1.995e6, From: 1920, R2: 0.99},
		Scan:  748.5, Interleave: 693.7, Stored: 1.038,
	},
	CompactVEST: Fit{
		Hit:   Line{Slope: 464.9, Offset: 20.17, From: 1920, Least: 3367, R2: 0.83},
		Miss:  Line{Slope: 367.3, Offset: 663.6, From: 1920, Least: 3260, R2: 0.73},
		Probe: Line{Slope: 1.541, Offset: 123.5, From: 480, Least: 132.6, R2: 0.48},
		Seek:  Line{Slope: 484.5, Offset: 1094, From: 1920, Least: 4676, R2: 0.96},
		Merge: Line{Slope: 37999, Offset: 2.461e8, From: 1920, R2: 0.93},
		Scan:  208.5, Interleave: 137.4, Stored: 0.9019,
	},
}
