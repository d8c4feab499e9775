package playout

import (
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/serial"
)

const (
	// The delay covers the last 8 s, or 400 packets of 20 ms. Only the worst two
	// of those were later, which makes about 0.5% late under steady jitter.
	buckets    = 16
	bucketTime = 500 * time.Millisecond

	// maxJitter is the most that is waited for; beyond it, conversation fails anyway.
	maxJitter = 500 * time.Millisecond

	// A packet this far from its expected time, or after a silence this long, in
	// which the clocks may have drifted apart, starts the timeline afresh.
	maxSurprise = 1500 * time.Millisecond
	maxSilence  = 10 * time.Second
)

// timeline maps a sender's timestamps to our clock, and finds the delay after
// which nearly all packets have come.
type timeline struct {
	rate   int
	anchor time.Time // when the timestamp was origin
	origin int64
	ticks  int64 // the newest timestamp, unwrapped
	last   time.Time

	transits    [buckets]span // a ring
	used, index int
	opened      time.Time // the current bucket

	fastest time.Duration // transit in the ring
	delay   time.Duration
}

// span is the range of transit times, arrival less start, in one bucket.
type span struct{ low, high time.Duration }

// place returns the time at which a packet starts, and learns from its arrival.
func (t *timeline) place(timestamp uint32, rate int, arrival time.Time, newest bool) time.Time {
	ticks := serial.Timestamp(t.ticks, timestamp)
	start := t.anchor.Add(time.Duration(float64(ticks-t.origin) / float64(rate) * float64(time.Second)))
	if rate != t.rate || (arrival.Sub(start)-t.fastest).Abs() > maxSurprise || arrival.Sub(t.last) > maxSilence {
		start = arrival.Add(-t.fastest)
		if !newest {
			return start // a straggler from before the change
		}
		t.rate, t.anchor, t.origin = rate, start, ticks
	}
	if newest {
		t.ticks, t.last = ticks, arrival
	}
	t.learn(arrival.Sub(start), arrival)
	return start
}

func (t *timeline) learn(transit time.Duration, arrival time.Time) {
	current := &t.transits[t.index]
	switch {
	case t.used == 0 || arrival.Sub(t.opened) >= bucketTime:
		if t.used > 0 {
			t.index = (t.index + 1) % buckets
		}
		t.used, t.opened = min(t.used+1, buckets), arrival
		t.transits[t.index] = span{transit, transit}
	case transit < current.low:
		current.low = transit
	case transit > current.high:
		current.high = transit
	default:
		return
	}
	t.fastest = transit
	for _, s := range t.transits[:t.used] {
		t.fastest = min(t.fastest, s.low)
	}
	worst, second := t.fastest, t.fastest
	for _, s := range t.transits[:t.used] {
		worst, second = max(worst, s.high), max(second, min(worst, s.high))
	}
	// One hiccup should not cost seconds of delay, but at first it is all there is to go by.
	if t.used <= 2 {
		second = worst
	}
	t.delay = min(second, t.transits[t.index].low+maxJitter)
}
