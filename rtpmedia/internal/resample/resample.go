// Package resample changes the rate of a stream of mono samples, and follows a clock that drifts.
//
// The filter is a windowed sinc in polyphase form. It is flat up to 42% of the lower of the two
// rates (3.4 kHz at 8 kHz), rejects aliases and images by about 70 dB, and delays the sound by 20
// samples of the lower rate.
package resample

import "math"

// maxDrift, in parts per million, is more than any clock needs, and little enough for one filter.
const maxDrift = 20000

// fractionBits is the precision of a position between two neighbouring phases of the filter.
const fractionBits = 24

// A Resampler converts one stream. It allocates nothing once it runs.
type Resampler struct {
	from, to int
	filter   *filter // nil while the samples are only copied

	// Time counts in phases of the filter, with fractionBits after the point.
	period   uint64 // between input samples
	step     uint64 // between output samples
	position uint64 // of the next output sample; below period once its input has arrived

	// window holds the latest input twice over, so that it is contiguous from any start.
	window []float32
	oldest int
}

// New returns a Resampler between two positive rates, in Hz. Between equal rates it copies, with
// no delay, until the first call of SetDrift.
func New(from, to int) *Resampler {
	r := &Resampler{from: from, to: to}
	if from != to {
		r.SetDrift(0)
	}
	return r
}

// SetDrift makes the Resampler use its input faster, or slower if ppm is negative, by so many
// parts per million, up to 2%. The sound goes on without a click.
func (r *Resampler) SetDrift(ppm float64) {
	if r.filter == nil {
		r.filter = newFilter(r.from, r.to)
		r.period = uint64(r.filter.phases) << fractionBits
		r.window = make([]float32, 2*r.filter.taps)
		r.Reset()
	}
	speed := 1 + min(max(ppm, -maxDrift), maxDrift)/1e6
	r.step = uint64(math.Round(float64(r.period) * float64(r.from) / float64(r.to) * speed))
}

// Reset forgets the input so far, for the start of another stream.
func (r *Resampler) Reset() {
	clear(r.window)
	r.position = r.period
}

// Need returns the number of input samples from which Convert makes the next n output samples.
func (r *Resampler) Need(n int) int {
	if r.filter == nil || n == 0 {
		return n
	}
	return int((r.position + uint64(n-1)*r.step) / r.period)
}

// Convert resamples until dst is full or src is used up, and returns how much of each it used.
// The output does not depend on how the stream is cut into calls.
func (r *Resampler) Convert(dst, src []int16) (written, read int) {
	if r.filter == nil {
		n := copy(dst, src)
		return n, n
	}
	taps := r.filter.taps
	for {
		for ; r.position >= r.period; r.position -= r.period {
			if read == len(src) {
				return written, read
			}
			s := float32(src[read])
			read++
			r.window[r.oldest], r.window[r.oldest+taps] = s, s
			if r.oldest++; r.oldest == taps {
				r.oldest = 0
			}
		}
		if written == len(dst) {
			return written, read
		}
		dst[written] = round(r.filter.apply(r.window[r.oldest:r.oldest+taps], r.position))
		written++
		r.position += r.step
	}
}

// round clips too, because the filter overshoots on loud edges.
func round(x float32) int16 {
	const lift = 1 << 16 // makes the value positive, so that truncation rounds down
	return int16(min(max(int32(x+(lift+0.5))-lift, math.MinInt16), math.MaxInt16))
}
