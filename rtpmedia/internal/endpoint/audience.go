package endpoint

import (
	"slices"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/report"
	"github.com/pion/rtcp"
)

const (
	// A run of talk ends with a pause of runPause. Reports are over 2 s apart,
	// so one that comes during a run should mention it, once the run has had
	// runStart to get there along with its grant.
	runPause = time.Second
	runStart = 1500 * time.Millisecond

	// minDenials is more than one, since the report with which a member joins a
	// channel mentions nobody.
	minDenials = 2
)

// audience is what the listeners' reports say about this member's own stream.
type audience struct {
	runBegan  time.Time
	confirmed time.Time // when a report last mentioned it

	denials    int       // reports since then that should have, and did not
	denied     time.Time // the last of them
	retried    time.Time // the first packet after the first of them
	complained bool
}

// noteTalk takes in the sending of a packet, before lastSent does.
func (e *Endpoint) noteTalk(now time.Time) {
	a := &e.audience
	if now.Sub(e.lastSent) > runPause {
		a.runBegan = now
	}
	if a.denials > 0 && a.retried.IsZero() {
		a.retried = now
	}
}

func (e *Endpoint) talking(now time.Time) bool {
	return now.Sub(e.lastSent) <= runPause && now.Sub(e.audience.runBegan) >= runStart
}

// curious reports whether a channel's reports could tell this member that it is heard.
func (e *Endpoint) curious(channel int, now time.Time) bool {
	return channel == e.sendChannel && !e.lastSent.IsZero() && e.MaySend(now)
}

// weigh takes in the blocks of a report. Anyone's word that the stream arrives
// is taken, but only another member is expected to hear it.
func (e *Endpoint) weigh(cname string, blocks []rtcp.ReceptionReport, now time.Time) {
	switch {
	case len(blocks) == report.MaxBlocks, // perhaps it had no room
		slices.ContainsFunc(blocks, func(b rtcp.ReceptionReport) bool { return b.SSRC == e.ssrc }):
		e.confirm(now)
	case cname != "" && cname != e.Me() && e.talking(now):
		e.audience.denials++
		e.audience.denied = now
	}
}

func (e *Endpoint) confirm(now time.Time) {
	e.dropDoubts("Your " + e.config.Kind + " is received again.")
	e.audience.confirmed = now
}

func (e *Endpoint) dropDoubts(news string) {
	a := &e.audience
	if a.complained {
		e.report(health.Cleared("unheard", news))
	}
	*a = audience{runBegan: a.runBegan, confirmed: a.confirmed}
}

// judgeAudience waits until every listener has had its turn to report, since a
// policy may let only one of them hear. If one did hear, it gets two turns.
func (e *Endpoint) judgeAudience(now time.Time) {
	a, schedule := &e.audience, e.schedules[e.sendChannel]
	if a.denials == 0 {
		return
	}
	if schedule == nil || !e.MaySend(now) {
		e.dropDoubts("")
		return
	}
	switch turn := schedule.Longest() + runStart; {
	case now.Sub(a.denied) > 3*turn: // the talk has ended, or the others have gone
		e.dropDoubts("")
	case a.denials >= minDenials && !a.retried.IsZero() && now.Sub(a.retried) > turn && now.Sub(a.confirmed) > 2*turn && e.talking(now):
		a.complained = true
		e.report(health.Raised("unheard", "Your "+e.config.Kind+" is being sent, but no other member reports receiving it.",
			"Unless they are all on hold, check the firewall and the network with ct doctor --peer, or leave and join again."))
	}
}
