package bridge

import (
	"net/netip"
	"time"
)

// FromNetwork takes a datagram that someone else sent on a lane, and does not keep it.
func (b *Bridge) FromNetwork(now time.Duration, lane Lane, datagram []byte, from netip.AddrPort) {
	if lane == NoticeLane && !b.takeNotice(now, datagram, from.Addr()) {
		return
	}
	if lane.isRTCP() {
		b.want(now, Topics(0).With(lane.media()))
	}
	p := packet{lane: lane, datagram: datagram}
	if lane.isMedia() {
		p.origin, p.transit = from.Addr(), b.tree.relaysFrom(now, from.Addr())
	}
	h := holder{side: Network, addr: p.origin, transit: p.transit}
	if b.tree.forwarding {
		if b.passes(now, p, sender{socket: from}, h, 0) {
			b.publish(now, p)
		}
	} else if ssrc, ok := ssrcOf(lane, datagram); ok && lane.isMedia() {
		b.claim(now, ssrc, h) // to be ready to take over
	}
}

// takeNotice acts on a notice from the network, and reports whether it is for
// the other sites too.
func (b *Bridge) takeNotice(now time.Duration, datagram []byte, from netip.Addr) bool {
	if beacon, ok := decode[beacon](kindBeacon, datagram); ok {
		if beacon.Flags&forwarding != 0 && !b.tree.forwardsAt(from) {
			b.pins.adopt(from)
		}
		b.tree.hear(now, Network, beacon, from)
		b.decide(now)
	}
	if w, ok := decode[want](kindWant, datagram); ok {
		b.want(now, w.Topics)
	}
	_, ok := decodePressure(datagram)
	return ok
}

func (b *Bridge) want(now time.Duration, topics Topics) {
	news := topics&^b.wants.at(now) != 0
	b.wants.renew(now, topics)
	if news {
		b.decide(now)
	}
}

// FromBroker takes a message that another relay published, and does not keep it.
func (b *Bridge) FromBroker(now time.Duration, message []byte) {
	if beacon, ok := decode[beacon](kindBeacon, message); ok {
		if beacon.Flags&forwarding == 0 {
			b.sites.retire(now, beacon.Relay)
		}
		b.tree.hear(now, Broker, beacon, netip.Addr{})
		b.decide(now)
		return
	}
	relay, sent, rest, ok := openEnvelope(message)
	if ok && b.tree.forwarding {
		queued := b.sites.arrive(now, relay, sent)
		for ok && len(rest) > 0 {
			var p packet
			if p, rest, ok = nextPacket(rest); ok {
				b.deliver(now, p, relay, queued)
			}
		}
	}
	if !ok {
		b.status.Counts[Broker][ControlClass][Malformed]++
	}
}

func (b *Bridge) deliver(now time.Duration, p packet, relay ID, queued time.Duration) {
	if p.lane == NoticeLane {
		notice, ok := decodePressure(p.datagram)
		if !ok { // beacons and wants belong to their own network
			b.status.Counts[Broker][ControlClass][Malformed]++
			return
		}
		b.strains[notice.Class].quietUntil = now + pressureRepeat
	}
	h := holder{Broker, relay, p.origin, p.transit}
	if p.lane.isMedia() && !b.status.Subscribed.Has(p.lane.media()) {
		if ssrc, ok := ssrcOf(p.lane, p.datagram); ok {
			b.claim(now, ssrc, h) // so that nobody here can send as that source
		}
	} else if b.passes(now, p, sender{relay: relay}, h, queued) {
		b.config.Output.Multicast(p.lane, p.datagram)
	}
}

// passes decides and counts a packet's fate, and reports whether it goes on.
func (b *Bridge) passes(now time.Duration, p packet, from sender, h holder, queued time.Duration) bool {
	class, fate := p.lane.class(), Forwarded
	ssrc, hasSSRC := ssrcOf(p.lane, p.datagram)
	switch {
	case p.lane.isMedia() && !hasSSRC:
		fate = Malformed
	case b.echoes.isEcho(now, p.lane, p.datagram, from):
		fate = Looped
	case p.lane.isMedia() && !b.claim(now, ssrc, h):
		fate = Impostor
	case p.lane.isRTP() && queued > staleAfter:
		fate = Stale
	case !b.flow.allows(now, h.side, class, len(p.datagram)):
		fate = Shed
	}
	b.status.Counts[h.side][class][fate]++
	switch fate {
	case Forwarded:
		b.status.Bytes[h.side][class] += uint64(len(p.datagram))
	case Stale, Shed:
		b.strained(now, h.side, class)
	}
	return fate == Forwarded
}

// publish sends RTP at once, and lets other packets share an envelope.
func (b *Bridge) publish(now time.Duration, p packet) {
	if topic := p.lane.topic(); topic != Control {
		b.status.Envelopes++
		b.config.Output.Publish(topic, p.appendTo(newEnvelope(b.config.ID, now+b.slept, p.size())))
		return
	}
	if len(b.batch)+p.size() > batchSize {
		b.flush(now)
	}
	if b.batch == nil {
		b.batch = newEnvelope(b.config.ID, now+b.slept, p.size())
	}
	b.batch = p.appendTo(b.batch)
	if now >= b.batchFrom {
		b.flush(now)
	}
}

func (b *Bridge) flush(now time.Duration) {
	if b.batch != nil {
		b.status.Envelopes++
		b.config.Output.Publish(Control, b.batch)
		b.batch, b.batchFrom = nil, now+batchTime
	}
}
