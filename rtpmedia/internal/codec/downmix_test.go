package codec

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

// desk returns a second of 64 channels of L16. Those without a tone hiss at -70 dBFS.
func desk(tones map[int]float64) (payload []byte) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 48000 {
		for channel := range 64 {
			s := int16(random.IntN(21) - 10)
			if hertz := tones[channel]; hertz != 0 {
				s = int16(20000 * math.Sin(2*math.Pi*hertz*float64(n)/48000))
			}
			payload = append(payload, byte(s>>8), byte(s))
		}
	}
	return payload
}

func TestSilentChannelsDoNotTurnTheLiveOnesDown(t *testing.T) {
	for name, c := range map[string]struct {
		tones     map[int]float64
		pick      uint64
		low, high float64 // the amplitudes of 430 and 1130 Hz
	}{
		"one live":          {map[int]float64{40: 430}, 0, 20000, 0},
		"two live":          {map[int]float64{0: 430, 63: 1130}, 0, 10000, 10000},
		"a pair, unclipped": {map[int]float64{0: 430, 1: 430}, 0, 20000, 0},
		"one picked":        {map[int]float64{0: 430, 63: 1130}, 1 << 63, 0, 20000},
		"picked with idle":  {map[int]float64{0: 430, 63: 1130}, 0xff, 20000, 0},
	} {
		decoder, err := NewDecoder(Format{Name: "l16", Rate: 48000, Channels: 64, Pick: c.pick})
		if err != nil {
			t.Fatal(err)
		}
		pcm := make([]int16, 48000)
		if _, err := decoder.Decode(pcm, desk(c.tones)); err != nil {
			t.Fatal(err)
		}
		low, high := soundtest.Amplitude(pcm, 430, 48000), soundtest.Amplitude(pcm, 1130, 48000)
		if math.Abs(low-c.low) > 700 || math.Abs(high-c.high) > 700 {
			t.Errorf("%s: the tones have %.0f and %.0f", name, low, high)
		}
	}
}

func BenchmarkASecondOf64Channels(b *testing.B) {
	decoder, _ := NewDecoder(Format{Name: "l16", Rate: 48000, Channels: 64})
	payload, pcm := desk(map[int]float64{40: 430}), make([]int16, 48000)
	for b.Loop() {
		decoder.Decode(pcm, payload)
	}
}
