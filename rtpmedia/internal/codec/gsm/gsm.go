// Package gsm is the GSM 06.10 full-rate speech codec, in the frame layout of RFC 3551.
//
// The standard fixes every rounding, so all implementations give the same bits. A frame passes
// through three stages, each in its own file: a short-term predictor models the vocal tract, a
// long-term predictor models the pitch, and what is left is sent as regularly spaced pulses.
package gsm

// The size of a frame: 20 ms at 8 kHz.
const (
	FrameSamples = 160
	FrameBytes   = 33
)

const (
	subframes       = 4
	subframeSamples = FrameSamples / subframes

	emphasis    = 28180 // 0.86, the coefficient of the pre-emphasis filter
	offsetDecay = 32735 // 0.999, the pole of the filter that removes a constant offset
)

// Samples is the sound of one frame.
type Samples = [FrameSamples]int16

type subframe = [subframeSamples]int16

// An Encoder encodes one stream. The zero value is ready for use.
type Encoder struct {
	lastInput int16
	level     int32 // the offset filter's output, with 15 bits of fraction
	lastLevel int16
	tract     tract
	past      history
}

// Encode encodes the next frame.
func (e *Encoder) Encode(frame *Frame, pcm *Samples) {
	var p parameters
	signal := e.condition(pcm)
	p.ratios = quantiseRatios(reflections(autocorrelate(&signal)))
	e.tract.analyse(&signal, p.ratios)
	for i := range subframes {
		residual := (*subframe)(signal[i*subframeSamples:])
		p.pitch[i] = e.past.search(residual)
		predicted := e.past.predict(p.pitch[i])
		for k := range residual {
			residual[k] = sub(residual[k], predicted[k])
		}
		p.pulses[i] = choosePulses(residual)
		e.past.extend(&predicted, &p.pulses[i])
	}
	p.pack(frame)
}

// condition cuts the input to 13 bits, removes its offset and lifts its high frequencies.
func (e *Encoder) condition(pcm *Samples) (signal Samples) {
	for k, s := range pcm {
		input := s >> 3 << 2
		decayed := (int64(e.level)*offsetDecay + half) >> 15
		e.level = int32(input-e.lastInput)<<15 + int32(decayed)
		level := int16((e.level + half) >> 15)
		signal[k] = add(level, mulRound(e.lastLevel, -emphasis))
		e.lastInput, e.lastLevel = input, level
	}
	return signal
}

// A Decoder decodes one stream. The zero value is ready for use.
type Decoder struct {
	lag        int16 // the last one that was in range
	lastOutput int16
	tract      tract
	past       history
}

// Decode decodes the next frame. It reports false, and does nothing, if the frame lacks the GSM
// signature.
func (d *Decoder) Decode(pcm *Samples, frame *Frame) bool {
	var p parameters
	if !p.unpack(frame) {
		return false
	}
	for i, coded := range p.pitch {
		if minLag <= coded.lag && coded.lag <= maxLag {
			d.lag = coded.lag
		}
		predicted := d.past.predict(pitch{lag: max(d.lag, minLag), gain: coded.gain})
		copy(pcm[i*subframeSamples:], d.past.extend(&predicted, &p.pulses[i]))
	}
	d.tract.synthesise(pcm, p.ratios)
	for k, s := range pcm {
		d.lastOutput = add(s, mulRound(d.lastOutput, emphasis))
		pcm[k] = add(d.lastOutput, d.lastOutput) &^ 7
	}
	return true
}
