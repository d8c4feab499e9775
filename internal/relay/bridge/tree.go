package bridge

import (
	"cmp"
	"maps"
	"net/netip"
	"time"
)

const (
	// A relay that has missed four beacons is gone. With settleTime, its
	// successor forwards about a second after its death: before members, who
	// wait two, give up on the speaker behind it.
	beaconInterval = 200 * time.Millisecond
	holdTime       = 4 * beaconInterval
	// settleTime is how long a relay waits for objections before it forwards.
	settleTime = beaconInterval
	// beaconGap bounds the beacons that news sets off.
	beaconGap = 10 * time.Millisecond

	// rootMemory outlasts any copy of a dead root's last pulse.
	rootMemory = 10 * time.Second
	maxHops    = 32
	// maxRelays bounds each table of relays.
	maxRelays = 4096
)

// A tree decides whether this relay forwards. Networks and brokers are the
// nodes of a graph and relays are its edges; those that forward form a spanning
// tree, found as Ethernet bridges find theirs. The lowest id is the root. On
// each network or broker the relay closest to the root makes an offer, and the
// others reach the root through it. A relay forwards if it takes an offer on
// one side and makes the best one on the other.
//
// A broker carries only the one offer, however many sites use it. A network
// carries the beacons of all its relays, for the members' sake.
type tree struct {
	id        ID
	connected bool
	heard     [Sides]map[ID]neighbour
	roots     map[ID]pulse
	pulse     uint32 // this relay's own, for when it is the root

	place         place
	entitledSince time.Duration
	forwarding    bool

	told   [Sides]beacon // as last sent
	toldAt [Sides]time.Duration
	owed   [Sides]bool // a newcomer waits for a beacon
}

type neighbour struct {
	beacon
	addr netip.Addr // on the network
	at   time.Duration
	// relaysUntil outlasts its forwarding, since its last packets may be read
	// after the beacon that says it has stopped.
	relaysUntil time.Duration
}

type pulse struct {
	count uint32
	at    time.Duration // when it last rose
}

// A place is where a relay stands.
type place struct {
	root   ID
	hops   uint8
	offers [Sides]bool
}

func (p place) entitled() bool { return p.offers[Network] || p.offers[Broker] }

func newTree(id ID) tree {
	return tree{
		id: id, heard: [Sides]map[ID]neighbour{{}, {}}, roots: map[ID]pulse{},
		place: place{root: id}, toldAt: [Sides]time.Duration{longAgo, longAgo},
	}
}

func (t *tree) hear(now time.Duration, side Side, b beacon, addr netip.Addr) {
	last, known := t.heard[side][b.Relay]
	if b.Relay == t.id || !known && len(t.heard[side]) == maxRelays {
		return
	}
	if (b.Flags|last.Flags)&forwarding != 0 {
		last.relaysUntil = now + holdTime
	}
	t.heard[side][b.Relay] = neighbour{b, addr, now, last.relaysUntil}
	if b.Flags&leaving != 0 {
		if p, known := t.roots[b.Relay]; known {
			t.roots[b.Relay] = pulse{p.count, min(p.at, now-holdTime)}
		}
		return
	}
	t.owed[side] = t.owed[side] || !known
	if p, known := t.roots[b.Root]; known && b.Pulse > p.count || !known && len(t.roots) < maxRelays {
		t.roots[b.Root] = pulse{b.Pulse, now}
	}
}

// compareOffers puts the better offer first.
func compareOffers(a, b beacon) int {
	return cmp.Or(cmp.Compare(a.Root, b.Root), cmp.Compare(a.Hops, b.Hops), cmp.Compare(a.Relay, b.Relay))
}

// bestOffer ignores a root whose pulse has stopped, or relays in a ring would
// go on telling each other of it.
func (t *tree) bestOffer(now time.Duration, side Side) (best beacon, found bool) {
	for _, n := range t.heard[side] {
		root, known := t.roots[n.Root]
		valid := n.Flags&offering != 0 && n.Hops < maxHops && known && now-root.at < holdTime
		if valid && (!found || compareOffers(n.beacon, best) < 0) {
			best, found = n.beacon, true
		}
	}
	return best, found
}

func (t *tree) findPlace(now time.Duration) place {
	if !t.connected {
		return place{root: t.id}
	}
	var best [Sides]beacon
	var found [Sides]bool
	for side := range Sides {
		best[side], found[side] = t.bestOffer(now, side)
	}
	near := Broker
	if found[Network] && (!found[Broker] || compareOffers(best[Network], best[Broker]) < 0) {
		near = Network
	}
	if !found[near] || best[near].Root >= t.id {
		return place{root: t.id, offers: [Sides]bool{true, true}}
	}
	p, far := place{root: best[near].Root, hops: best[near].Hops + 1}, near.other()
	p.offers[far] = !found[far] || compareOffers(beacon{Relay: t.id, Root: p.root, Hops: p.hops}, best[far]) < 0
	return p
}

// elect brings the decision up to date. A relay stops at once and starts late.
func (t *tree) elect(now time.Duration) {
	for side := range Sides {
		maps.DeleteFunc(t.heard[side], func(_ ID, n neighbour) bool { return now-n.at >= holdTime })
	}
	maps.DeleteFunc(t.roots, func(_ ID, p pulse) bool { return now-p.at >= rootMemory })
	if !t.place.entitled() {
		t.entitledSince = now
	}
	t.place = t.findPlace(now)
	t.forwarding = t.place.entitled() && now-t.entitledSince >= settleTime
}

// beacon returns what to say on a side, if anything is due.
func (t *tree) beacon(now time.Duration, side Side) (b beacon, due bool) {
	isRoot, since := t.place.root == t.id, now-t.toldAt[side]
	if isRoot && side == Network && since >= beaconInterval {
		t.pulse++
	}
	b = beacon{Relay: t.id, Root: t.place.root, Hops: t.place.hops, Pulse: t.roots[t.place.root].count}
	if isRoot {
		b.Pulse = t.pulse
	}
	if t.place.offers[side] {
		b.Flags |= offering
	}
	if t.forwarding {
		b.Flags |= forwarding
	}
	if side == Network || t.place.offers[side] {
		// The root's pulse sets the pace of the others, when it comes in time.
		due = b != t.told[side] || t.owed[side] || since >= beaconInterval+tickInterval
	} else {
		due = t.told[side].Flags&^b.Flags != 0 // it has just given something up
	}
	if due && since < beaconGap || side == Broker && !t.connected {
		return b, false
	}
	t.told[side], t.owed[side] = b, false
	if due {
		t.toldAt[side] = now
	}
	return b, due
}

// othersForward reports whether another relay forwards on this network.
func (t *tree) othersForward() bool {
	for _, n := range t.heard[Network] {
		if n.Flags&forwarding != 0 {
			return true
		}
	}
	return false
}

// forwardsAt reports whether another relay forwards from an address on this network.
func (t *tree) forwardsAt(addr netip.Addr) bool {
	for _, n := range t.heard[Network] {
		if n.Flags&forwarding != 0 && n.addr == addr {
			return true
		}
	}
	return false
}

// relaysFrom reports whether a packet from an address on this network may be
// one that another relay has forwarded.
func (t *tree) relaysFrom(now time.Duration, addr netip.Addr) bool {
	for _, n := range t.heard[Network] {
		if n.addr == addr && now < n.relaysUntil {
			return true
		}
	}
	return false
}
