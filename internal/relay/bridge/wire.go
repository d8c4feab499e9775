package bridge

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// Every message starts with the version and its kind. Numbers are big-endian.
// Unknown kinds, and bytes after a notice's known fields, are skipped.
//
//	envelope  relay(8) sent(8) packet...
//	  packet  transit<<7|lane(1) origin length(1) origin length(2) datagram
//	beacon    relay(8) root(8) pulse(4) hops(1) flags(1) wanted(4)
//	want      topics(4)
//	pressure  relay(8) count(4) class(1)
const (
	version = 1

	kindEnvelope = 'E'
	kindBeacon   = 'B'
	kindWant     = 'W'
	kindPressure = 'P'

	envelopeHeader = 2 + 8 + 8
	transitBit     = 1 << 7
)

// An ID names one run of a relay. Where relays compete the lowest wins.
type ID uint64

// NewID puts the start time first, so that a relay that starts does not
// displace one that works. A wrong clock changes only who is preferred.
func NewID(start time.Time, random uint32) ID { return ID(start.Unix())<<30 | ID(random>>2) }

// A packet is a datagram on its way between sites.
type packet struct {
	lane     Lane
	origin   netip.Addr // who sent it on its network; only for RTP and RTCP
	transit  bool       // that was another relay
	datagram []byte
}

func newEnvelope(relay ID, sent time.Duration, room int) []byte {
	b := append(make([]byte, 0, envelopeHeader+room), version, kindEnvelope)
	b = binary.BigEndian.AppendUint64(b, uint64(relay))
	return binary.BigEndian.AppendUint64(b, uint64(sent))
}

func (p packet) size() int { return 4 + p.origin.BitLen()/8 + len(p.datagram) }

func (p packet) appendTo(b []byte) []byte {
	lane := byte(p.lane)
	if p.transit {
		lane |= transitBit
	}
	b = append(b, lane, byte(p.origin.BitLen()/8))
	b, _ = p.origin.AppendBinary(b) // it never fails
	return append(binary.BigEndian.AppendUint16(b, uint16(len(p.datagram))), p.datagram...)
}

func openEnvelope(b []byte) (relay ID, sent time.Duration, packets []byte, ok bool) {
	if len(b) < envelopeHeader || b[0] != version || b[1] != kindEnvelope {
		return 0, 0, nil, false
	}
	return ID(binary.BigEndian.Uint64(b[2:])), time.Duration(binary.BigEndian.Uint64(b[10:])), b[envelopeHeader:], true
}

// nextPacket reads the first of an envelope's packets.
func nextPacket(b []byte) (p packet, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 4+int(b[1]) {
		return packet{}, nil, false
	}
	p.lane, p.transit = Lane(b[0]&^transitBit), b[0]&transitBit != 0
	origin, b := b[2:][:b[1]], b[2:][b[1]:]
	p.origin, _ = netip.AddrFromSlice(origin)
	size := int(binary.BigEndian.Uint16(b))
	b = b[2:]
	if len(b) < size {
		return packet{}, nil, false
	}
	p.datagram = b[:size]
	return p, b[size:], p.lane < Lanes
}

// A notice is a message about relaying itself.
type notice interface{ beacon | want | pressure }

// A beacon is a relay's place in the tree.
type beacon struct {
	Relay, Root ID
	Pulse       uint32 // rises for as long as the root lives
	Hops        uint8  // relays between this one and the root
	Flags       uint8
	Wanted      Topics // on the network: what members need not ask for yet
}

const (
	offering   = 1 << iota // the relay is this side's way to the root
	forwarding             // it carries traffic
	leaving
)

// A want is a member's word that it listens to some media.
type want struct{ Topics Topics }

// A pressure says that a relay keeps dropping a class.
type pressure struct {
	Relay ID
	Count uint32 // tells one notice from the next
	Class Class
}

func encode[N notice](kind byte, n N) []byte {
	b, _ := binary.Append([]byte{version, kind}, binary.BigEndian, n) // fixed sizes never fail
	return b
}

func decode[N notice](kind byte, b []byte) (n N, ok bool) {
	if len(b) < 2 || b[0] != version || b[1] != kind {
		return n, false
	}
	_, err := binary.Decode(b[2:], binary.BigEndian, &n)
	return n, err == nil
}

func decodePressure(b []byte) (pressure, bool) {
	p, ok := decode[pressure](kindPressure, b)
	return p, ok && p.Class < Classes
}

// ssrcOf returns the source of an RTP or RTCP packet, which SRTP leaves in the clear.
func ssrcOf(lane Lane, datagram []byte) (ssrc uint32, ok bool) {
	const rtpVersion = 2
	at := 8
	if lane.isRTCP() {
		at = 4
	}
	if len(datagram) < at+4 || datagram[0]>>6 != rtpVersion {
		return 0, false
	}
	return binary.BigEndian.Uint32(datagram[at:]), true
}
