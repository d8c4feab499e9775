package resample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

const loud = 30000

var pairs = [][2]int{{8000, 48000}, {48000, 8000}, {44100, 48000}, {48000, 44100}, {22050, 8000}, {11025, 48000}, {96000, 8000}, {8000, 8000}, {8001, 47999}}

func convert(r *Resampler, src []int16) []int16 {
	dst := make([]int16, 2*len(src)*r.to/r.from+10)
	n, _ := r.Convert(dst, src)
	return dst[:n]
}

// settled resamples a tone, and drops the start, where the filter fills.
func settled(hz float64, from, to int, ppm float64) []int16 {
	r := New(from, to)
	r.SetDrift(ppm)
	return convert(r, soundtest.Tone(hz, loud, from, from/5))[to/50:]
}

func TestPassbandIsFlatAndClean(t *testing.T) {
	for _, p := range pairs {
		from, to := p[0], p[1]
		for _, share := range []float64{0.01, 0.13, 0.31, 0.42} {
			for _, ppm := range []float64{0, -200, 3000} {
				hz := share * float64(min(from, to))
				got, gotHz := settled(hz, from, to, ppm), hz*(1+ppm/1e6)
				gain := 20 * math.Log10(soundtest.Amplitude(got, gotHz, to)/loud)
				if dirt := soundtest.Impurity(got, gotHz, to); math.Abs(gain) > 0.05 || dirt > -68 {
					t.Errorf("%d to %d Hz at %v ppm: %.0f Hz has gain %.2f dB and impurity %.0f dB", from, to, ppm, hz, gain, dirt)
				}
			}
		}
	}
}

func TestAliasesAreRejected(t *testing.T) {
	for _, from := range []int{16000, 22050, 44100, 48000} {
		for hz := 4250.0; hz < float64(from)/2; hz += 410 {
			if peak := slices.Max(settled(hz, from, 8000, 0)); 20*math.Log10(float64(peak)/loud) > -68 {
				t.Errorf("%d to 8000 Hz: %v Hz comes through at amplitude %d", from, hz, peak)
			}
		}
	}
}

func TestCuttingTheStreamChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, p := range pairs {
		src := soundtest.Tone(700, loud, p[0], p[0]/4)
		r := New(p[0], p[1])
		r.SetDrift(random.Float64()*400 - 200)
		want := convert(r, src)
		r.Reset()
		for len(want) > 0 {
			got := make([]int16, min(random.IntN(200), len(want)))
			need := r.Need(len(got))
			if written, read := r.Convert(got, src[:need]); written != len(got) || read != need || !slices.Equal(got, want[:written]) {
				t.Fatalf("%v: wrote %d of %d from %d of %d, or other samples", p, written, len(got), read, need)
			}
			src, want = src[need:], want[len(got):]
		}
	}
}

func TestAnHourTakesAnHour(t *testing.T) {
	for _, p := range pairs {
		for _, ppm := range []float64{0, 200, -200} {
			r := New(p[0], p[1])
			r.SetDrift(ppm)
			if got, want := r.Need(3600*p[1]), 3600*float64(p[0])*(1+ppm/1e6); math.Abs(float64(got)-want) > 12 {
				t.Errorf("%v at %v ppm: an hour needs %d samples, want %.0f", p, ppm, got, want)
			}
		}
	}
}

func TestOvershootClipsAndDoesNotWrap(t *testing.T) {
	got := convert(New(8000, 48000), slices.Repeat([]int16{math.MaxInt16}, 100))
	if low := slices.Min(got[6*(span/2+1):]); low < 29000 {
		t.Errorf("a full-scale step dips to %d", low)
	}
}

func TestEqualRatesAreCopied(t *testing.T) {
	src := soundtest.Tone(3900, loud, 8000, 160)
	if !slices.Equal(convert(New(8000, 8000), src), src) {
		t.Error("the samples changed")
	}
}

func TestRunningAllocatesNothing(t *testing.T) {
	r, src, dst := New(8000, 48000), make([]int16, 160), make([]int16, 1000)
	if n := testing.AllocsPerRun(10, func() { r.SetDrift(50); r.Convert(dst, src) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkConvert times 20 ms of sound.
func BenchmarkConvert(b *testing.B) {
	for _, p := range pairs[:3] {
		for _, ppm := range []float64{0, 100} {
			b.Run(fmt.Sprintf("%d-%d-%vppm", p[0], p[1], ppm), func(b *testing.B) {
				r, src, dst := New(p[0], p[1]), soundtest.Tone(700, loud, p[0], p[0]/50), make([]int16, p[1]/25)
				r.SetDrift(ppm)
				for b.Loop() {
					r.Convert(dst, src)
				}
			})
		}
	}
}
