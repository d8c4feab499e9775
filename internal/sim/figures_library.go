package sim

import (
	"slices"
	"time"

	"github.com/ctconf/ct/internal/member"
)

// A Switch is what one change of speaker took.
type Switch struct {
	// Heard is the time until every member plays the new speaker, and Over until
	// another request would be taken.
	Heard, Over       time.Duration
	Messages, Packets int
}

// Switch has a listener take the floor while there is a speaker and a previous
// speaker, which is the case that Qiu's report gives figures for.
func (l Lab) Switch() Switch {
	l.HandOff()
	l.HandOff()
	l.Run(5 * time.Second)
	n := l.listener()
	for n.holds("previous") {
		n = l.listener()
	}
	l.Traffic = Traffic{}
	n.Do(member.Poll{Label: labelRequest})
	var s Switch
	s.Heard = l.time("a switch", func() bool { return l.allHear(n) })
	s.Over = s.Heard + l.time("the end of a switch", func() bool { return l.Agreed() && n.View().Var("step").Text() == "" })
	l.Run(2 * time.Second)
	s.Messages, s.Packets = l.Traffic.Messages, l.Traffic.Exchange
	return s
}

// Hands has every member ask for the floor at one moment. It returns the time
// until all show one speaker, and all the others in one order.
func (l Lab) Hands() time.Duration {
	for _, n := range l.nodes {
		n.Do(member.Poll{Label: labelRequest})
	}
	var order []member.ID
	agreed := func() bool {
		order = l.Chair.Snapshot().Queue
		return len(order) == len(l.nodes)-1 && l.Agreed() &&
			!slices.ContainsFunc(l.nodes, func(n *Node) bool { return !slices.Equal(n.Snapshot().Queue, order) })
	}
	const look = 50 * ms // a snapshot of every member is too dear to take at each step
	start := l.now
	for l.err == nil && !agreed() {
		if l.Run(look); l.now-start > patience {
			l.failf("no one order within %v", patience)
		}
	}
	took, first := l.now-start, order
	if l.Run(3 * time.Second); !agreed() || !slices.Equal(order, first) {
		l.failf("the order of the hands did not last")
	}
	return took
}

func (b *Bench) alx() {
	for _, policy := range []string{"alx-senatorial", "alx-overlapped", "alx-multichannel", "alx-central"} {
		for _, size := range []int{10, 100} {
			b.in(policy, size, 0, func(l Lab) {
				s := l.Switch()
				b.print(size, 0, "%-16s heard after %.3gτ, over after %.3gτ; %d messages in %d packets",
					policy, float64(s.Heard)/float64(Tau), float64(s.Over)/float64(Tau), s.Messages, s.Packets)
			})
		}
	}
}

func (b *Bench) hands() {
	const size, loss, runs = 50, 0.2, 20
	var took []time.Duration
	for range runs {
		b.in("round-table", size, loss, func(l Lab) { took = append(took, l.Hands()) })
	}
	if b.err == nil {
		b.print(size, loss, "all hands at once, one order everywhere: median %v, worst %v (of %d)", Percentile(took, 50), slices.Max(took), runs)
	}
}
