package sim

import (
	"net/netip"
	"time"
)

// backlogLimit is the datagrams that a stalled member's socket holds.
const backlogLimit = 512

// A stall is what keeps a member from reading its socket and its timers.
type stall struct {
	paused    bool
	checkTime time.Duration // for each signature
	owed      time.Duration // for those of the datagram in hand
	busy      bool          // paying that
	backlog   []packet
}

func (s *stall) stalled() bool { return s.paused || s.busy }

// Pause freezes the member for d, as a closed lid or a debugger would.
func (n *Node) Pause(d time.Duration) {
	n.sim.logf("%s is paused for %v", n.Name, d)
	n.hold(&n.paused, d)
}

// Slow makes each signature take the member this long to check, as on a host
// that has too much to do. Zero ends that.
func (n *Node) Slow(checkTime time.Duration) {
	n.sim.logf("%s takes %v to check a signature", n.Name, checkTime)
	n.checkTime = checkTime
}

// hold sets a cause of stalling for d, and then works through the backlog.
func (n *Node) hold(cause *bool, d time.Duration) {
	*cause = true
	member := n.member
	n.sim.After(d, func() {
		if n.member != member {
			return
		}
		*cause = false
		// A real process may see its timers or its socket first.
		if n.sim.chance(0.5) {
			n.tick()
		}
		for len(n.backlog) > 0 && !n.stalled() {
			p := n.backlog[0]
			n.backlog = n.backlog[1:]
			n.receive(p)
		}
		n.tick()
	})
}

func (n *Node) receive(p packet) {
	switch {
	case !n.Running():
	case n.stalled():
		if len(n.backlog) < backlogLimit {
			n.backlog = append(n.backlog, p)
		}
	default:
		path, m := n.pathFrom(p.from), message(p.data)
		if path.heardAt, n.audit.heardAt = n.sim.now, n.sim.now; m.kind() == kindAlive && m.sitting() == n.audit.sitting && !p.from.behind {
			path.aliveAt = n.sim.now
		}
		if n.cheater != nil {
			n.cheater.overhear(p.data)
		}
		n.owed = 0
		if n.inject(p.data, p.from.address); n.owed > 0 {
			n.hold(&n.busy, n.owed)
		}
	}
}

func (n *Node) inject(datagram []byte, from netip.Addr) {
	n.member.SetBehind(n.clock(), len(n.backlog) > 0)
	n.member.Receive(n.clock(), datagram, from)
	n.drain()
}
