package sim

import (
	"slices"
	"time"

	"github.com/ctconf/ct/internal/member"
)

const (
	maxPause = 4 * time.Second
	// maxCheckTime is more than a member can afford even in an idle conference.
	maxCheckTime = 200 * ms
)

// faults are what may befall a running member, each as often as it is listed.
var faults = []struct {
	name   string
	strike func(s *Sim, n *Node)
}{
	{"crash", func(_ *Sim, n *Node) { n.Crash() }},
	{"restart", func(_ *Sim, n *Node) { n.Crash(); n.Start() }},
	{"restart with an epoch that is behind", func(_ *Sim, n *Node) { n.Crash(); n.SetBack(); n.Start() }},
	{"quit", func(_ *Sim, n *Node) { n.Do(member.Quit{}) }},
	{"pause", func(s *Sim, n *Node) {
		if !n.paused {
			n.Pause(s.between(0, maxPause))
		}
	}},
	{"slow host", func(s *Sim, n *Node) {
		n.Slow(s.between(0, maxCheckTime))
		s.After(s.between(0, maxPause), func() { n.Slow(0) })
	}},
	{"one-way link", func(s *Sim, n *Node) { s.Cut(n, pick(s, s.nodes), s.between(0, 8*time.Second)) }},
	{"outage", outage},
	{"outage", outage},
	{"partition", partition},
	{"partition", partition},
	{"healing", func(s *Sim, _ *Node) { s.Heal() }},
}

func outage(s *Sim, n *Node) { s.Unplug(n, s.between(time.Second, 8*time.Second)) }

func partition(s *Sim, _ *Node) {
	s.Partition(slices.DeleteFunc(slices.Clone(s.nodes), func(*Node) bool { return s.chance(0.5) })...)
}

func (s *Sim) fault() {
	if n, f := pick(s, s.nodes), pick(s, faults); n.Running() {
		s.Covered.add("fault: " + f.name)
		f.strike(s, n)
	} else {
		n.Start()
	}
}
