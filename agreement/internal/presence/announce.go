package presence

import (
	"math"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

const (
	// idleBudget is the bytes a second that all members' announcements share.
	// It is 15% under 32 kbit/s, because the intervals are random.
	idleBudget = 3400
	// watchedBudget is the most of it that goes to watched members.
	watchedBudget = 2000

	// MinInterval is the mean time between the alives of a member of a small group.
	MinInterval        = time.Second
	minWatchedInterval = 250 * ms

	// typicalAlive is the size on the wire assumed until some are heard.
	typicalAlive = 230

	// helloWindow lets a crowd that arrives at once notice that it is one,
	// and HelloRate is how many of it then announce each second.
	helloWindow = 100 * ms
	HelloRate   = 200

	// SmallGroup is the size up to which all members may send at once.
	SmallGroup = 24
	// AnswerGap is the least time between two alives that others can ask for.
	AnswerGap = 30 * ms
	// maxExtras bounds the alives that wait to be sent out of turn.
	maxExtras = 16
)

// changeRepeats are when a change is announced. At 20% loss, fifty members
// who all raise a hand then all hear each other 998 times in 1,000.
var changeRepeats = []time.Duration{0, 60 * ms, 150 * ms, 300 * ms, 500 * ms, 800 * ms, 1200 * ms, 1700 * ms, 2300 * ms}

// announcer decides when this member sends alive.
type announcer struct {
	aliveSize float64 // a running mean, as in RFC 3550 6.3.3

	// The next regular alive is at cycleStart + cycleShare × interval. The share
	// is random, from 0.5 to 1.5. The interval is worked out afresh at every
	// tick, which is RTCP's reconsideration.
	cycleStart timing.Instant
	cycleShare float64

	// Until the first alive, helloAt is the earliest time for it and
	// helloShare is this member's place in any crowd.
	helloAt    timing.Instant
	helloShare float64
	announced  bool

	extras  []timing.Instant // alives out of turn; they leave the cycle alone
	aliveAt timing.Instant
}

// AnnounceSoon spreads news that a whole crowd may have at the same time.
func (r *Roster[ID]) AnnounceSoon() {
	if r.Size() <= SmallGroup {
		r.AnnounceIn(0, 100*ms, 300*ms)
	} else {
		r.AnnounceIn(r.clock.Within(time.Duration(r.Size()) * time.Second / HelloRate))
	}
}

// AnnounceIn has alives sent out of turn, after each of the delays.
func (r *Roster[ID]) AnnounceIn(delays ...time.Duration) {
	for _, d := range delays {
		if len(r.extras) < maxExtras {
			r.extras = append(r.extras, r.clock.After(d))
		}
	}
}

// Answer sends an alive that another member asked for.
func (r *Roster[ID]) Answer(delay time.Duration) {
	at := max(r.clock.Now().Add(delay), r.aliveAt.Add(AnswerGap))
	if !slices.ContainsFunc(r.extras, func(t timing.Instant) bool { return t <= at }) {
		r.AnnounceIn(time.Duration(at - r.clock.Now()))
	}
}

// AnnounceChange spreads a change of personal variables, in place of any other
// alives that wait.
func (r *Roster[ID]) AnnounceChange() {
	r.extras = nil
	r.AnnounceIn(changeRepeats...)
}

// Enter begins this member's announcements, once it holds a record.
func (r *Roster[ID]) Enter() {
	r.entered, r.backAt = true, r.clock.Now()
	r.helloShare = r.clock.Random.Float64()
	r.helloAt = r.clock.After(timing.Bunched(helloWindow, r.helloShare))
}

// Announced reports whether this member has sent an alive since it entered.
func (r *Roster[ID]) Announced() bool { return r.announced }

// AliveDue reports whether to send an alive now.
func (r *Roster[ID]) AliveDue() bool {
	waiting := len(r.extras)
	r.extras = slices.DeleteFunc(r.extras, r.clock.Due)
	regular := r.clock.Due(r.nextAlive())
	if regular {
		r.cycleStart, r.cycleShare = r.clock.Now(), 0.5+r.clock.Random.Float64()
	}
	return regular || len(r.extras) < waiting
}

func (r *Roster[ID]) nextAlive() timing.Instant {
	switch {
	case !r.entered:
		return 0
	case r.Me.watchedSince != 0:
		// A member who has just been named leaves everyone time to check that
		// decision first.
		return max(r.aliveAt.Add(r.watchedInterval()), r.Me.watchedSince.Add(AnswerGap))
	case !r.announced:
		turn := timing.Scale(time.Duration(r.Size())*time.Second/HelloRate, r.helloShare)
		return r.helloAt.Add(max(0, turn-helloWindow))
	}
	return r.cycleStart.Add(timing.Scale(r.Interval(), r.cycleShare))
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

// SentAlive notes an alive of this member's that took size bytes on the network.
func (r *Roster[ID]) SentAlive(size int) {
	r.weighAlive(size)
	r.aliveAt = r.clock.Now()
	if r.entered && !r.announced {
		r.announced = true
		r.cycleStart, r.cycleShare = r.clock.Now(), firstShare(r.clock.Random.Float64())
		if r.Size() <= SmallGroup {
			r.AnnounceIn(helloWindow)
		}
	}
	r.clock.Due(r.nextAlive())
}

func (r *Roster[ID]) weighAlive(size int) {
	r.aliveSize = r.meanAlive() + (float64(size)-r.meanAlive())/16
}

func (r *Roster[ID]) meanAlive() float64 {
	if r.aliveSize == 0 {
		return typicalAlive
	}
	return r.aliveSize
}

// Interval is the mean time between an ordinary member's alives.
func (r *Roster[ID]) Interval() time.Duration {
	watched := float64(r.watchedPresent()) * r.meanAlive() / r.watchedInterval().Seconds()
	return max(MinInterval, timing.Scale(time.Second, float64(r.Size())*r.meanAlive()/(idleBudget-watched)))
}

// watchedInterval is the time between the alives of a member whom the record
// names.
func (r *Roster[ID]) watchedInterval() time.Duration {
	return max(minWatchedInterval, timing.Scale(time.Second, float64(r.watchedPresent())*r.meanAlive()/watchedBudget))
}
