package directory

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// BenchmarkLoss runs ct on two hosts that each lose a fifth of what arrives.
// One has a conference, and the other looks for it once in each iteration.
func BenchmarkLoss(b *testing.B) {
	ct, network := testenv.CT(b), testenv.NewNetwork(b)
	chair, guest := network.Host("chair"), network.Host("guest")
	chair.Lose(20)
	guest.Lose(20)
	const ready = `"event":"ready"`
	testenv.Start(b, chair.Command(ct, "start", "Stand-up", "--json", "--no-audio")).Await(ready)

	b.Run("sessions", func(b *testing.B) {
		listed := 0
		for b.Loop() {
			if strings.Contains(guest.Run(ct, "sessions", "--json"), "Stand-up") {
				listed++
			}
		}
		b.ReportMetric(100*float64(listed)/float64(b.N), "%-listed")
	})
	b.Run("join", func(b *testing.B) {
		var times []time.Duration // to within the 20 ms at which Await looks
		for b.Loop() {
			name, began := "guest"+strconv.Itoa(len(times)), time.Now()
			member := testenv.Start(b, guest.Command(ct, "join", "Stand-up", "--name", name, "--json", "--no-audio")).Await(ready)
			times = append(times, time.Since(began))
			member.Cmd.Process.Signal(os.Interrupt)
			member.Wait()
		}
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds(), "s-median")
		b.ReportMetric(times[len(times)-1].Seconds(), "s-worst")
	})
}
