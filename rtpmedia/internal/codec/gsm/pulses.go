package gsm

const (
	pulseCount   = 13
	pulseSpacing = 3
	grids        = 4 // the positions that the first pulse can have
)

var (
	// weighting is the low-pass filter that comes before two samples in three are dropped.
	weighting = [...]int16{-134, -374, 0, 2054, 5741, 8192, 5741, 2054, 0, -374, -134}

	mantissas        = [...]int16{18431, 20479, 22527, 24575, 26623, 28671, 30719, 32767}
	inverseMantissas = [...]int16{29128, 26215, 23832, 21846, 20165, 18725, 17476, 16384}
)

// pulses is the excitation of one subframe.
type pulses struct {
	grid    int16
	peak    int16             // the greatest height, as a tiny floating-point number
	heights [pulseCount]int16 // as shares of the peak, in eight steps from -7/8 to 7/8
}

func choosePulses(residual *subframe) (p pulses) {
	smooth := weigh(residual)
	p.grid = strongestGrid(&smooth)
	var heights [pulseCount]int16
	for i := range heights {
		heights[i] = smooth[int(p.grid)+i*pulseSpacing]
	}
	exponent := max(0, width(heights[:])-9)
	p.peak = peak(heights[:])>>(exponent+5) + int16(exponent<<3)
	shift, mantissa := p.scale()
	for i, h := range heights {
		p.heights[i] = mul(h<<shift, inverseMantissas[mantissa])>>12 + 4
	}
	return p
}

func weigh(residual *subframe) (smooth subframe) {
	var padded [subframeSamples + len(weighting) - 1]int16
	copy(padded[len(weighting)/2:], residual[:])
	for k := range smooth {
		smooth[k] = saturate((dot(weighting[:], padded[k:]) + 1<<12) >> 13)
	}
	return smooth
}

func strongestGrid(smooth *subframe) (best int16) {
	var most int32
	for grid := range grids {
		var energy int32
		for i := range pulseCount {
			s := int32(smooth[grid+i*pulseSpacing] >> 2)
			energy += s * s
		}
		if energy > most {
			best, most = int16(grid), energy
		}
	}
	return best
}

// scale splits the peak into an index into mantissas and a shift to the right.
func (p *pulses) scale() (shift, mantissa int16) {
	exponent := max(0, p.peak>>3-1)
	mantissa = p.peak - exponent<<3
	for mantissa < 8 {
		mantissa = mantissa<<1 | 1
		exponent--
	}
	return 6 - exponent, mantissa - 8
}

func (p *pulses) expand() (excitation subframe) {
	shift, mantissa := p.scale()
	rounding := int16(1) << shift >> 1
	for i, h := range p.heights {
		height := mulRound(mantissas[mantissa], (h<<1-7)<<12)
		excitation[int(p.grid)+i*pulseSpacing] = add(height, rounding) >> shift
	}
	return excitation
}
