package rtpmedia

import (
	"strings"
	"time"

	"github.com/pion/rtp"
)

const (
	// Payload types from firstDynamic on mean what a description says. Left to themselves, programs
	// use the first two for any format.
	firstDynamic = 96
	lastDefault  = 97

	// A telephone event, such as a key press, has this name and this size (RFC 4733).
	eventFormat = "telephone-event"
	eventSize   = 4
)

// A claim is the payload type that a program uses for its media. The gate sees no description from
// the program, so it goes by the first packet.
type claim struct {
	ssrc        uint32
	payloadType uint8
	heard       time.Time
}

// relabel gives a packet the session's number for its format, and reports whether it may be sent.
func (in *inlet) relabel(p *rtp.Packet, now time.Time) bool {
	expected := in.stream.Formats[0].PayloadType
	format, listed := in.format(p.PayloadType)
	dynamic, defaulted := p.PayloadType >= firstDynamic, firstDynamic <= p.PayloadType && p.PayloadType <= lastDefault
	claimed := !in.claim.heard.IsZero() && p.PayloadType == in.claim.payloadType
	switch {
	case isEvents(format):
		return true
	case dynamic && !claimed && !in.config.Video && len(p.Payload) == eventSize:
		in.noticeOnce("The gate drops the program's telephone events (key presses), which the session has no payload type for")
		return false
	case dynamic && expected >= firstDynamic && (defaulted || !listed):
		// One source has one such format. Another may follow it, as when the program restarts.
		if !claimed && !in.claim.heard.IsZero() && (p.SSRC == in.claim.ssrc || now.Sub(in.claim.heard) < audioHold) {
			in.noticeOnce("The program behind the gate sends a second payload type beside its media, and the gate drops that one: if it is the media, restart the program with only that")
			return false
		}
		in.claim, p.PayloadType = claim{p.SSRC, p.PayloadType, now}, expected
		return true
	case defaulted:
		// Listeners would take it for whatever has that number in the session, and play noise.
		in.note(now, unknownFormat)
		return false
	case !listed:
		in.noticeOnce("The program behind the gate sends a format that the session does not list, so ct audio will not play it")
	}
	if listed && dynamic || p.PayloadType == expected {
		in.claim = claim{p.SSRC, p.PayloadType, now}
	}
	return true
}

// relabel gives a packet the player's number for its format, and reports whether it may be delivered.
func (out *outlet) relabel(p *rtp.Packet, now time.Time) bool {
	format, _ := out.format(p.PayloadType)
	own := out.config.PayloadType
	switch {
	case p.PayloadType == out.stream.Formats[0].PayloadType:
		if own != 0 {
			p.PayloadType = own
		}
		return true
	case isEvents(format):
		out.noticeOnce("The stream has telephone events (key presses), which the player's SDP does not list")
	default:
		out.note(now, otherFormat)
	}
	return own == 0 || p.PayloadType != own // the player would take it for the first format
}

func isEvents(f Format) bool { return strings.EqualFold(f.Name, eventFormat) }
