package endpoint

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/secure"
	"github.com/pion/rtp"
)

// Outgoing is a packet to send. The endpoint adds the SSRC and sequence number.
type Outgoing struct {
	PayloadType uint8
	Marker      bool
	Timestamp   uint32
	Payload     []byte
	Lost        uint16 // packets missing before this one, whose sequence numbers are skipped
}

type sender struct {
	ssrc   uint32
	salt   string
	index  int64 // the last sequence number, before wrapping
	sealer secure.Sealer
	buffer []byte

	packets, bytes uint32
	lastSent       time.Time
	lastTimestamp  uint32
	lastType       uint8
}

func newSender(random *rand.Rand) sender {
	return sender{
		ssrc:  random.Uint32(),
		salt:  string(binary.BigEndian.AppendUint64(nil, random.Uint64())),
		index: int64(random.Uint32N(1 << 16)),
	}
}

// MaySend reports whether Send would send.
func (e *Endpoint) MaySend(now time.Time) bool {
	return !e.config.Plain && e.state.MaySend(now) && (!e.private() || len(e.key) > 0)
}

// Send sends a packet as this member's source if the member may talk, and
// reports whether it did.
func (e *Endpoint) Send(out Outgoing, now time.Time) bool {
	if !e.MaySend(now) {
		return false
	}
	e.settle(now)
	e.index += 1 + int64(out.Lost)
	packet := rtp.Packet{Payload: out.Payload, Header: rtp.Header{Version: 2, SSRC: e.ssrc,
		SequenceNumber: uint16(e.index), PayloadType: out.PayloadType, Marker: out.Marker, Timestamp: out.Timestamp}}
	size := packet.MarshalSize()
	e.buffer = slices.Grow(e.buffer[:0], size+secure.Overhead)[:size]
	datagram := e.buffer
	_, err := packet.MarshalTo(datagram)
	if err == nil && e.private() {
		datagram, err = e.sealer.RTP(datagram, e.index)
	}
	if err != nil {
		return false
	}
	e.config.Network.WriteRTP(datagram)
	e.noteTalk(now)
	e.packets++
	e.bytes += uint32(len(out.Payload))
	e.lastSent, e.lastTimestamp, e.lastType = now, out.Timestamp, out.PayloadType
	return true
}
