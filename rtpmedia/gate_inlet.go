package rtpmedia

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/splice"
)

const (
	// inletBuffer, in bytes, holds a large key frame, which a program sends all at once.
	inletBuffer = 4 << 20

	// Payload types from firstDynamic on mean what a description says. Left to themselves, programs
	// use the first two for any format.
	firstDynamic = 96
	lastDefault  = 97

	// RTCP that is sent to the RTP port looks like these payload types (RFC 5761).
	firstRTCP = 64
	lastRTCP  = 95
)

// An inlet sends a local program's packets as this member's.
type inlet struct {
	*gate
	socket  *net.UDPConn
	splicer *splice.Splicer[uint32] // by SSRC, which changes when the program restarts
	packet  rtp.Packet
	next    uint16 // the sequence number that the splicer is due to give
	last    uint32 // the SSRC that was last passed
}

func (g *gate) openInlet() (*inlet, error) {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(g.config.From))
	if err != nil {
		return nil, fmt.Errorf("cannot listen for the program: %w; choose a free port on an address of this host", err)
	}
	_ = socket.SetReadBuffer(inletBuffer) // the system may allow less
	config := g.spliceConfig()
	return &inlet{gate: g, socket: socket, splicer: splice.New[uint32](config), next: config.Start.SequenceNumber}, nil
}

func (in *inlet) run() {
	buf := make([]byte, maxDatagram)
	for {
		n, err := in.socket.Read(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			in.do(func(now time.Time) { in.forward(buf[:n], now) })
		}
	}
}

func (in *inlet) forward(datagram []byte, now time.Time) {
	p := &in.packet
	if len(datagram) > 1 && datagram[0]>>6 == 2 && firstRTCP <= datagram[1]&0x7f && datagram[1]&0x7f <= lastRTCP {
		return
	}
	if p.Unmarshal(datagram) != nil || p.Version != 2 {
		in.noticeOnce("The gate is being sent something that is not RTP: make the program send RTP (with ffmpeg, -f rtp)")
		return
	}
	if !in.relabel(p) {
		return
	}
	if !in.endpoint.MaySend(now) {
		in.splicer.Release(in.last)
		return
	}
	ssrc := p.SSRC
	if !in.splicer.Pass(ssrc, false, p, now) {
		return
	}
	// The endpoint cannot go back in its numbering, as SRTP would then use a nonce twice.
	lost := p.SequenceNumber - in.next
	if late := int16(lost) < 0; late {
		return
	}
	in.last, in.next = ssrc, p.SequenceNumber+1
	in.endpoint.Send(endpoint.Outgoing{PayloadType: p.PayloadType, Marker: p.Marker, Timestamp: p.Timestamp, Payload: p.Payload, Lost: lost}, now)
}

// relabel gives a packet the session's number for its format, and reports whether it may be sent.
func (in *inlet) relabel(p *rtp.Packet) bool {
	expected := in.stream.Formats[0].PayloadType
	_, listed := in.format(p.PayloadType)
	switch defaulted := firstDynamic <= p.PayloadType && p.PayloadType <= lastDefault; {
	case p.PayloadType >= firstDynamic && expected >= firstDynamic && (defaulted || !listed):
		p.PayloadType = expected
	case defaulted:
		// Listeners would take it for whatever has that number in the session, and play noise.
		in.noticeOnce("The gate cannot tell which format the program sends, and drops it: name the format with --format")
		return false
	case !listed:
		in.noticeOnce("The program behind the gate sends a format that the session does not list, so ct audio will not play it")
	}
	return true
}
