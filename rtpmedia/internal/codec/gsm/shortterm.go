package gsm

// order is the number of sections in the model of the vocal tract.
const order = 8

// coefficients has a value for each section: a reflection coefficient, a log-area ratio or its code.
type coefficients = [order]int16

// ratioScales maps each log-area ratio to its code and back.
var ratioScales = [order]struct {
	bits                   int
	slope, offset, inverse int16
}{
	{6, 20480, 0, 13107},
	{6, 20480, 0, 13107},
	{5, 20480, 2048, 13107},
	{5, 20480, -2560, 13107},
	{4, 13964, 94, 19223},
	{4, 15360, -1792, 17476},
	{3, 8534, -341, 31454},
	{3, 9036, -1144, 29708},
}

// autocorrelate rounds a loud signal to 11 bits, and leaves it so: the later stages must see the
// same loss.
func autocorrelate(signal *Samples) (acf [order + 1]int32) {
	scale := max(0, width(signal[:])-11)
	if scale > 0 {
		for k, s := range signal {
			signal[k] = mulRound(s, half>>(scale-1))
		}
	}
	for lag := range acf {
		acf[lag] = dot(signal[lag:], signal[:]) << 1
	}
	for k := range signal {
		signal[k] <<= scale
	}
	return acf
}

// reflections is Schur's recursion.
func reflections(acf [order + 1]int32) (r coefficients) {
	if acf[0] == 0 {
		return r
	}
	var forward [order + 1]int16
	for i, x := range acf {
		forward[i] = int16(x << headroom(acf[0]) >> 16)
	}
	backward := forward
	for n := range r {
		if abs(forward[1]) > forward[0] {
			break
		}
		r[n] = -withSignOf(forward[1], div(abs(forward[1]), forward[0]))
		forward[0] = add(forward[0], mulRound(forward[1], r[n]))
		for m := 1; m < order-n; m++ {
			forward[m] = add(forward[m+1], mulRound(backward[m], r[n]))
			backward[m] = add(backward[m], mulRound(forward[m+1], r[n]))
		}
	}
	return r
}

// toRatio approximates the logarithm with three straight lines.
func toRatio(reflection int16) int16 {
	switch x := abs(reflection); {
	case x < 22118:
		return withSignOf(reflection, x>>1)
	case x < 31130:
		return withSignOf(reflection, x-11059)
	default:
		return withSignOf(reflection, (x-26112)<<2)
	}
}

func toReflection(ratio int16) int16 {
	switch x := abs(ratio); {
	case x < 11059:
		return withSignOf(ratio, x<<1)
	case x < 20070:
		return withSignOf(ratio, x+11059)
	default:
		return withSignOf(ratio, add(x>>2, 26112))
	}
}

func quantiseRatios(reflections coefficients) (codes coefficients) {
	for i, s := range ratioScales {
		middle := int16(1) << (s.bits - 1)
		code := add(mul(s.slope, toRatio(reflections[i])), s.offset+256) >> 9
		codes[i] = min(max(code, -middle), middle-1) + middle
	}
	return codes
}

func expandRatios(codes coefficients) (ratios coefficients) {
	for i, s := range ratioScales {
		middle := int16(1) << (s.bits - 1)
		x := mulRound(s.inverse, sub((codes[i]-middle)<<10, s.offset<<1))
		ratios[i] = add(x, x)
	}
	return ratios
}

// A tract is a lattice filter whose shape glides from that of the last frame to that of the next.
type tract struct {
	ratios coefficients // of the last frame
	memory [order + 1]int16
}

// glideBounds cuts a frame into the stretches over which the filter keeps its shape.
var glideBounds = [...]int{0, 13, 27, 40, FrameSamples}

// glide returns the reflection coefficients for each stretch of the next frame.
func (t *tract) glide(codes coefficients) (shapes [len(glideBounds) - 1]coefficients) {
	ratios := expandRatios(codes)
	for i, to := range ratios {
		from := t.ratios[i]
		shapes[0][i] = toReflection(add(from>>2+to>>2, from>>1))
		shapes[1][i] = toReflection(add(from>>1, to>>1))
		shapes[2][i] = toReflection(add(from>>2+to>>2, to>>1))
		shapes[3][i] = toReflection(to)
	}
	t.ratios = ratios
	return shapes
}

// analyse replaces speech with the residual that would excite it.
func (t *tract) analyse(signal *Samples, codes coefficients) {
	for n, shape := range t.glide(codes) {
		for k := glideBounds[n]; k < glideBounds[n+1]; k++ {
			forward, backward := signal[k], signal[k]
			for i, r := range shape {
				delayed := t.memory[i]
				t.memory[i] = backward
				backward = add(delayed, mulRound(r, forward))
				forward = add(forward, mulRound(r, delayed))
			}
			signal[k] = forward
		}
	}
}

// synthesise is the inverse of analyse.
func (t *tract) synthesise(signal *Samples, codes coefficients) {
	for n, shape := range t.glide(codes) {
		for k := glideBounds[n]; k < glideBounds[n+1]; k++ {
			s := signal[k]
			for i := order - 1; i >= 0; i-- {
				s = sub(s, mulRound(shape[i], t.memory[i]))
				t.memory[i+1] = add(t.memory[i], mulRound(shape[i], s))
			}
			signal[k], t.memory[0] = s, s
		}
	}
}
