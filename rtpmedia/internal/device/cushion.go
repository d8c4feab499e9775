package device

import (
	"math"
	"sync"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/resample"
)

const (
	// minReserve is a little over a period: when one clock overtakes the other, a whole period
	// comes late at once.
	minReserve = period + 2*time.Millisecond
	maxReserve = 150 * time.Millisecond
	// reserveDecay, at each review, gives back what a bad moment added within a minute.
	reserveDecay = 200 * time.Microsecond

	// reviewEvery spans many periods, so that the low-water mark has seen the usual jitter.
	reviewEvery = time.Second
	// catchUp is the time over which a surplus or a shortfall is worked off.
	catchUp = 4 * time.Second
	// maxSteer, in parts per million, is five cents of pitch, which nobody hears in speech.
	maxSteer = 3000
	// maxSurplus is what is worked off. More is left by a stall, and is dropped.
	maxSurplus = 40 * time.Millisecond

	capacity = 500 * time.Millisecond
)

// A cushion carries sound from one clock and rate to another, with as little delay as their jitter
// allows. It steers a resampler so that the queue, at its lowest, still holds a reserve.
type cushion struct {
	from, to int // Hz

	mu        sync.Mutex
	queue     []int16
	resampler *resample.Resampler
	reserve   time.Duration
	flowing   bool // false while the reserve is built up
	stale     bool // the queue overflowed, so nobody has been taking
	lowWater  int  // since the last review
	taken     int  // since the last review
}

func newCushion(from, to int) *cushion {
	c := &cushion{from: from, to: to, resampler: resample.New(from, to), reserve: minReserve, lowWater: math.MaxInt}
	c.queue = make([]int16, 0, samples(capacity, from))
	c.resampler.SetDrift(0)
	return c
}

func samples(d time.Duration, rate int) int { return int(d * time.Duration(rate) / time.Second) }

func (c *cushion) put(pcm []int16) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.queue)+len(pcm) > cap(c.queue) {
		c.stale = true
		return
	}
	c.queue = append(c.queue, pcm...)
}

func (c *cushion) take(pcm []int16) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stale {
		c.queue, c.stale, c.flowing = c.queue[:0], false, false
		c.resampler.Reset()
	}
	switch spare := len(c.queue) - c.resampler.Need(len(pcm)); {
	case !c.flowing:
		c.flowing = spare >= samples(c.reserve, c.from)
	case spare < 0:
		c.flowing, c.reserve = false, min(c.reserve+period, maxReserve)
	}
	if !c.flowing {
		clear(pcm)
		return
	}
	_, read := c.resampler.Convert(pcm, c.queue)
	c.drop(read)
	c.lowWater = min(c.lowWater, len(c.queue))
	if c.taken += len(pcm); c.taken >= samples(reviewEvery, c.to) {
		c.review()
	}
}

func (c *cushion) review() {
	surplus := c.lowWater - samples(c.reserve, c.from)
	if surplus > samples(maxSurplus, c.from) {
		c.drop(surplus)
		surplus = 0
	}
	ppm := 1e6 * float64(surplus) / float64(samples(catchUp, c.from))
	c.resampler.SetDrift(min(max(ppm, -maxSteer), maxSteer))
	c.reserve = max(c.reserve-reserveDecay, minReserve)
	c.lowWater, c.taken = math.MaxInt, 0
}

func (c *cushion) drop(n int) { c.queue = c.queue[:copy(c.queue, c.queue[n:])] }
