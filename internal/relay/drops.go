package relay

import (
	"fmt"
	"time"

	"github.com/ctconf/ct/internal/host/episode"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/internal/relay/bridge"
)

// lookInterval is how often the bridges' counts are read for drops.
const lookInterval = time.Second

// Drops of these fates are a fault once this many looks in a row find some. A
// few are usual when a spare takes over.
const lastingLooks = 3

var faultyFates = map[bridge.Fate]struct{ cause, remedy string }{
	bridge.Impostor: {"drops media whose SSRC belongs to another host",
		"If a member has changed its address, have it join again; otherwise look for who is sending as another."},
	bridge.Malformed: {"drops packets that it cannot read",
		"Look for another program that uses the session's groups, or its subjects on the broker."},
}

// A tally is what the last look at a bridge found.
type tally struct {
	pressure [bridge.Classes]uint64
	counts   [bridge.Fates]uint64
	rising   [bridge.Fates]int // looks in a row
}

// watchDrops turns the counts of what is dropped into conditions.
func (r *Relay) watchDrops() {
	tallies := map[*carrier]tally{}
	for looks := time.Tick(lookInterval); ; {
		select {
		case now := <-looks:
			before := tallies
			tallies = map[*carrier]tally{}
			for c, status := range r.statuses() {
				tallies[c] = before[c].next(now, c.route.spec.Title, status, r.link.episodes)
				c.checkBuffers(now)
			}
			r.link.episodes.Expire(now)
		case <-r.link.stop:
			return
		}
	}
}

func (c *carrier) checkBuffers(now time.Time) {
	for _, group := range c.groups {
		if group != nil && group.Overflowed() {
			cause := fmt.Sprintf("The relay for %q loses packets, which come faster than its buffer of %d bytes can take.", c.route.spec.Title, group.ReceiveBuffer())
			c.relay.link.episodes.Note(now, health.Raised(relayDropping, cause, sockbuf.Remedy(group.ReceiveBuffer())).About("overflow"),
				"The relay no longer loses packets.")
		}
	}
}

func (r *Relay) statuses() map[*carrier]bridge.Status {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	statuses := map[*carrier]bridge.Status{}
	for _, c := range r.carriers {
		statuses[c] = c.bridge.Status()
	}
	return statuses
}

func (t tally) next(now time.Time, title string, status bridge.Status, e *episode.Tracker) tally {
	note := func(condition, subject, cause, remedy, what string) {
		e.Note(now, health.Raised(condition, fmt.Sprintf("The relay for %q %s.", title, cause), remedy).About(subject),
			"The relay no longer drops "+what+".")
	}
	for class := range bridge.Classes {
		if name := class.String(); status.Pressure[class] > t.pressure[class] {
			note(relayPressure, name, "is short of bandwidth, and dropping "+name, "Use a lower rate, or raise --max-rate if the link has room.", name)
		}
	}
	t.pressure = status.Pressure
	for fate, words := range faultyFates {
		var count uint64
		for _, side := range status.Counts {
			for _, class := range side {
				count += class[fate]
			}
		}
		if t.rising[fate]++; count == t.counts[fate] {
			t.rising[fate] = 0
		}
		if t.counts[fate] = count; t.rising[fate] >= lastingLooks {
			note(relayDropping, fate.String(), words.cause, words.remedy, fate.String()+" packets")
		}
	}
	return t
}
