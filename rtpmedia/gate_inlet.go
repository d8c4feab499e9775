package rtpmedia

import (
	"fmt"
	"net"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/splice"
)

const (
	// RTCP that is sent to the RTP port looks like these payload types (RFC 5761).
	firstRTCP = 64
	lastRTCP  = 95
)

// An inlet sends a local program's packets as this member's.
type inlet struct {
	*gate
	port    *sockbuf.Port
	splicer *splice.Splicer[uint32] // by SSRC, which changes when the program restarts
	packet  rtp.Packet
	next    uint16 // the sequence number that the splicer is due to give
	last    uint32 // the SSRC that was last passed
	dropped uint16 // packets of that source since then, which are not to look lost
	claim   claim

	send    func(datagram []byte)
	awaited time.Time     // since when the member has had the floor and no packet
	absence health.Change // raised if that lasts
}

func (g *gate) openInlet() (*inlet, error) {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(g.config.From))
	if err != nil {
		return nil, fmt.Errorf("cannot listen for the program: %w; choose a free port on an address of this host", err)
	}
	wanted := 0 // audio comes in no bursts
	if g.config.Video {
		wanted = sockbuf.Burst
	}
	port := sockbuf.NewPort(socket, sockbuf.Grow(socket, g.buffer), wanted)
	config := g.spliceConfig()
	config.OnTaken = func(now time.Time) { g.note(now, secondProgram) }
	in := &inlet{gate: g, port: port, splicer: splice.New[uint32](config), next: config.Start.SequenceNumber, awaited: time.Now()}
	in.absence = health.Raised("gate-no-program", fmt.Sprintf("You may talk, but the gate gets no %s at %v.", g.kind(), g.config.From),
		"Start the program, and have it send there.").About(g.kind())
	in.send = g.paced(func(datagram []byte) { in.do(func(now time.Time) { in.forward(datagram, now) }) })
	return in, nil
}

func (in *inlet) run() { in.port.Run(in.send) }

func (in *inlet) forward(datagram []byte, now time.Time) {
	p := &in.packet
	if len(datagram) > 1 && datagram[0]>>6 == 2 && firstRTCP <= datagram[1]&0x7f && datagram[1]&0x7f <= lastRTCP {
		return
	}
	in.awaited = now
	if p.Unmarshal(datagram) != nil || p.Version != 2 {
		in.note(now, notRTP)
		return
	}
	if !in.relabel(p, now) {
		if p.SSRC == in.last {
			in.dropped++
		}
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
	lost -= min(lost, in.dropped)
	in.last, in.next, in.dropped = ssrc, p.SequenceNumber+1, 0
	in.endpoint.Send(endpoint.Outgoing{PayloadType: p.PayloadType, Marker: p.Marker, Timestamp: p.Timestamp, Payload: p.Payload, Lost: lost}, now)
}
