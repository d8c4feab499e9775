package gsm

// The pitch periods that can be coded, in samples.
const (
	minLag = 40
	maxLag = 120
)

var (
	pitchGains      = [...]int16{3277, 11469, 21299, 32767}
	pitchGainBounds = [...]int16{6554, 16384, 26214} // between neighbouring gains
)

// pitch says which stretch of the past a subframe resembles.
type pitch struct {
	lag  int16
	gain int16 // index into pitchGains
}

// history is the recent residual, as the decoder rebuilds it.
type history [maxLag]int16

func (h *history) at(lag int16) *subframe { return (*subframe)(h[maxLag-lag:]) }

// search finds the pitch that predicts the residual best.
func (h *history) search(residual *subframe) pitch {
	// Nine bits keep the correlations within range.
	scale := max(0, width(residual[:])-9)
	var scaled subframe
	for k, s := range residual {
		scaled[k] = s >> scale
	}
	best, match := pitch{lag: minLag}, int32(0)
	for lag := int16(minLag); lag <= maxLag; lag++ {
		if c := dot(scaled[:], h.at(lag)[:]); c > match {
			best.lag, match = lag, c
		}
	}
	for k, s := range h.at(best.lag) {
		scaled[k] = s >> 3
	}
	best.gain = quantiseGain(match<<1>>(6-scale), dot(scaled[:], scaled[:])<<1)
	return best
}

// quantiseGain codes match/power.
func quantiseGain(match, power int32) (gain int16) {
	switch {
	case match <= 0:
		return 0
	case match >= power:
		return int16(len(pitchGains) - 1)
	}
	shift := headroom(power)
	for _, bound := range pitchGainBounds {
		if int16(match<<shift>>16) > mul(int16(power<<shift>>16), bound) {
			gain++
		}
	}
	return gain
}

func (h *history) predict(p pitch) (predicted subframe) {
	for k, s := range h.at(p.lag) {
		predicted[k] = mulRound(pitchGains[p.gain], s)
	}
	return predicted
}

// extend rebuilds the residual of the next subframe, keeps it and returns it.
func (h *history) extend(predicted *subframe, p *pulses) []int16 {
	next := h[copy(h[:], h[subframeSamples:]):]
	for k, s := range p.expand() {
		next[k] = add(s, predicted[k])
	}
	return next
}
