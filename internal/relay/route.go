package relay

import (
	"net/netip"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/session"
)

// subjectIDBytes of a session's id name it on the broker, in every message.
const subjectIDBytes = 8

// A route is all that a relay keeps of a session. The secret is not part of it.
type route struct {
	id    session.ID
	spec  bridge.Spec
	lanes [bridge.Lanes]netip.AddrPort // zero for those that the session lacks
	ttl   int
	local bool
}

func routeOf(s *session.Session) route {
	r := route{id: s.ID, ttl: s.TTL, local: s.Local, spec: bridge.Spec{Title: s.Title, Rate: s.Rate, Precedence: s.Precedence}}
	add := func(media bridge.Topic, stream *session.Stream) {
		r.lanes[bridge.RTP(media)], r.lanes[bridge.RTCP(media)] = stream.Group, stream.RTCP()
	}
	for channel := range bridge.Video {
		add(channel, &session.Stream{Group: s.Channel(int(channel))})
	}
	if s.Video != nil {
		add(bridge.Video, s.Video)
	}
	r.lanes[bridge.ControlLane], r.lanes[bridge.NoticeLane] = s.Control, s.Notices()
	return r
}

func (r route) open(lane bridge.Lane, iface string, report func(health.Change)) (*mcast.Conn, error) {
	options := mcast.Options{Interface: iface, Local: r.local, TTL: r.ttl, DSCP: mcast.DSCPVoice}
	switch lane {
	case bridge.ControlLane: // the lanes share their fate, so one of them tells of it
		options.DSCP, options.Health = mcast.DSCPControl, report
	case bridge.NoticeLane:
		options.DSCP = mcast.DSCPControl
	case bridge.RTP(bridge.Video), bridge.RTCP(bridge.Video):
		options.DSCP, options.ReceiveBuffer = mcast.DSCPVideo, sockbuf.Burst
	}
	return mcast.Open(r.lanes[lane], options)
}

// name is what the broker's subjects and the metrics call the session.
func (r route) name() string { return r.id.String()[:2*subjectIDBytes] }
