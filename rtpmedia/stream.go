package rtpmedia

import (
	"net/netip"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// Stream describes the audio or the video of a session to a tool.
type Stream struct {
	// Formats lists what may be sent, the starting format first.
	Formats []Format

	// Open opens one of the stream's sockets. A tool calls it at the start and
	// when it changes channels, and closes what it has opened.
	Open func(Socket) (Group, error)

	// Key returns the current media key of a private session, or no bytes while
	// the member may not listen. It is nil for an open session.
	Key func() ([]byte, error)

	// Plain marks a stream from another program, with no floor control. The tool
	// then hears every source and sends nothing.
	Plain bool

	// Duplicates has the formats of each further leg by which a plain stream's
	// packets also come (RFC 7198). The tool takes each packet from the leg that
	// brings it first, and runs as long as any one leg can be opened.
	Duplicates [][]Format
}

// Socket names one socket of a stream.
type Socket struct {
	Channel  int  // from 0 to 15
	RTCP     bool // the channel's RTCP port, not its RTP port
	SendOnly bool // the group must not be joined
	Leg      int  // 0, or from 1 on, one of the stream's Duplicates
}

// Group is an open socket on a multicast group. Write and Close are called while
// a Read waits.
type Group interface {
	// Read waits for a datagram from someone else. Its first error, as after
	// Close, ends the reading.
	Read(buf []byte) (n int, from netip.AddrPort, err error)
	// Write sends a datagram to the group.
	Write(datagram []byte) error
	Close() error
}

// watched is a Group that knows where it is and what is wrong with it, as those
// of cmd/ct do.
type watched interface {
	Watch(report func(health.Change))
	Place() string
}

// poller is a Group that can be read without waiting, as those of cmd/ct can.
// Poller returns nil if it must be Read after all.
type poller interface {
	Poller(receive func(datagram []byte, from netip.AddrPort, arrival time.Time)) (poll func())
}
