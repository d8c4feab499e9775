package agreement

import (
	"math"
	"slices"
	"time"
)

const ms = time.Millisecond

// An instant is a time on the engine's clock. The clock starts a day in, so
// the zero instant serves both as "long ago" and as a timer that is not set.
type instant time.Duration

const clockStart = instant(24 * time.Hour)

func (t instant) add(d time.Duration) instant { return t + instant(d) }

// clock holds the time, and the earliest moment that anything waits for.
// Whatever sets or tests a timer goes through after or due, so no deadline is
// forgotten.
type clock struct {
	origin    time.Duration
	now, next instant
}

func newClock(now time.Duration) clock { return clock{origin: now, now: clockStart, next: clockStart} }

func (c *clock) advance(now time.Duration)       { c.now = max(c.now, clockStart.add(now-c.origin)) }
func (c *clock) outside(t instant) time.Duration { return c.origin + time.Duration(t-clockStart) }
func (c *clock) since(t instant) time.Duration   { return time.Duration(c.now - t) }

// after returns the instant d from now, and asks for a tick then.
func (c *clock) after(d time.Duration) instant {
	t := c.now.add(d)
	c.next = min(c.next, t)
	return t
}

// due reports whether timer t has run out, and otherwise asks for a tick when
// it does.
func (c *clock) due(t instant) bool {
	if t > c.now {
		c.next = min(c.next, t)
	}
	return t != 0 && t <= c.now
}

// within returns a uniformly random wait of at most d.
func (e *Engine) within(d time.Duration) time.Duration { return scale(d, e.random.Float64()) }

func scale(d time.Duration, by float64) time.Duration { return time.Duration(float64(d) * by) }

// crowd is the number of members that a suppression timer must cope with when
// the true number is not known yet.
const crowd = 1000

// suppression returns a random wait of at most window, for something that any
// one member can do for all. Waits bunch exponentially at the end of the
// window, so however many are waiting, few go before the first is heard.
func (e *Engine) suppression(window time.Duration) time.Duration {
	return bunched(window, e.random.Float64())
}

func bunched(window time.Duration, share float64) time.Duration {
	return scale(window, math.Log1p(share*(crowd-1))/math.Log(crowd))
}

// repeatGaps separate the six copies of a message that nobody acknowledges.
// At 10% loss a hundred members all have one of the first four 99 times in
// 100; the later gaps outlast a burst.
var repeatGaps = []time.Duration{40 * ms, 40 * ms, 80 * ms, 160 * ms, 320 * ms}

// A repeat is a signed message that is sent again unchanged, so that receivers
// can drop the copies without checking the signature.
type repeat struct {
	raw  []byte
	at   instant
	gaps []time.Duration
}

func (e *Engine) sendRepeated(raw []byte) {
	e.transmit(raw)
	if len(raw) <= maxDatagram { // chunks have a repair of their own
		e.repeats = append(e.repeats, &repeat{raw, e.after(repeatGaps[0]), repeatGaps[1:]})
	}
}

func (e *Engine) tickRepeats() {
	e.repeats = slices.DeleteFunc(e.repeats, func(r *repeat) bool {
		if !e.due(r.at) {
			return false
		}
		e.transmit(r.raw)
		if len(r.gaps) == 0 {
			return true
		}
		r.at, r.gaps = e.after(r.gaps[0]), r.gaps[1:]
		return false
	})
}
