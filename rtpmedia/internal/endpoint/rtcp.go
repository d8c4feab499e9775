package endpoint

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/ctconf/ct/rtpmedia/internal/follow"
	"github.com/ctconf/ct/rtpmedia/internal/report"
	"github.com/ctconf/ct/rtpmedia/internal/secure"
)

const (
	// rtcpHeaderSize covers the type, the count of blocks and the sender's SSRC,
	// which SRTCP leaves in the clear.
	rtcpHeaderSize = 8
	blockCountMask = 0x1f
)

// IsRTCP reports whether a datagram begins as a compound RTCP packet must.
func IsRTCP(datagram []byte) bool {
	if len(datagram) < rtcpHeaderSize || datagram[0]>>6 != 2 {
		return false
	}
	kind := rtcp.PacketType(datagram[1])
	return kind == rtcp.TypeSenderReport || kind == rtcp.TypeReceiverReport
}

func (e *Endpoint) tune(send int, listen []int, now time.Time) {
	for _, channel := range e.listening {
		if !slices.Contains(listen, channel) {
			e.leave(channel, now)
		}
	}
	if send != e.sendChannel {
		e.dropDoubts("")
	}
	e.sendChannel, e.listening = send, listen
	e.config.Network.Tune(send, listen)
	for _, channel := range listen {
		if e.schedules[channel] == nil {
			e.schedules[channel] = report.NewSchedule(e.config.Random)
		}
	}
	e.sendReports(now)
}

// Leave says BYE on every channel. The endpoint is not used afterwards.
func (e *Endpoint) Leave(now time.Time) {
	for _, channel := range e.listening {
		e.leave(channel, now)
	}
}

func (e *Endpoint) leave(channel int, now time.Time) {
	if e.mayReport(now) && e.schedules[channel].MaySayBye() {
		e.sendReport(channel, true, now)
	}
	delete(e.schedules, channel)
}

func (e *Endpoint) mayReport(now time.Time) bool {
	return !e.config.Plain && e.state.Coordinated(now) && (!e.private() || len(e.key) > 0)
}

func (e *Endpoint) sendReports(now time.Time) {
	if !e.mayReport(now) {
		return
	}
	for _, channel := range e.listening {
		if e.schedules[channel].Due(e.sentOn(channel), now) {
			e.sendReport(channel, false, now)
		}
	}
}

// sentOn reports whether this member has sent on a channel since its last report there.
func (e *Endpoint) sentOn(channel int) bool {
	return channel == e.sendChannel && e.lastSent.After(e.schedules[channel].Last())
}

func (e *Endpoint) sendReport(channel int, leaving bool, now time.Time) {
	r := report.Report{SSRC: e.ssrc, CNAME: e.Me(), Leaving: leaving}
	if e.sentOn(channel) {
		ticks := int64(now.Sub(e.lastSent).Seconds() * float64(e.config.Rates[e.lastType]))
		r.Sent = &report.Sent{Time: now, Timestamp: e.lastTimestamp + uint32(ticks), Packets: e.packets, Bytes: e.bytes}
	}
	for origin, source := range e.sources {
		if source.channel != channel || len(r.Blocks) == report.MaxBlocks {
			continue
		}
		if block, active := source.reception.Block(origin.SSRC, now); active {
			r.Blocks = append(r.Blocks, block)
		}
	}
	datagram, err := r.Marshal()
	if err == nil && e.private() {
		datagram, err = e.sealer.RTCP(datagram)
	}
	if err == nil {
		e.config.Network.WriteRTCP(channel, datagram)
	}
	e.schedules[channel].Sent(r.Sent != nil, len(datagram), now)
}

// ReceiveRTCP takes in a datagram from a channel's RTCP port. RTCP only feeds
// statistics: nothing in it changes who is heard.
func (e *Endpoint) ReceiveRTCP(channel int, datagram []byte, from netip.Addr, arrival time.Time) {
	schedule := e.schedules[channel]
	if schedule == nil || !IsRTCP(datagram) {
		return
	}
	ssrc := binary.BigEndian.Uint32(datagram[4:])
	sending := rtcp.PacketType(datagram[1]) == rtcp.TypeSenderReport
	schedule.Heard(ssrc, sending, len(datagram), arrival)

	origin := follow.OriginOf(ssrc, from)
	e.checkCollision(ssrc, origin.Address, arrival)
	if sending {
		e.onSenderReport(origin, arrival)
	}

	source, curious := e.sources[origin], e.curious(channel, arrival)
	owner, known := e.state.Owner(origin)
	switch {
	case !e.private():
	case !known:
		// In a crowd the tool has few members' salts. A report that it cannot
		// read gets the benefit of the doubt, if it mentions anyone.
		if curious && datagram[0]&blockCountMask > 0 {
			e.confirm(arrival)
		}
		return
	case source == nil && !curious:
		return // a cipher for each listener would buy only their BYEs
	}
	datagram, err := e.open(origin, owner, datagram, (*secure.Opener).RTCP)
	if err != nil {
		return
	}
	packets, err := rtcp.Unmarshal(datagram)
	if err != nil {
		return
	}
	var blocks []rtcp.ReceptionReport
	for _, packet := range packets {
		switch packet := packet.(type) {
		case *rtcp.ReceiverReport:
			blocks = append(blocks, packet.Reports...)
		case *rtcp.SenderReport:
			blocks = append(blocks, packet.Reports...)
			if source != nil {
				source.reception.SenderReport(packet.NTPTime, arrival)
			}
		case *rtcp.Goodbye:
			schedule.Left(ssrc, arrival)
			return
		}
	}
	if curious {
		e.weigh(owner.CNAME, blocks, arrival)
	}
}
