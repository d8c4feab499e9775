package sim

import "time"

// A Link is how datagrams fare between any two hosts. Each receiver has its
// own luck.
type Link struct {
	Delay time.Duration
	// Jitter is the most that is added to Delay. It reorders datagrams.
	Jitter time.Duration
	// Loss and Duplicate are probabilities.
	Loss, Duplicate float64
	// Burst is the chance that a datagram begins an outage between the two
	// hosts, of up to BurstTime.
	Burst     float64
	BurstTime time.Duration
}

// Traffic is a count of control datagrams.
type Traffic struct {
	Packets int
	Bytes   int // with IP and UDP headers
	// Exchange is the packets that are not alives or roll calls: the polls,
	// responses and decisions, with their repeats and repair. It is counted in
	// open sessions only.
	Exchange int
	// Messages is Exchange without the copies of a message that is repeated.
	Messages int
	// Peak is the most packets in any one second of the clock.
	Peak int

	second   time.Duration
	inSecond int
}

// headerBytes are those of IPv4 and UDP.
const headerBytes = 28

func (t *Traffic) count(now time.Duration, datagram []byte) {
	t.Packets++
	t.Bytes += len(datagram) + headerBytes
	if kind := message(datagram).kind(); kind != 0 && kind != kindAlive && kind != kindRoll {
		t.Exchange++
	}
	if second := now.Truncate(time.Second); second != t.second {
		t.second, t.inSecond = second, 0
	}
	t.inSecond++
	t.Peak = max(t.Peak, t.inSecond)
}

// A path is one direction between two hosts.
type path struct {
	downUntil time.Duration
	aliveAt   time.Duration // when an alive last came this way that should count
	heardAt   time.Duration // and any datagram
}

func (n *Node) pathFrom(from *Node) *path {
	if from.index >= len(n.paths) {
		n.paths = append(n.paths, make([]path, len(n.sim.nodes)-len(n.paths))...)
	}
	return &n.paths[from.index]
}

type packet struct {
	from *Node
	data []byte
}

// Partition cuts these members off from all others, though not from each other.
func (s *Sim) Partition(nodes ...*Node) {
	side := s.random.Int()
	for _, n := range nodes {
		s.logf("%s is on side %03d", n.Name, side%1000)
		n.side = side
	}
}

// Unplug takes a member off the network for d.
func (s *Sim) Unplug(n *Node, d time.Duration) {
	s.logf("%s is unplugged for %v", n.Name, d)
	n.unpluggedUntil = s.now + d
}

// Cut stops datagrams from one member to another for d, one way only.
func (s *Sim) Cut(from, to *Node, d time.Duration) {
	s.logf("%s does not reach %s for %v", from.Name, to.Name, d)
	to.pathFrom(from).downUntil = s.now + d
}

// Heal ends every partition, outage and cut.
func (s *Sim) Heal() {
	s.logf("the network heals")
	for _, n := range s.nodes {
		n.side, n.unpluggedUntil = 0, 0
		for i := range n.paths {
			n.paths[i].downUntil = 0
		}
	}
}

func (s *Sim) multicast(from *Node, data []byte) {
	s.logDatagram(from, data)
	s.Traffic.count(s.now, data)
	p := packet{from, data}
	s.record(p)
	if s.Link.Jitter == 0 && s.Link.Duplicate == 0 {
		s.After(s.Link.Delay, func() {
			for _, to := range s.nodes {
				if s.passes(from, to) {
					to.receive(p)
				}
			}
		})
		return
	}
	for _, to := range s.nodes {
		for again := s.passes(from, to); again; again = s.chance(s.Link.Duplicate) {
			s.After(s.Link.Delay+s.between(0, s.Link.Jitter), func() { to.receive(p) })
		}
	}
}

func (s *Sim) passes(from, to *Node) bool {
	if from == to || from.side != to.side || s.now < max(from.unpluggedUntil, to.unpluggedUntil) {
		return false
	}
	path := to.pathFrom(from)
	if s.now >= path.downUntil && s.chance(s.Link.Burst) {
		path.downUntil = s.now + s.between(0, s.Link.BurstTime)
	}
	return s.now >= path.downUntil && !s.chance(s.Link.Loss)
}
