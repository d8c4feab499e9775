package sim

import (
	"time"

	"github.com/ctconf/ct/internal/member"
)

// maxTape is the datagrams of a sitting that an outsider records, from its start.
const maxTape = 1500

const week = 7 * 24 * 60 * 60 // in an epoch's seconds

// A recording is a datagram as an outsider took it down.
type recording struct {
	packet
	at time.Duration
}

func (s *Sim) record(p packet) {
	if len(s.taping) < maxTape {
		s.taping = append(s.taping, recording{p, s.now})
	}
}

// Adjourn has everyone quit, and lets a week pass on the calendar.
func (s *Sim) Adjourn() {
	for _, n := range s.nodes {
		n.Do(member.Quit{}) // one that is not running need not
		n.member = nil
	}
	s.Run(time.Second)
	s.logf("a week passes")
	s.Covered.add("session: a later sitting")
	s.sitting++
	s.tape, s.taping = s.taping, nil
}

// Replay has an outsider send the last sitting's datagrams again, at four times
// their pace.
func (s *Sim) Replay() {
	s.logf("an outsider replays %d datagrams", len(s.tape))
	s.Covered.add("fault: replay of an earlier sitting")
	sitting := s.sitting
	for _, r := range s.tape {
		s.After((r.at-s.tape[0].at)/4, func() {
			for _, n := range s.nodes {
				if s.sitting == sitting && n.Running() && !n.stalled() {
					n.inject(r.data, r.from.address)
				}
			}
		})
	}
}

// Forget loses what the host has kept of the session.
func (n *Node) Forget() {
	n.sim.logf("%s loses what it has kept", n.Name)
	n.sim.Covered.add("fault: lost store")
	n.kept, n.charter = member.Kept{}, nil
}

// SetBack has the next start take an epoch below all that the key has had, as on
// another machine whose clock is wrong.
func (n *Node) SetBack() { n.setBack = true }

// nextEpoch is the calendar's seconds, unless the last epoch was as late.
func (n *Node) nextEpoch() uint32 {
	const firstDay = 1_800_000_000
	if n.behind = n.setBack; n.setBack {
		n.setBack, n.setBacks = false, n.setBacks+1
		return firstDay - n.setBacks
	}
	n.epoch = max(n.epoch+1, uint32(firstDay+n.sim.sitting*week+int(n.sim.now/time.Second)))
	return n.epoch
}
