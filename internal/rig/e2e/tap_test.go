package e2e

import (
	"net/netip"
	"time"

	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// tap joins one of the groups of a conference on loopback.
func (r *room) tap(group func(*session.Session) netip.AddrPort) (next func() []byte) {
	s, err := session.Read(r.path("s.sdp"))
	check(r.t, err)
	conn, err := mcast.Open(group(s), mcast.Options{Local: true})
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	return func() []byte {
		r.t.Helper()
		buf := make([]byte, 2048)
		n, _, err := conn.Read(buf)
		check(r.t, err)
		return buf[:n]
	}
}

func audioGroup(s *session.Session) netip.AddrPort { return s.Audio.Group }

const rtpHeader = 12

// awaitPackets waits until so many sources have sent this kind of RTP packet.
func (r *room) awaitPackets(payloadType byte, payloadSize, sources int) {
	r.t.Helper()
	next, seen := r.tap(audioGroup), map[string]bool{}
	for len(seen) < sources {
		if p := next(); len(p) == rtpHeader+payloadSize && p[1]&0x7f == payloadType {
			seen[string(p[8:rtpHeader])] = true
		}
	}
}
