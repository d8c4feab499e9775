package rtpmedia

import (
	"slices"
	"time"
)

// headroom lets an input with a clock of its own run 500 ppm fast, which is
// more than any sound card does.
const headroom = 2000

// pacer keeps a loop to real time.
type pacer struct {
	beat   time.Time // at which the current block was due
	period time.Duration
	sleep  func(time.Duration)

	// slack is how far the loop may fall behind and still catch up. Beyond that
	// the missed beats are skipped.
	slack time.Duration

	// selfPaced marks a loop that may wait on an input of its own, such as a pipe
	// from a recorder. It is only held back if it runs ahead, as from a file.
	selfPaced bool

	excess int64 // rounding so far, in samples times nanoseconds
}

// wait sleeps until the next beat, and returns pcm resized to that beat's share of rate.
func (p *pacer) wait(pcm []int16, rate int) []int16 {
	p.beat = p.beat.Add(p.period)
	early := time.Until(p.beat)
	if -early > p.slack {
		p.beat = p.beat.Add((-early).Truncate(p.period))
	}
	if p.selfPaced {
		p.beat = p.beat.Add(-p.period / headroom)
		early -= p.slack
	}
	p.sleep(early)

	// Rounding up keeps a resampler from ever being a sample short of a packet.
	share := int64(rate)*int64(p.period) - p.excess
	n := (share + int64(time.Second) - 1) / int64(time.Second)
	p.excess = n*int64(time.Second) - share
	return slices.Grow(pcm[:0], int(n))[:n]
}
