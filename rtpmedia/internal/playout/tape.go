package playout

import (
	"math"
	"slices"
	"time"
)

const (
	// Voices are pitched between 67 and 400 Hz.
	shortestPeriod = 2500 * time.Microsecond
	longestPeriod  = 15 * time.Millisecond

	// fadeTime is the length of a cross-fade: long enough not to click.
	fadeTime = shortestPeriod

	// matchTime is how much sound is compared to find a period, at no more than matchRate.
	matchTime = 10 * time.Millisecond
	matchRate = 8000

	// A splice cannot be heard where the two sides differ by less than goodMatch
	// of their energy, or are both about as quiet as quietSample.
	goodMatch   = 0.15
	quietSample = 300

	// A concealed gap keeps its loudness for holdTime and has died away at
	// concealTime; a period repeated for longer buzzes.
	holdTime    = 10 * time.Millisecond
	concealTime = 60 * time.Millisecond
)

// tape is decoded sound on its way out: a little that has been played, to find
// periods in, and then what has not.
type tape struct {
	rate int
	pcm  []int16
	head int // the next sample to play

	concealing bool
	concealed  int     // samples so far in this gap
	cycle      []int16 // the period that is repeated
}

func newTape(rate int) tape {
	t := tape{rate: rate, concealing: true}
	t.head, t.concealed = t.history(), t.samples(concealTime)
	t.pcm = make([]int16, t.head)
	return t
}

func (t *tape) samples(d time.Duration) int { return int(d * time.Duration(t.rate) / time.Second) }

func (t *tape) duration(samples int) time.Duration {
	return time.Duration(samples) * time.Second / time.Duration(t.rate)
}

func (t *tape) history() int  { return t.samples(matchTime) + t.samples(longestPeriod) }
func (t *tape) unplayed() int { return len(t.pcm) - t.head }
func (t *tape) faded() bool   { return t.concealing && t.concealed >= t.samples(concealTime) }
func (t *tape) silent() bool  { return t.faded() && t.unplayed() == 0 }

// play returns the next n samples.
func (t *tape) play(n int) []int16 {
	t.pcm = slices.Delete(t.pcm, 0, t.head-t.history())
	t.head = t.history() + n
	return t.pcm[t.head-n : t.head]
}

// room returns space for n samples after the end, for record to take in.
func (t *tape) room(n int) []int16 {
	t.pcm = slices.Grow(t.pcm, n)
	return t.pcm[len(t.pcm):][:n]
}

// record takes in the first n samples of the room, which ends a gap.
func (t *tape) record(n int) {
	if t.concealing && !t.faded() {
		fresh := t.room(min(n, t.samples(fadeTime)))
		for i, s := range fresh {
			fresh[i] = blend(t.guess(), s, i, len(fresh))
		}
	}
	t.pcm, t.concealing = t.pcm[:len(t.pcm)+n], false
}

// postpone puts n samples of silence before what has not been played.
func (t *tape) postpone(n int) {
	t.pcm = slices.Grow(t.pcm, n)[:len(t.pcm)+n]
	copy(t.pcm[t.head+n:], t.pcm[t.head:])
	clear(t.pcm[t.head:][:n])
}

// conceal adds n samples that carry on the sound so far and die away.
func (t *tape) conceal(n int) {
	if !t.concealing {
		t.beginGap()
	}
	room := t.room(n)
	if t.faded() {
		clear(room)
	} else {
		for i := range room {
			room[i] = t.guess()
		}
	}
	t.pcm = t.pcm[:len(t.pcm)+n]
}

func (t *tape) beginGap() {
	end := len(t.pcm)
	back, _ := t.match(end, -t.samples(longestPeriod), -t.samples(shortestPeriod))
	t.cycle = append(t.cycle[:0], t.pcm[end+back:]...)
	// The cycle follows its own last sample, not the one that it first followed.
	// Spreading the difference over a fade hides the step.
	step, fade := int(t.pcm[end-1])-int(t.pcm[end+back-1]), t.samples(fadeTime)
	for i := range fade {
		t.cycle[i] = int16(min(max(int(t.cycle[i])+step*(fade-i)/fade, math.MinInt16), math.MaxInt16))
	}
	t.concealing, t.concealed = true, 0
}

// guess returns the next sample of a gap.
func (t *tape) guess() int16 {
	hold, all := t.samples(holdTime), t.samples(concealTime)
	s := blend(t.cycle[t.concealed%len(t.cycle)], 0, min(max(t.concealed-hold, 0), all-hold), all-hold)
	t.concealed++
	return s
}

// lengthen plays the last period again, if that cannot be heard or is urgent.
func (t *tape) lengthen(urgent bool) {
	fade := t.samples(fadeTime)
	back, difference := t.match(t.head, -t.samples(longestPeriod), -t.samples(shortestPeriod))
	if t.unplayed() < fade || difference > goodMatch && !urgent {
		return
	}
	t.pcm = slices.Insert(t.pcm, t.head, t.pcm[t.head+back:t.head]...)
	for i := range fade {
		t.pcm[t.head+i] = blend(t.pcm[t.head-back+i], t.pcm[t.head+i], i, fade)
	}
}

// shorten skips whole periods, no longer than most, if that cannot be heard or is urgent.
func (t *tape) shorten(most time.Duration, urgent bool) {
	fade := t.samples(fadeTime)
	longest := min(t.samples(most), t.unplayed()-fade)
	if longest < 2*fade {
		return
	}
	// Every period up to longest has a multiple in its upper half.
	skip, difference := t.match(t.head, longest/2, longest)
	if difference > goodMatch && !urgent {
		return
	}
	for i := range fade {
		t.pcm[t.head+skip+i] = blend(t.pcm[t.head+i], t.pcm[t.head+skip+i], i, fade)
	}
	t.pcm = slices.Delete(t.pcm, t.head, t.head+skip)
}

// match finds the shift, from first to last, at which the sound is most like
// that just before at. The difference is 0 for the same sound and 1 for an unrelated one.
func (t *tape) match(at, first, last int) (best int, difference float64) {
	width, stride := t.samples(matchTime), max(t.rate/matchRate, 1)
	here := t.pcm[at-width : at]
	difference = math.Inf(1)
	for shift := first; shift <= last; shift++ {
		there := t.pcm[at-width+shift:][:width]
		var apart, energy int64
		for i := 0; i < width; i += stride {
			a, b := int64(here[i]), int64(there[i])
			apart += (a - b) * (a - b)
			energy += a*a + b*b + 2*quietSample*quietSample
		}
		if d := float64(apart) / float64(energy); d < difference {
			best, difference = shift, d
		}
	}
	return best, difference
}

// blend returns step i of n in a fade from a to b.
func blend(a, b int16, i, n int) int16 { return int16((int(a)*(n-i) + int(b)*i) / n) }
