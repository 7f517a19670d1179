// Package ycsb runs the Yahoo! Cloud Serving Benchmark on a key-value store.
//
// The keys, values and operations come from go-ycsb's core workload, and reach
// a [Store] through a go-ycsb driver ([NewDriver]). The threads and the timing
// are this package's own, so that results are data and a failure is an error.
//
// The embedded workloads A to F are the standard ones: zipfian keys (the latest
// ones in D), scans of 1 to 100 records, and ten fields of 100 bytes.
//
// A run asks only for records that were inserted, so a missing record or field
// is always an error, and a miss is never timed as a read. To that end zipfian
// draws cover the loaded records, where go-ycsb by itself would also draw keys
// that it merely expects to be inserted later. The distributions latest and
// exponential draw from all of recordcount, so they need every part loaded that
// insertstart and insertcount leave out.
//
// On Windows, where Go's clock is too coarse for one operation, times come from
// the performance counter.
//
// go-ycsb has process-wide habits that [Workload.Load] and [Workload.Run] must
// work around. As they start they briefly replace [os.Stdout], which no other
// goroutine may be using then, and they turn go-ycsb's own measurements off.
// Its workloads do not compile for 32-bit targets, where both return
// [errors.ErrUnsupported].
package ycsb
