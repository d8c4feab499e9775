package mixer

import "math"

const (
	// noteSeconds is the length of each note of a cue.
	noteSeconds = 0.07

	// cuePeak is 20 dB below full scale: clear, but under a voice.
	cuePeak = 3277
)

// cues gives the notes of each cue in Hz, with 0 for a rest. Rising means that
// the floor has come, and falling that it has gone.
var cues = map[string][]float64{
	"granted": {587, 880},
	"ending":  {880, 0, 880},
	"lost":    {880, 587},
}

func renderCue(notes []float64, rate int) []int16 {
	length := int(noteSeconds * float64(rate))
	pcm := make([]int16, 0, len(notes)*length)
	for _, hertz := range notes {
		for i := range length {
			swell := math.Sin(math.Pi * float64(i) / float64(length))
			pcm = append(pcm, int16(cuePeak*swell*math.Sin(2*math.Pi*hertz*float64(i)/float64(rate))))
		}
	}
	return pcm
}
