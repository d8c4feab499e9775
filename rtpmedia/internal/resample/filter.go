package resample

import "math"

const (
	// span is the filter's length in samples of the lower rate. More would sharpen the cut-off,
	// and cost time and delay.
	span = 40
	// cutoff, as a share of the lower rate, keeps the telephone band whole at 8 kHz and lets no
	// alias fall into it.
	cutoff = 0.475
	// kaiserBeta shapes the window for 70 dB of rejection.
	kaiserBeta = 7.0

	// minPhases, for each sample of the lower rate, keeps the error of interpolating between
	// phases below the filter's own.
	minPhases = 64
	// maxPhases lets every pair of common rates fall exactly on phases (11.025 to 48 kHz has 640).
	maxPhases = 640

	// lanes is the number of sums that dot keeps apart, so that the processor can overlap them.
	lanes = 4
)

// A filter is a low-pass filter sampled at evenly spaced offsets (phases) between input samples.
type filter struct {
	taps, phases int
	weights      []float32 // phases+1 rows of taps
}

func newFilter(from, to int) *filter {
	narrowing := min(1, float64(to)/float64(from))
	f := &filter{
		taps:   roundUp(int(math.Ceil(span/narrowing)), lanes),
		phases: int(math.Ceil(minPhases * narrowing)),
	}
	if exact := to / gcd(from, to); exact <= maxPhases {
		f.phases = roundUp(f.phases, exact)
	}
	f.weights = make([]float32, (f.phases+1)*f.taps)
	reach := float64(f.taps / 2)
	for phase := range f.phases + 1 {
		row, sum := f.row(phase), float32(0)
		for tap := range row {
			x := float64(tap+1) - reach - float64(phase)/float64(f.phases)
			row[tap] = float32(sinc(2*cutoff*narrowing*x) * kaiser(x/reach))
			sum += row[tap]
		}
		for tap := range row {
			row[tap] /= sum
		}
	}
	return f
}

func (f *filter) row(phase int) []float32 { return f.weights[phase*f.taps:][:f.taps] }

// apply returns the signal at a position past the middle of the window.
func (f *filter) apply(window []float32, position uint64) float32 {
	phase, fraction := int(position>>fractionBits), position&(1<<fractionBits-1)
	y := dot(f.row(phase), window)
	if fraction != 0 {
		y += (dot(f.row(phase+1), window) - y) * float32(fraction) / (1 << fractionBits)
	}
	return y
}

func dot(a, b []float32) float32 {
	var s0, s1, s2, s3 float32
	b = b[:len(a)]
	for i := 0; i < len(a)-(lanes-1); i += lanes {
		s0 += a[i] * b[i]
		s1 += a[i+1] * b[i+1]
		s2 += a[i+2] * b[i+2]
		s3 += a[i+3] * b[i+3]
	}
	return (s0 + s1) + (s2 + s3)
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// kaiser is the window, unscaled, for x from -1 to 1: the power series of the Bessel function I0.
func kaiser(x float64) float64 {
	quarterSquare := kaiserBeta * kaiserBeta * (1 - x*x) / 4
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-9*sum; k++ {
		term *= quarterSquare / (k * k)
		sum += term
	}
	return sum
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
