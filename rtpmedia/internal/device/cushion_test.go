package device

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// These tests run at a low rate, which makes an hour cheap and changes nothing else.
const testRate = 1000

// A trial runs a cushion between two clocks in simulated time.
type trial struct {
	length time.Duration
	ppm    float64       // by which the putting clock is fast
	burst  int           // periods that are put at once
	jitter time.Duration // by which a put may be late
}

// run returns the gaps in the sound, and the longest queue, over all but the first minute.
func (r trial) run() (gaps int, longest time.Duration) {
	random := rand.New(rand.NewPCG(1, 2))
	c := newCushion(testRate, testRate)
	in, out := slices.Repeat([]int16{1000}, r.burst*samples(period, testRate)), make([]int16, samples(period, testRate))
	var due, late time.Duration
	for now := time.Duration(0); now < r.length; now += period {
		for due+late <= now {
			c.put(in)
			due += time.Duration(float64(r.burst) * float64(period) / (1 + r.ppm/1e6))
			late = time.Duration(random.Int64N(int64(r.jitter) + 1))
		}
		if c.take(out); now > time.Minute {
			longest = max(longest, time.Duration(len(c.queue))*time.Second/testRate)
			if slices.Contains(out, 0) {
				gaps++
			}
		}
	}
	return gaps, longest
}

func TestDriftAndJitterLeaveTheQueueShortAndTheSoundWhole(t *testing.T) {
	for r, limit := range map[trial]time.Duration{
		{time.Hour, 200, 1, 0}:                             30 * time.Millisecond,
		{time.Hour, -200, 1, 0}:                            30 * time.Millisecond,
		{10 * time.Minute, -200, 2, 5 * time.Millisecond}:  45 * time.Millisecond,
		{10 * time.Minute, 200, 10, 30 * time.Millisecond}: 160 * time.Millisecond,
	} {
		t.Run(fmt.Sprintf("%+v", r), func(t *testing.T) {
			if gaps, longest := r.run(); gaps > 0 || longest > limit {
				t.Errorf("%d gaps and a queue of up to %v, want none and %v", gaps, longest, limit)
			}
		})
	}
}

func TestTheDelayFromAStallIsShed(t *testing.T) {
	c, block := newCushion(testRate, testRate), make([]int16, samples(period, testRate))
	c.put(make([]int16, samples(300*time.Millisecond, testRate)))
	for range 2 * reviewEvery / period {
		c.put(block)
		c.take(block)
	}
	if len(c.queue) > samples(2*period, testRate) {
		t.Errorf("%d ms are still queued", len(c.queue))
	}
}

// What was said before the microphone was last read must not be sent later.
func TestStaleSoundIsNeverTaken(t *testing.T) {
	c, got := newCushion(testRate, testRate), make([]int16, 10)
	for range 100 {
		c.put(slices.Repeat([]int16{1000}, 10))
	}
	for range 100 {
		c.put(make([]int16, 10))
		if c.take(got); slices.Max(got) != 0 {
			t.Fatalf("took %v", got)
		}
	}
}
