package codec

const (
	// peakDecay, for each sample, forgets a channel's peak in 1.4 s at 48 kHz:
	// too slowly for the gain to follow syllables.
	peakDecay = 1 - 1.0/(1<<16)

	// leastPeak keeps a silent channel out of the slow denormal numbers.
	leastPeak = 0.001
)

// A downmix makes one channel of many. Its sum peaks where the loudest channel
// does, so silent ones cost nothing, where an average would put one live channel
// of 64 down by 36 dB.
type downmix []tap

type tap struct {
	channel int
	peak    float32
}

// newDownmix returns nil for plain mono and stereo, which are averaged.
func newDownmix(f Format) (d downmix) {
	picked := f.Pick & (1<<f.channels() - 1)
	for channel := range f.channels() {
		if picked>>channel&1 == 1 || picked == 0 && f.channels() > 2 {
			d = append(d, tap{channel: channel})
		}
	}
	return d
}

// mix takes one sample of each channel.
func (d downmix) mix(instant []int16) int16 {
	if d == nil {
		return int16((int(instant[0]) + int(instant[1])) / 2)
	}
	var sum, peaks, loudest float32
	for i := range d {
		s, peak := float32(instant[d[i].channel]), d[i].peak*peakDecay
		// Plain comparisons, as the built-in max spends most of its time on NaNs.
		if s > peak {
			peak = s
		} else if -s > peak {
			peak = -s
		} else if peak < leastPeak {
			peak = leastPeak
		}
		if peak > loudest {
			loudest = peak
		}
		d[i].peak, sum, peaks = peak, sum+s, peaks+peak
	}
	if peaks == 0 {
		return 0
	}
	return int16(min(max(sum*(loudest/peaks), -32768), 32767))
}
