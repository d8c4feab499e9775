// Package merge makes one RTP stream of the copies that come by several legs
// (RFC 7198). Copies share sequence numbers and timestamps, and may differ in
// address and SSRC. It has no clock of its own, and allocates nothing.
package merge

import (
	"encoding/binary"
	"net/netip"
	"time"
)

const (
	// window is how many packets a leg may lag: half a second of the shortest
	// that AES67 has. It divides the range of sequence numbers.
	window = 4096

	// maxSkew is the same in RTP ticks, over 5 s at any rate. Two unrelated
	// streams fall within both once in 16,000 times.
	maxSkew = 1 << 20

	// patience is how long the stream may pause before an unrelated one takes its
	// place. It is above the longest usual packet time plus jitter.
	patience = 250 * time.Millisecond
)

// A Merger follows one stream. The zero Merger takes the first that comes.
type Merger struct {
	ssrc   uint32
	from   netip.Addr
	newest stamp
	last   time.Time
	seen   [window]stamp
}

type stamp struct {
	valid     bool
	sequence  uint16
	timestamp uint32
}

// Take reports whether an RTP packet is the first of its copies. If so, it gives
// the packet the stream's SSRC, and returns the stream's address.
//
// Legs that are not true copies, as from two encoders, cannot fill each other's
// gaps. One is followed until it stops, and then another.
func (m *Merger) Take(packet []byte, from netip.Addr, arrival time.Time) (netip.Addr, bool) {
	be := binary.BigEndian
	s, ssrc := stamp{true, be.Uint16(packet[2:]), be.Uint32(packet[4:])}, be.Uint32(packet[8:])
	ahead, later := int(int16(s.sequence-m.newest.sequence)), int64(int32(s.timestamp-m.newest.timestamp))
	slot := &m.seen[s.sequence%window]
	switch related := m.newest.valid && max(ahead, -ahead) < window && max(later, -later) < maxSkew; {
	case related && *slot == s && arrival.Sub(m.last) < time.Second: // later, it is a sender that starts over
		return from, false
	case related && *slot != s:
		if ahead > 0 {
			m.newest = s
		}
	case arrival.Sub(m.last) > patience:
		*m = Merger{ssrc: ssrc, from: from, newest: s}
	default:
		return from, false
	}
	*slot, m.last = s, arrival
	be.PutUint32(packet[8:], m.ssrc)
	return m.from, true
}
