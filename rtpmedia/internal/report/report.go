// Package report is RTCP without the sockets: what a report says about each
// source, how it is laid out, and when it is due (RFC 3550 section 6).
package report

import (
	"time"

	"github.com/pion/rtcp"
)

const (
	// MaxBlocks is how many sources one SR or RR can describe.
	MaxBlocks = 31

	// ntpEpoch is the seconds from 1900 to 1970.
	ntpEpoch = 2208988800
)

// Report is one compound RTCP packet.
type Report struct {
	SSRC    uint32
	CNAME   string
	Sent    *Sent // nil for a member that has not been sending
	Blocks  []rtcp.ReceptionReport
	Leaving bool
}

// Sent is what a sender says about its own stream.
type Sent struct {
	Time           time.Time
	Timestamp      uint32 // the RTP clock at Time
	Packets, Bytes uint32
}

// Marshal returns an SR or RR, then SDES, then BYE if the member is leaving.
func (r Report) Marshal() ([]byte, error) {
	var first rtcp.Packet = &rtcp.ReceiverReport{SSRC: r.SSRC, Reports: r.Blocks}
	if s := r.Sent; s != nil {
		first = &rtcp.SenderReport{SSRC: r.SSRC, Reports: r.Blocks,
			NTPTime: ntp(s.Time), RTPTime: s.Timestamp, PacketCount: s.Packets, OctetCount: s.Bytes}
	}
	packets := []rtcp.Packet{first, rtcp.NewCNAMESourceDescription(r.SSRC, r.CNAME)}
	if r.Leaving {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{r.SSRC}})
	}
	return rtcp.Marshal(packets)
}

func ntp(t time.Time) uint64 {
	return uint64(t.Unix()+ntpEpoch)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}
