// Package bridge makes a relay's decisions for one session: whether to forward
// at all, which media the site gets, who may use an SSRC, and what to drop.
//
// It has no sockets, clock or goroutines. Datagrams from the network, messages
// from the broker and the time go in, and calls on an [Output] come out. It
// reads nothing of a datagram but its SSRC, and so needs no secret.
package bridge

import (
	"hash/maphash"
	"math"
	"time"
)

const (
	tickInterval  = 50 * time.Millisecond
	sweepInterval = time.Second

	// Control packets that follow an envelope within batchTime share the next
	// one. A packet on its own never waits.
	batchTime = time.Millisecond
	// batchSize keeps a shared envelope within one TCP segment.
	batchSize = 1300

	longAgo = time.Duration(math.MinInt64 / 2)
)

// An Output carries out a bridge's decisions. It must neither wait nor call back.
type Output interface {
	// Multicast sends on the network. It must not keep the datagram.
	Multicast(lane Lane, datagram []byte)
	// Publish sends to the broker, and may keep the message.
	Publish(topic Topic, message []byte)
	// Subscribe replaces the topics that the broker is asked for.
	Subscribe(topics Topics)
}

// A Config describes a bridge.
type Config struct {
	ID     ID
	Spec   Spec
	Budget *Budget
	Always Topics // media for listeners that give no sign of themselves
	Output Output
}

// A Fate is what became of a packet.
type Fate uint8

// The fates.
const (
	Forwarded Fate = iota
	Shed           // over the budget
	Stale          // too long on the way
	Congested      // counted as forwarded, but its envelope found the connection full
	Looped
	Impostor // its SSRC is another's
	Malformed
	Fates // how many there are
)

func (f Fate) String() string {
	return [...]string{"forwarded", "shed", "stale", "congested", "looped", "impostor", "malformed"}[f]
}

// Status is what a bridge is doing and has done.
type Status struct {
	Forwarding bool
	StandingBy bool // another relay does the work
	Subscribed Topics
	Counts     [Sides][Classes][Fates]uint64 // of packets, by the side they came from
	Bytes      [Sides][Classes]uint64        // of those forwarded
	Envelopes  uint64                        // published
	Pressure   [Classes]uint64               // notices sent
}

// A Bridge joins one session's groups on a network to its topics on a broker.
// Times count from any moment in the past.
type Bridge struct {
	config Config
	status Status
	tree   tree
	flow   *flow
	wants  wants
	pins   pins
	sites  sites
	echoes echoes

	strains    [Classes]strain
	videoPause time.Duration // the length of the last one
	videoFrom  time.Duration // its end

	batch     []byte        // control packets that wait for company
	batchFrom time.Duration // when the next control envelope may go
	slept     time.Duration

	tickAt, sweepAt time.Duration
}

// New returns a bridge that is not connected yet.
func New(config Config) *Bridge {
	return &Bridge{
		config: config,
		tree:   newTree(config.ID),
		flow:   config.Budget.open(config.Spec),
		pins:   pins{bySSRC: map[uint32]pin{}, counts: map[holder]int{}},
		sites:  sites{},
		echoes: echoes{seed: maphash.MakeSeed()},
	}
}

// Status returns the bridge's state and counts.
func (b *Bridge) Status() Status { return b.status }

// SetConnected says whether the broker can be reached.
func (b *Bridge) SetConnected(now time.Duration, connected bool) {
	b.tree.connected = connected
	b.decide(now)
}

// Slept says that the clock stood still for d, as it does in a closed laptop.
// The other sites would otherwise take all its media for that much too late.
func (b *Bridge) Slept(d time.Duration) { b.slept += d }

// Deadline returns when [Bridge.Tick] is next due.
func (b *Bridge) Deadline() time.Duration {
	if b.batch != nil {
		return min(b.tickAt, b.batchFrom)
	}
	return b.tickAt
}

// Tick does whatever has come due.
func (b *Bridge) Tick(now time.Duration) {
	if now >= b.batchFrom {
		b.flush(now)
	}
	if now >= b.tickAt {
		b.tickAt = now + tickInterval
		b.decide(now)
	}
	if now >= b.sweepAt {
		b.sweepAt = now + sweepInterval
		b.pins.sweep(now)
		b.sites.sweep(now)
	}
}

// Leave hands over to any other relay. The bridge is not used afterwards.
func (b *Bridge) Leave(now time.Duration) {
	b.flush(now)
	farewell := encode(kindBeacon, beacon{Relay: b.config.ID, Flags: leaving})
	b.config.Output.Multicast(NoticeLane, farewell)
	b.config.Output.Publish(Tree, farewell)
	b.config.Output.Subscribe(0)
	b.flow.close()
}

// decide acts on the tree and the forwarding map.
func (b *Bridge) decide(now time.Duration) {
	t, out := &b.tree, b.config.Output
	t.elect(now)
	topics := Topics(0).With(Tree)
	if t.forwarding {
		topics = (topics | b.config.Always | b.wants.at(now)).With(Control)
		if t.othersForward() { // sites beyond this one may want anything
			topics |= Media
		}
		if now < b.videoFrom {
			topics &^= 1 << Video
		}
	}
	if topics != b.status.Subscribed {
		out.Subscribe(topics)
	}
	b.status.Subscribed, b.status.Forwarding = topics, t.forwarding
	b.status.StandingBy = t.connected && !t.place.entitled()

	if beacon, due := t.beacon(now, Network); due {
		beacon.Wanted = b.wants.at(now + wantLife/2)
		out.Multicast(NoticeLane, encode(kindBeacon, beacon))
	}
	if beacon, due := t.beacon(now, Broker); due {
		out.Publish(Tree, encode(kindBeacon, beacon))
	}
}
