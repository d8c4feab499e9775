// Package soundtest makes and measures sound for tests.
package soundtest

import (
	"bytes"
	"encoding/binary"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// Tone returns n samples of a sine wave.
func Tone(hz, amplitude float64, rate, n int) []int16 {
	pcm := make([]int16, n)
	for i := range pcm {
		pcm[i] = int16(math.Round(amplitude * math.Sin(2*math.Pi*hz*float64(i)/float64(rate))))
	}
	return pcm
}

// Speech returns two seconds of a synthetic voice.
func Speech(t testing.TB, rate int) []int16 {
	t.Helper()
	wav := Pipe(t, nil, "espeak-ng --stdout", "The chair gives the floor to the next speaker in the queue.")
	return Samples(Pipe(t, wav, "sox -D -t wav - -t s16 -L -r "+strconv.Itoa(rate)+" - gain -3"))[:2*rate]
}

// Amplitude returns the amplitude of one frequency in pcm.
func Amplitude(pcm []int16, hz float64, rate int) float64 {
	var re, im, weight float64
	for i, s := range pcm {
		hann := 1 - math.Cos(2*math.Pi*float64(i)/float64(len(pcm)))
		sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(rate))
		re, im, weight = re+hann*float64(s)*cos, im+hann*float64(s)*sin, weight+hann
	}
	return 2 * math.Hypot(re, im) / max(weight, 1)
}

// Impurity returns the power, in dB relative to the whole, of all in pcm that is not one steady
// frequency.
func Impurity(pcm []int16, hz float64, rate int) float64 {
	var ss, cc, sc, xs, xc, xx float64
	for i, s := range pcm {
		x := float64(s)
		sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(rate))
		ss, cc, sc, xs, xc, xx = ss+sin*sin, cc+cos*cos, sc+sin*cos, xs+x*sin, xc+x*cos, xx+x*x
	}
	if xx == 0 {
		return 0
	}
	fitted := (xs*xs*cc - 2*xs*xc*sc + xc*xc*ss) / (ss*cc - sc*sc) // by least squares
	return 10 * math.Log10(max(xx-fitted, 1)/xx)
}

// SNR returns the ratio, in dB, of want to its difference from got, at the best delay of got up to
// maxDelay samples. What got lacks counts as difference.
func SNR(want, got []int16, maxDelay int) float64 {
	want = want[:len(want)-maxDelay]
	best := math.Inf(-1)
	for delay := range maxDelay + 1 {
		var signal, noise float64
		for i, s := range want {
			miss := float64(s)
			if i+delay < len(got) {
				miss -= float64(got[i+delay])
			}
			signal, noise = signal+float64(s)*float64(s), noise+miss*miss
		}
		best = max(best, 10*math.Log10(signal/noise))
	}
	return best
}

// Bytes returns pcm as raw little-endian samples.
func Bytes(pcm []int16) []byte {
	raw := make([]byte, 0, 2*len(pcm))
	for _, s := range pcm {
		raw = binary.LittleEndian.AppendUint16(raw, uint16(s))
	}
	return raw
}

// Samples is the inverse of Bytes.
func Samples(raw []byte) []int16 {
	pcm := make([]int16, len(raw)/2)
	for i := range pcm {
		pcm[i] = int16(binary.LittleEndian.Uint16(raw[2*i:]))
	}
	return pcm
}

// Pipe runs an outside program on input and returns its output. The command is split at blanks,
// and more follows it as it is.
func Pipe(t testing.TB, input []byte, command string, more ...string) []byte {
	t.Helper()
	words := append(strings.Fields(command), more...)
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, words[0]), words[1:]...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(words, " "), err, &stderr)
	}
	return output
}
