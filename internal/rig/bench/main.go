// Command bench measures ct beside what someone would use instead.
// docs/internals/performance.md has its method and the current figures.
//
// It is a module of its own so that the peers stay out of ct's dependencies.
// Each measurement runs in new network and process namespaces, so no packet
// leaves the machine and no process outlives it. That needs Linux.
//
// A missed target is reported, not an error: the exit code is 1 only if a
// measurement could not be taken.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A plan says how large and how long a measurement is.
type plan struct {
	members []int
	rounds  int
	window  time.Duration
}

type measurement struct {
	name, about string
	run         func(*lab, plan) error
	full, quick plan
}

var measurements = []measurement{
	{"handoff", "from a request for the floor until the last member has applied it", measureHandOff,
		plan{members: []int{10, 100, 500}, rounds: 100}, plan{members: []int{4}, rounds: 2}},
	{"sound", "from a grant to the new speaker's first sample at a listener", measureSound,
		plan{rounds: 200}, plan{rounds: 2}},
	{"audio", "processor time, memory and delay to receive and mix PCMU", measureAudio,
		plan{members: []int{1, 8}, window: 15 * time.Second}, plan{members: []int{2}, window: time.Second}},
	{"scale", "one ct process among synthetic members", measureScale,
		plan{members: []int{100, 1000, 10000}, rounds: 100, window: 20 * time.Second},
		plan{members: []int{50}, rounds: 2, window: time.Second / 2}},
	{"packets", "a member's work for each packet, by the size of its roster", measurePackets,
		plan{members: []int{100, 1000, 10000}, rounds: 5000}, plan{members: []int{10, 50}, rounds: 10}},
	{"crowd", "ct processes on a host each: idle traffic, hand-offs and a vote", measureCrowd,
		plan{members: []int{100}, rounds: 100, window: time.Minute},
		plan{members: []int{3}, rounds: 2, window: time.Second}},
	{"start", "from starting ct join until it is ready, in a running conference", measureStart,
		plan{members: []int{3, 10}, rounds: 50}, plan{members: []int{2}, rounds: 2}},
	{"soak", "memory, goroutines and descriptors under churn and loss", measureSoak,
		plan{members: []int{8}, window: 20 * time.Minute}, plan{members: []int{3}, window: 3 * time.Second}},
}

type options struct {
	quick    bool
	override plan
	profile  string
}

func main() {
	var o options
	flag.BoolVar(&o.quick, "quick", false, "run at a tiny size, only to see that it works")
	flag.Func("members", "comma-separated `sizes` of the group, or numbers of streams", o.override.setMembers)
	flag.IntVar(&o.override.rounds, "rounds", 0, "`number` of samples to take")
	flag.DurationVar(&o.override.window, "window", 0, "how long to watch")
	flag.StringVar(&o.profile, "cpuprofile", "", "write a profile of this process to `file`; of use with handoff and packets")
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(flag.Args())
	if o.override.rounds < 0 || o.override.window < 0 {
		err = errors.New("-rounds and -window must be positive")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if dir := os.Getenv(labVariable); dir != "" {
		err = runInside(dir, chosen[0], o)
	} else {
		err = runIsolated(chosen, os.Args[1:len(os.Args)-flag.NArg()])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprint(os.Stderr, "Usage: go run -C internal/rig/bench . [flags] [measurement...]\n\nMeasurements (default: all):\n")
	for _, m := range measurements {
		fmt.Fprintf(os.Stderr, "  %-8s %s\n", m.name, m.about)
	}
	fmt.Fprint(os.Stderr, "\nFlags:\n")
	flag.PrintDefaults()
}

func choose(names []string) ([]measurement, error) {
	if len(names) == 0 {
		return measurements, nil
	}
	var chosen []measurement
	for _, name := range names {
		i := slices.IndexFunc(measurements, func(m measurement) bool { return m.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no measurement %q: -help lists them, and flags go before them", name)
		}
		chosen = append(chosen, measurements[i])
	}
	return chosen, nil
}

func (p *plan) setMembers(list string) error {
	for word := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || n < 1 {
			return errors.New("give positive numbers, such as 10,100")
		}
		p.members = append(p.members, n)
	}
	return nil
}

// atLeast refuses a group that is too small for the roles in a measurement.
func (p plan) atLeast(members int) error {
	if slices.Min(p.members) < members {
		return fmt.Errorf("-members must be at least %d", members)
	}
	return nil
}

func (o options) plan(m measurement) plan {
	p := m.full
	if o.quick {
		p = m.quick
	}
	if o.override.members != nil {
		p.members = o.override.members
	}
	if o.override.rounds > 0 {
		p.rounds = o.override.rounds
	}
	if o.override.window > 0 {
		p.window = o.override.window
	}
	return p
}
