package sim

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/session"
)

// A Figure is a set of measurements that docs/internals/performance.md reports.
type Figure struct {
	Name    string
	measure func(*Bench)
}

// Figures are all of them, quickest first.
var Figures = []Figure{
	{"hand-off", (*Bench).handOff},
	{"alx", (*Bench).alx},
	{"hands", (*Bench).hands},
	{"overload", (*Bench).overload},
	{"loss", (*Bench).loss},
	{"crash", (*Bench).crash},
	{"join", (*Bench).join},
	{"partition", (*Bench).partition},
	{"return", (*Bench).chairsReturn},
	{"closed", (*Bench).closed},
	{"idle", (*Bench).idle},
	{"vote", (*Bench).vote},
	{"day", (*Bench).day},
}

// A Bench measures figures and prints a line for each.
type Bench struct {
	Seed uint64
	Pack func(policy string) ([]byte, error)
	Out  io.Writer

	ctx    context.Context
	figure string
	access session.Access
	err    error
}

// Measure returns an error if a guarantee was broken on the way.
func (b Bench) Measure(ctx context.Context, f Figure) error {
	b.ctx, b.figure = ctx, f.Name
	f.measure(&b)
	return b.err
}

// in runs measure in a new conference.
func (b *Bench) in(policy string, size int, loss float64, measure func(Lab)) {
	if b.err == nil {
		b.err = context.Cause(b.ctx)
	}
	config := Config{Seed: b.Seed, Access: b.access}
	if b.Seed++; b.err == nil {
		config.Policy, b.err = b.Pack(policy)
	}
	if b.err != nil {
		return
	}
	l := NewLab(config, size, loss)
	if l.err == nil {
		measure(l)
	}
	if l.err != nil {
		b.err = fmt.Errorf("seed %d, %d members: %w", config.Seed, size, l.err)
	}
}

func (b *Bench) print(size int, loss float64, format string, args ...any) {
	for i, arg := range args {
		if d, ok := arg.(time.Duration); ok {
			args[i] = d.Round(ms)
		}
	}
	fmt.Fprintf(b.Out, "%-9s %4d members, %2.0f%% loss: %s\n", b.figure, size, 100*loss, fmt.Sprintf(format, args...))
}

// worst returns the longest of runs measurements, each in a new conference.
func (b *Bench) worst(runs, size int, loss float64, what string, measure func(Lab) time.Duration) {
	var longest time.Duration
	for range runs {
		b.in("chaired", size, loss, func(l Lab) { longest = max(longest, measure(l)) })
	}
	if b.err == nil {
		b.print(size, loss, "%s %v (worst of %d)", what, longest, runs)
	}
}

// runsAt gives large conferences fewer runs, since one costs size squared.
func runsAt(size int) int { return min(50, 2000/size) }

func (b *Bench) handOff() {
	for _, size := range []int{10, 100, 1000} {
		b.in("chaired", size, 0, func(l Lab) {
			voted, votedPackets := l.HandOff()
			direct, directPackets := l.Revoke()
			b.print(size, 0, "no vote %v in %d packets; one voter %v in %d packets", direct, directPackets, voted, votedPackets)
		})
	}
}

func (b *Bench) loss() {
	const rounds = 1000
	b.in("chaired", 100, 0.1, func(l Lab) {
		var took []time.Duration
		for range rounds {
			d, _ := l.HandOff()
			took = append(took, d)
		}
		b.print(100, 0.1, "request to all playing the speaker: median %v, p95 %v, p99 %v (of %d)",
			Percentile(took, 50), Percentile(took, 95), Percentile(took, 99), rounds)
	})
	b.in("chaired", 100, 0.3, func(l Lab) {
		var most, all []time.Duration
		for range rounds {
			m, a := l.Spread()
			most, all = append(most, m), append(all, a)
		}
		b.print(100, 0.3, "a change at 99%% of members %v, at all %v (worst of %d)", slices.Max(most), slices.Max(all), rounds)
	})
}

