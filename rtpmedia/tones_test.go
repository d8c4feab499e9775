package rtpmedia_test

import (
	"fmt"
	"io"
	"slices"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

// Each member speaks one tone. None is a harmonic of another.
const aliceHz, bobHz = 430, 1130

// record writes samples to a WAV file and returns its path.
func (r *rig) record(name string, pcm []int16, rate int) string {
	file, err := wav.Create(r.path(name), rate)
	r.must(err)
	r.must(file.Write(pcm))
	r.must(file.Close())
	return r.path(name)
}

// load returns what has been recorded to a WAV file so far, and its rate.
func load(path string) (pcm []int16, rate int, err error) {
	file, err := wav.Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	for second := make([]int16, file.Rate()); ; {
		n, err := file.Read(second)
		if pcm = append(pcm, second[:n]...); err == io.EOF {
			return pcm, file.Rate(), nil
		} else if err != nil {
			return nil, 0, err
		}
	}
}

// toneFile returns a WAV file that loops without a click.
func (r *rig) toneFile(hertz int) string {
	const rate = 22050
	return r.record(fmt.Sprint(hertz, ".wav"), soundtest.Tone(float64(hertz), 9000, rate, rate), rate)
}

// tonesIn returns the members' tones that can be heard in a short block.
func tonesIn(block []int16, rate int) (heard []int) {
	for _, hertz := range []int{aliceHz, bobHz} {
		if soundtest.Amplitude(block, float64(hertz), rate) > 3000 {
			heard = append(heard, hertz)
		}
	}
	return heard
}

// hears waits until a recording has grown by 200 ms that hold just these tones.
func (r *rig) hears(recording string, tones ...int) {
	r.Helper()
	before, _, _ := load(recording)
	testenv.Until(r, fmt.Sprint("the listener hears ", tones), func() bool {
		pcm, rate, err := load(recording)
		if err != nil || len(pcm) < len(before)+rate/5 {
			return false
		}
		for block := range slices.Chunk(pcm[len(pcm)-rate/5:], rate/50) {
			if !slices.Equal(tonesIn(block, rate), tones) {
				return false
			}
		}
		return true
	})
}
