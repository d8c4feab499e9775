package agreement

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"
)

const (
	// idleBudget is the bytes a second that all members' announcements share.
	// It is 15% under 32 kbit/s, because the intervals are random.
	idleBudget = 3400
	// watchedBudget is the most of it that goes to watched members.
	watchedBudget = 2000

	minInterval        = time.Second
	minWatchedInterval = 250 * ms

	// typicalAlive is the size on the wire assumed until some are heard.
	typicalAlive = 230

	// helloWindow lets a crowd that arrives at once notice that it is one,
	// and helloRate is how many of it then announce each second.
	helloWindow = 100 * ms
	helloRate   = 200

	// smallGroup is the size up to which all members may send at once.
	smallGroup = 24
	// answerGap is the least time between two alives that others can ask for.
	answerGap = 30 * ms
	// maxExtras bounds the alives that wait to be sent out of turn.
	maxExtras = 16
)

// announcer decides when this member sends alive.
type announcer struct {
	aliveSize float64 // a running mean, as in RFC 3550 6.3.3

	// The next regular alive is at cycleStart + cycleShare × interval. The share
	// is random, from 0.5 to 1.5. The interval is worked out afresh at every
	// tick, which is RTCP's reconsideration.
	cycleStart instant
	cycleShare float64

	// Until the first alive, helloAt is the earliest time for it and
	// helloShare is this member's place in any crowd.
	helloAt    instant
	helloShare float64
	announced  bool

	extras  []instant // alives out of turn; they leave the cycle alone
	aliveAt instant
}

// SetInfo sets what this member's alives say beside its name, such as its
// media sources. Every byte of it slows the group's announcements a little.
func (e *Engine) SetInfo(now time.Duration, info string) error {
	e.advance(now)
	if len(info) > MaxInfo {
		return fmt.Errorf("the member's info has %d bytes; the limit is %d", len(info), MaxInfo)
	}
	if info != e.me.Info && e.announced {
		e.announceSoon()
	}
	e.me.Info = info
	return nil
}

// announceSoon spreads news that a whole crowd may have at the same time.
func (e *Engine) announceSoon() {
	if e.size() <= smallGroup {
		e.announceIn(0, 100*ms, 300*ms)
	} else {
		e.announceIn(e.within(time.Duration(e.size()) * time.Second / helloRate))
	}
}

func (e *Engine) announceIn(delays ...time.Duration) {
	for _, d := range delays {
		if len(e.extras) < maxExtras {
			e.extras = append(e.extras, e.after(d))
		}
	}
}

// answer sends an alive that another member asked for.
func (e *Engine) answer(delay time.Duration) {
	at := max(e.now.add(delay), e.aliveAt.add(answerGap))
	if !slices.ContainsFunc(e.extras, func(t instant) bool { return t <= at }) {
		e.announceIn(time.Duration(at - e.now))
	}
}

func (e *Engine) scheduleHello() {
	e.helloShare = e.random.Float64()
	e.helloAt = e.after(bunched(helloWindow, e.helloShare))
}

func (e *Engine) tickAnnouncer() {
	waiting := len(e.extras)
	e.extras = slices.DeleteFunc(e.extras, e.due)
	regular := e.due(e.nextAlive())
	if regular {
		e.cycleStart, e.cycleShare = e.now, 0.5+e.random.Float64()
	}
	if regular || len(e.extras) < waiting {
		e.announce()
		e.due(e.nextAlive())
	}
}

func (e *Engine) nextAlive() instant {
	switch {
	case !e.Ready():
		return 0
	case e.me.watchedSince != 0:
		// A member who has just been named leaves everyone time to check that
		// decision first.
		return max(e.aliveAt.add(e.watchedInterval()), e.me.watchedSince.add(answerGap))
	case !e.announced:
		turn := scale(time.Duration(e.size())*time.Second/helloRate, e.helloShare)
		return e.helloAt.add(max(0, turn-helloWindow))
	}
	return e.cycleStart.add(scale(e.interval(), e.cycleShare))
}

// firstShare is what remains of a cycle entered at a random moment. With a
// whole first cycle, a crowd that came together would fall silent together and
// then exceed the budget.
func firstShare(u float64) float64 {
	if u < 0.5 {
		return u
	}
	return 1.5 - math.Sqrt(2*(1-u))
}

func (e *Engine) announce() {
	m := &aliveMsg{name: e.me.Name, info: e.me.Info, personal: e.me.Personal, tickets: e.me.tickets, size: e.count(), lagging: e.lagging()}
	if e.vouches() {
		m.counter, m.record = e.record.counter, e.record.hash
	}
	v := e.sign(m)
	e.transmit(v)
	e.weighAlive(v)
	e.aliveAt = e.now
	if e.Ready() && !e.announced {
		e.announced = true
		e.cycleStart, e.cycleShare = e.now, firstShare(e.random.Float64())
		if e.size() <= smallGroup {
			e.announceIn(helloWindow)
		}
	}
}

func (e *Engine) weighAlive(v envelope) {
	e.aliveSize = e.meanAlive() + (float64(len(v)+e.config.Overhead)-e.meanAlive())/16
}

func (e *Engine) meanAlive() float64 {
	if e.aliveSize == 0 {
		return typicalAlive
	}
	return e.aliveSize
}

// interval is the mean time between an ordinary member's alives.
func (e *Engine) interval() time.Duration {
	watched := float64(e.watchedPresent()) * e.meanAlive() / e.watchedInterval().Seconds()
	return max(minInterval, scale(time.Second, float64(e.size())*e.meanAlive()/(idleBudget-watched)))
}

// watchedInterval is the time between the alives of a member whom the record
// names.
func (e *Engine) watchedInterval() time.Duration {
	return max(minWatchedInterval, scale(time.Second, float64(e.watchedPresent())*e.meanAlive()/watchedBudget))
}

func (e *Engine) onAlive(p *peer, v envelope, m *aliveMsg, from netip.Addr) {
	if p.standing != live {
		return
	}
	if v.sequence() > p.lastAlive {
		before := p.Member
		p.lastAlive, p.Name, p.Info, p.From = v.sequence(), m.name, m.info, from
		reordered := p.tickets != m.tickets
		if reordered || p.Personal != m.personal {
			p.setPersonal(m.personal, m.tickets)
			e.indexPersonal(p)
		}
		if !p.unreported && (reordered || p.Member != before) {
			e.report(p, Updated)
		}
		e.weighAlive(v)
		e.noteSize(p.ID, m.size)
		e.noteReport(report{p.ID, m.record, m.counter, m.lagging, e.now})
	}
	if p.unreported {
		e.report(p, Joined)
	}
}
