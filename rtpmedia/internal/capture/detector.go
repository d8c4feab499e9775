package capture

import "time"

// Powers are mean squares of 16-bit samples.
const (
	// Speech is 10 dB above the background.
	speechRatio = 10

	// Nothing under -54 dBFS is speech, and everything over -34 dBFS is, so that
	// music or a long vowel is never taken for background.
	quietestSpeech = 65 * 65
	certainSpeech  = 650 * 650

	// backgroundRise lets the estimate of the background climb 4 dB a second.
	// It falls at once, which it does in every pause between words.
	backgroundRise = 1.02

	// hangover bridges those pauses, and keeps the quiet ends of words.
	hangover = int(400 * time.Millisecond / Frame)
)

// detector tells speech from background by its power.
type detector struct {
	background float64
	frames     int // until speech counts as over
}

// hears reports whether the next frame belongs to speech.
func (d *detector) hears(power float64) bool {
	d.background = min(d.background*backgroundRise, power, certainSpeech/speechRatio)
	d.background = max(d.background, quietestSpeech/speechRatio)
	if power > d.background*speechRatio {
		d.frames = hangover
	} else if d.frames > 0 {
		d.frames--
	}
	return d.frames > 0
}
