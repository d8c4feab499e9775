package bridge

import (
	"net/netip"
	"time"
)

const (
	// A pin lasts through two lost RTCP reports. Tools report at least every
	// 7.5 s in a small group, and in a large one share 375 bytes a second.
	minPinLife    = 23 * time.Second
	pinLifeEach   = time.Second
	maxPins       = 1 << 15
	maxPinsOfHost = 1 << 10 // so that one host cannot fill the table
)

// A holder is the way by which an RTP source arrives.
type holder struct {
	side    Side
	relay   ID         // on the broker: who published it
	addr    netip.Addr // the sender, on this network or on that relay's
	transit bool       // the sender is a relay itself, so the true one is unknown
}

type pin struct {
	holder
	used time.Duration
}

// pins keeps one member from sending as another. A listener knows a source by
// its SSRC and address, and behind a relay all addresses are the same. So each
// SSRC belongs to whoever used it first, and a tool's first RTCP report, which
// goes to every relay, comes before its member has told anyone the number.
type pins struct {
	bySSRC map[uint32]pin
	counts map[holder]int
}

func (p *pins) life() time.Duration { return max(minPinLife, time.Duration(len(p.bySSRC))*pinLifeEach) }

func (p *pins) remove(ssrc uint32) {
	old := p.bySSRC[ssrc].holder
	delete(p.bySSRC, ssrc)
	p.counts[old]--
	if p.counts[old] == 0 {
		delete(p.counts, old)
	}
}

func (p *pins) sweep(now time.Duration) {
	life := p.life()
	for ssrc, pin := range p.bySSRC {
		if now-pin.used > life {
			p.remove(ssrc)
		}
	}
}

// adopt marks what has come from an address as having come through a relay.
func (p *pins) adopt(addr netip.Addr) {
	direct, relayed := holder{side: Network, addr: addr}, holder{side: Network, addr: addr, transit: true}
	for ssrc, old := range p.bySSRC {
		if old.holder == direct {
			p.remove(ssrc)
			p.bySSRC[ssrc] = pin{relayed, old.used}
			p.counts[relayed]++
		}
	}
}

// claim reports whether h may use an SSRC, and if so pins it there.
func (b *Bridge) claim(now time.Duration, ssrc uint32, h holder) bool {
	p := &b.pins
	old, pinned := p.bySSRC[ssrc]
	switch {
	case pinned && old.holder == h:
		p.bySSRC[ssrc] = pin{h, now}
		return true
	case pinned && !b.mayMove(now, old, h), !h.transit && p.counts[h] >= maxPinsOfHost:
		return false
	case pinned:
		p.remove(ssrc)
	}
	if len(p.bySSRC) < maxPins {
		p.bySSRC[ssrc] = pin{h, now}
		p.counts[h]++
	}
	return true
}

// mayMove tells a source that has found a new way here from an impostor.
func (b *Bridge) mayMove(now time.Duration, old pin, to holder) bool {
	sameAddr, relayed := to.addr == old.addr, to.side == Broker || to.transit
	gone := !b.sites.active(now, old.relay)
	if old.side == Network {
		gone = old.transit && !b.tree.forwardsAt(old.addr)
	}
	switch {
	case old.side == to.side && old.relay == to.relay && sameAddr:
		return true // a relay has started or stopped on the member's host
	case !relayed:
		// Private addresses recur, so the same one counts only if that site's
		// relay has turned up on this network.
		_, merged := b.tree.heard[Network][old.relay]
		return merged && sameAddr
	case old.transit:
		return gone || now-old.used >= holdTime
	}
	return gone && (sameAddr || to.transit)
}
