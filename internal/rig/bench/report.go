package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"
)

// percentile is by nearest rank, so it is always one of the samples.
func percentile[T cmp.Ordered](samples []T, percent int) T {
	rank := (len(samples)*percent + 99) / 100
	return slices.Sorted(slices.Values(samples))[rank-1]
}

func median[T cmp.Ordered](samples []T) T { return percentile(samples, 50) }

// figure writes a number to three significant digits, with no exponent.
func figure(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// ms writes a percentile of some delays.
func ms(delays []time.Duration, percent int) string {
	return figure(milliseconds(percentile(delays, percent)))
}

// A table is printed with its verdicts under it. Tabs end its cells.
type table struct {
	cells    *tabwriter.Writer
	verdicts []string
}

func newTable(heading string) *table {
	t := &table{cells: tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	t.row("%s", heading)
	return t
}

func (t *table) row(format string, args ...any) { fmt.Fprintf(t.cells, format+"\n", args...) }

func (t *table) atMost(what string, got, limit float64) {
	t.judge(got <= limit, "%s: %s, target at most %g", what, figure(got), limit)
}

func (t *table) atLeast(what string, got, limit float64) {
	t.judge(got >= limit, "%s: %s, target at least %g", what, figure(got), limit)
}

func (t *table) judge(met bool, format string, args ...any) {
	verdict := "  met     "
	if !met {
		verdict = "  MISSED  "
	}
	t.verdicts = append(t.verdicts, verdict+fmt.Sprintf(format, args...))
}

func (t *table) print() {
	t.cells.Flush()
	for _, verdict := range t.verdicts {
		fmt.Println(verdict)
	}
}
