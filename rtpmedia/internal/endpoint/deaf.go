package endpoint

import (
	"fmt"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/follow"
)

const (
	notArriving = "not-arriving"
	// reportGap is less than the time between a sender's reports, and more than
	// between two copies of one.
	reportGap = 2 * time.Second
)

// A missing source is one that this member may hear, and that reports sending
// while nothing comes from it. One at a time is enough to tell the user.
type missing struct {
	origin      follow.Origin
	first, last time.Time // its reports; zero if there is no such source
	raised      bool
}

// onSenderReport takes a source's word that it has sent since its last report.
func (e *Endpoint) onSenderReport(origin follow.Origin, now time.Time) {
	owner, heard := e.judge(origin)
	m := &e.missing
	switch {
	case !heard || owner.CNAME == "" || origin.SSRC == e.ssrc || e.arrivedSince(origin, now.Add(-reportGap)):
	case m.first.IsZero():
		*m = missing{origin: origin, first: now, last: now}
	case m.origin == origin && now.Sub(m.first) > reportGap && !e.arrivedSince(origin, m.first):
		m.last, m.raised = now, true
		e.report(health.Raised(notArriving, fmt.Sprintf("Member %.8s at %v is sending %s, but none of it arrives here.", owner.CNAME, origin.Address, e.config.Kind),
			"Check this machine's firewall, and the network with ct doctor --peer."))
	}
}

func (e *Endpoint) arrivedSince(origin follow.Origin, t time.Time) bool {
	source := e.sources[origin]
	return source != nil && !source.last.Before(t)
}

// reviewMissing forgets a source that has come, been muted or stopped.
func (e *Endpoint) reviewMissing(now time.Time) {
	m := e.missing
	if m.first.IsZero() {
		return
	}
	_, heard := e.judge(m.origin)
	arrived := e.arrivedSince(m.origin, m.first)
	if heard && !arrived && now.Sub(m.last) < idleLimit {
		return
	}
	if e.missing = (missing{}); m.raised && arrived {
		e.report(health.Cleared(notArriving, "The "+e.config.Kind+" arrives now."))
	} else if m.raised {
		e.report(health.Cleared(notArriving, ""))
	}
}
