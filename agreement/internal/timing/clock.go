// Package timing is the time of a state machine that has no clock of its own:
// timers, random waits and rates.
package timing

import (
	"math"
	"math/rand/v2"
	"time"
)

// An Instant is a time on a [Clock]. The clock starts a day in, so the zero
// instant serves both as "long ago" and as a timer that is not set.
type Instant time.Duration

const start = Instant(24 * time.Hour)

// Add returns the instant d after t.
func (t Instant) Add(d time.Duration) Instant { return t + Instant(d) }

// A Clock holds the time, and the earliest moment that anything waits for.
// Whatever sets or tests a timer goes through After or Due, so no deadline is
// forgotten.
type Clock struct {
	Random *rand.Rand

	origin    time.Duration
	now, next Instant
}

// NewClock returns a clock that is due at once. All its chance comes from seed.
func NewClock(now time.Duration, seed [32]byte) *Clock {
	return &Clock{Random: rand.New(rand.NewChaCha8(seed)), origin: now, now: start, next: start}
}

// Advance takes the caller's time. The clock never goes back.
func (c *Clock) Advance(now time.Duration) { c.now = max(c.now, start.Add(now-c.origin)) }

// Outside returns t in the caller's time.
func (c *Clock) Outside(t Instant) time.Duration { return c.origin + time.Duration(t-start) }

// Now returns the present instant.
func (c *Clock) Now() Instant { return c.now }

// Since returns the time from t until now.
func (c *Clock) Since(t Instant) time.Duration { return time.Duration(c.now - t) }

// Deadline returns when the next tick is due, in the caller's time.
func (c *Clock) Deadline() time.Duration { return c.Outside(c.next) }

// Tick forgets what was waited for, and asks for another tick within limit.
// Every timer must then be tested with Due.
func (c *Clock) Tick(limit time.Duration) { c.next = c.now.Add(limit) }

// After returns the instant d from now, and asks for a tick then.
func (c *Clock) After(d time.Duration) Instant {
	t := c.now.Add(d)
	c.next = min(c.next, t)
	return t
}

// Due reports whether timer t has run out, and otherwise asks for a tick when
// it does.
func (c *Clock) Due(t Instant) bool {
	if t > c.now {
		c.next = min(c.next, t)
	}
	return t != 0 && t <= c.now
}

// Within returns a uniformly random wait of at most d.
func (c *Clock) Within(d time.Duration) time.Duration { return Scale(d, c.Random.Float64()) }

// Crowd is the number of members that a suppression timer must cope with when
// the true number is not known yet.
const Crowd = 1000

// Suppression returns a random wait of at most window, for something that any
// one member can do for all. Waits bunch exponentially at the end of the
// window, so however many are waiting, few go before the first is heard.
func (c *Clock) Suppression(window time.Duration) time.Duration {
	return Bunched(window, c.Random.Float64())
}

// Bunched is [Clock.Suppression] for a given share, from 0 to 1.
func Bunched(window time.Duration, share float64) time.Duration {
	return Scale(window, math.Log1p(share*(Crowd-1))/math.Log(Crowd))
}

// Scale returns d times by.
func Scale(d time.Duration, by float64) time.Duration { return time.Duration(float64(d) * by) }
