package endpoint

import (
	"net/netip"
	"time"
)

// redrawPause is the least time between two changes of SSRC. Anyone can fake a
// collision, and each change costs the listeners a few milliseconds of sound.
const redrawPause = 30 * time.Second

// A conflict is the last use of this tool's SSRC by someone else that counted.
type conflict struct {
	from netip.Addr
	at   time.Time
}

// checkCollision gives way if another source has this tool's SSRC (RFC 3550
// 8.2). An address that goes on to use the new one too is a loop, and is ignored
// for as long as it does.
func (e *Endpoint) checkCollision(ssrc uint32, from netip.Addr, now time.Time) {
	switch {
	case ssrc != e.ssrc || e.config.Plain:
	case now.Sub(e.conflict.at) >= redrawPause:
		e.conflict = conflict{from, now}
		e.redraw(now)
	case from == e.conflict.from:
		e.conflict.at = now
	}
}

// checkClaim finds the collisions that a relay hides, as it lets only one user
// of an SSRC through.
func (e *Endpoint) checkClaim(words []string, now time.Time) {
	if len(words) >= 5 && words[1] != e.Me() && words[2] == e.config.Kind && words[3] == decimal(e.ssrc) {
		if from, err := netip.ParseAddr(words[4]); err == nil {
			e.checkCollision(e.ssrc, from, now)
		}
	}
}

// redraw starts a new source, with a salt and so an SRTP key of its own.
func (e *Endpoint) redraw(now time.Time) {
	old := e.ssrc
	e.reportEverywhere(true, now)
	e.sender = newSender(e.config.Random)
	e.rekey()
	e.reportEverywhere(false, now) // relays pin the number before anyone can learn it from the member
	e.introduceSelf()
	e.config.Network.Say("retired", e.config.Kind, decimal(old))
}

func (e *Endpoint) reportEverywhere(leaving bool, now time.Time) {
	if e.mayReport(now) {
		for _, channel := range e.listening {
			e.sendReport(channel, leaving, now)
		}
	}
}
