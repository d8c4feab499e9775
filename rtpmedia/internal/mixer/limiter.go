package mixer

import "math"

// recovery is how much the gain may grow in a block: 6 dB in about half a
// second, which is slow enough not to pump.
const recovery = 1.03

// limiter turns the mix down just enough that it does not clip. A mix that
// fits is passed bit for bit.
type limiter struct{ gain float64 }

func (l *limiter) apply(pcm []int16, sum []int32) {
	pcm = pcm[:len(sum)]
	var low, high int32
	for i, s := range sum {
		low, high = min(low, s), max(high, s)
		pcm[i] = int16(s)
	}
	if l.gain == 1 && low >= math.MinInt16 && high <= math.MaxInt16 {
		return
	}
	target := min(1, l.gain*recovery, math.MaxInt16/float64(max(high, -low, 1)))

	// The gain slides to its target, and is there by the first sample that would clip.
	slide := 0
	for slide < len(sum) && math.Abs(float64(sum[slide]))*l.gain <= math.MaxInt16 {
		slide++
	}
	for i, s := range sum {
		gain := target
		if i < slide {
			gain = l.gain + (target-l.gain)*float64(i)/float64(slide)
		}
		pcm[i] = int16(float64(s) * gain)
	}
	l.gain = target
}
