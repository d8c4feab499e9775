package demo

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/cmplx"
	"sync"
	"time"
)

const (
	// excerpt, in samples, is long enough to be unlike any other stretch of
	// speech, and short enough to fall between the playout buffer's adjustments.
	excerpt = sampleRate / 6
	// likeness is the correlation at which an excerpt matches. Two equal voices
	// mixed have 0.7 each.
	likeness = 0.6
	// slip, in samples, is how far the playout buffer may move between matches.
	slip = sampleRate / 100
	// quiet is the RMS level, of 32768, below which there is nothing to hear.
	quiet = 300

	earBytes    = 2 * int(listenFor*sampleRate/time.Second)
	settleBytes = 2 * int(settle*sampleRate/time.Second)
)

// An ear takes an audio tool's raw output, and keeps a stretch when asked.
type ear struct {
	mutex sync.Mutex
	seen  int // bytes, so that a stretch begins on a whole sample
	from  int
	kept  []byte
}

func (e *ear) Write(p []byte) (int, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	wanted := p[min(max(e.from-e.seen, 0), len(p)):]
	e.kept = append(e.kept, wanted[:min(len(wanted), earBytes-len(e.kept))]...)
	e.seen += len(p)
	return len(p), nil
}

// begin starts a new stretch, once the sound has settled.
func (e *ear) begin() {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.from, e.kept = e.seen+e.seen%2+settleBytes, nil
}

func (e *ear) full() bool { return len(e.sound()) == earBytes/2 }

func (e *ear) sound() []int16 {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return samples(e.kept)
}

func samples(raw []byte) []int16 {
	pcm := make([]int16, len(raw)/2)
	for i := range pcm {
		pcm[i] = int16(binary.LittleEndian.Uint16(raw[2*i:]))
	}
	return pcm
}

// recognise returns the names of the actors whose clips are in the sound.
func recognise(sound []int16, actors []*actor) (names []string) {
	for _, a := range actors {
		if contains(sound, a.voice) {
			names = append(names, a.name)
		}
	}
	return names
}

// contains reports whether two excerpts of the sound come from a looping clip,
// as far apart there as here. One is not enough: a scrap of a vowel, left by a
// pause or a late packet, is like some stretch of any voice.
func contains(sound, clip []int16) bool {
	spectrum := fft(widen(clip, 1<<bits.Len(uint(len(clip)))))
	var starts []int // where in the clip the sound began, going by each excerpt
	for at := 0; at+excerpt <= len(sound); at += excerpt {
		match, score := likest(sound[at:][:excerpt], clip, spectrum)
		if score < likeness {
			continue
		}
		for _, start := range starts {
			if apart := (match - at - start + slip + 2*len(clip)) % len(clip); apart <= 2*slip {
				return true
			}
		}
		starts = append(starts, match-at)
	}
	return false
}

// likest finds the stretch of clip that is most like part, and their
// correlation, up to 1. spectrum is the clip's.
func likest(part, clip []int16, spectrum []complex128) (match int, best float64) {
	const silence = quiet * quiet * excerpt
	partEnergy := energy(part)
	if partEnergy < silence {
		return 0, 0
	}
	size := len(spectrum)
	products := fft(widen(part, size))
	for i := range products {
		products[i] *= cmplx.Conj(spectrum[i])
	}
	products = fft(products) // of a conjugate, so this is the inverse but for scale
	clipEnergy := energy(clip[:excerpt])
	for at := range len(clip) - excerpt {
		if score := real(products[at]) / float64(size) / math.Sqrt(partEnergy*clipEnergy); clipEnergy >= silence && score > best {
			match, best = at, score
		}
		clipEnergy += energy(clip[at+excerpt:][:1]) - energy(clip[at:][:1])
	}
	return match, best
}

func energy(pcm []int16) (sum float64) {
	for _, sample := range pcm {
		sum += float64(sample) * float64(sample)
	}
	return sum
}

func widen(pcm []int16, size int) []complex128 {
	x := make([]complex128, size)
	for i, sample := range pcm {
		x[i] = complex(float64(sample), 0)
	}
	return x
}

// fft transforms x, whose length is a power of two, in place.
func fft(x []complex128) []complex128 {
	shift := bits.UintSize - bits.TrailingZeros(uint(len(x)))
	for i := range x {
		if j := int(bits.Reverse(uint(i)) >> shift); i < j {
			x[i], x[j] = x[j], x[i]
		}
	}
	for half := 1; half < len(x); half *= 2 {
		step := cmplx.Rect(1, -math.Pi/float64(half))
		for start := 0; start < len(x); start += 2 * half {
			turn := complex(1, 0)
			for i := start; i < start+half; i++ {
				odd := turn * x[i+half]
				x[i], x[i+half] = x[i]+odd, x[i]-odd
				turn *= step
			}
		}
	}
	return x
}