func (b *Bench) crash() {
	for _, size := range []int{10, 1000} {
		for _, victim := range []string{"chair", "speaker"} {
			b.worst(runsAt(size), size, 0, victim+" killed to the floor had again", func(l Lab) time.Duration { return l.Kill(victim) })
		}
	}
}

func (b *Bench) join() {
	for _, size := range []int{3, 100, 1000} {
		b.worst(runsAt(size)/2, size, 0, "a late joiner holds the record in", func(l Lab) time.Duration {
			took, _ := l.LateJoin(1)
			return took
		})
	}
	for _, size := range []int{3, 100} {
		b.in("chaired", size, 0, func(l Lab) {
			took, peak := l.LateJoin(500)
			b.print(size, 0, "500 more at once hold the record in %v, at most %d packets a second", took, peak)
		})
	}
}

func (b *Bench) partition() {
	for _, split := range []struct {
		size, minority int
		loss           float64
	}{{5, 2, 0}, {100, 10, 0}, {100, 49, 0}, {100, 40, 0.1}, {1000, 300, 0}} {
		what := fmt.Sprintf("%d cut off for a minute, healed in", split.minority)
		b.worst(max(1, runsAt(split.size)/4), split.size, split.loss, what, func(l Lab) time.Duration { return l.Split(split.minority, time.Minute) })
	}
}

func (b *Bench) chairsReturn() {
	for _, size := range []int{3, 30} {
		for _, outage := range []time.Duration{3 * time.Second, time.Minute} {
			for _, loss := range []float64{0, 0.1} {
				b.worst(20, size, loss, fmt.Sprint("the chair away for ", outage, " has the chair again in"), func(l Lab) time.Duration { return l.Return(outage) })
			}
		}
	}
}

// closed takes the main figures again in a closed session that has a past.
func (b *Bench) closed() {
	const decisions = 50
	b.access = session.Closed
	for _, size := range []int{5, 100} {
		measure := func(what string, f func(Lab) time.Duration) {
			b.worst(runsAt(size)/4, size, 0, what, func(l Lab) time.Duration { l.Amend(decisions); return f(l) })
		}
		measure("chair killed to the floor had again", func(l Lab) time.Duration { return l.Kill("chair") })
		measure("a late joiner holds the record in", func(l Lab) time.Duration { took, _ := l.LateJoin(1); return took })
		measure("nearly half cut off for a minute, healed in", func(l Lab) time.Duration { return l.Split((size-1)/2, time.Minute) })
		b.in("chaired", size, 0, func(l Lab) {
			l.Amend(decisions)
			b.print(size, 0, "idle at %.1f kbit/s over 5 minutes", l.Idle(5*time.Minute)/1000)
		})
	}
}

func (b *Bench) idle() {
	for _, size := range []int{2, 10, 100, 1000} {
		b.in("chaired", size, 0, func(l Lab) { b.print(size, 0, "%.1f kbit/s over 5 minutes", l.Idle(5*time.Minute)/1000) })
	}
}

func (b *Bench) vote() {
	for _, loss := range []float64{0, 0.1} {
		b.in("token", 1000, loss, func(l Lab) {
			took, peak := l.Majority()
			b.print(1000, loss, "a majority vote at all members in %v, at most %d packets a second", took, peak)
		})
	}
}

// overload takes a check from the 6.5 ms of a hundred members that share two
// cores, to where the idle traffic alone takes half of a member's time.
func (b *Bench) overload() {
	for _, checkTime := range []time.Duration{6500 * time.Microsecond, 25 * ms} {
		for _, loss := range []float64{0, 0.1} {
			b.in("chaired", 100, loss, func(l Lab) {
				took, misled := l.Motion(checkTime)
				b.print(100, loss, "at %.1f ms a signature, a motion at all members in %v; %d misled", checkTime.Seconds()*1000, took, misled)
			})
		}
	}
}

func (b *Bench) day() {
	b.in("chaired", 100, 0.1, func(l Lab) {
		takeovers, alarms := l.Watch(24 * time.Hour)
		b.print(100, 0.1, "%d takeovers and %d false alarms in 24 hours", takeovers, alarms)
	})
}
