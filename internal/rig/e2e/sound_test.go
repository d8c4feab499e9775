package e2e

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

func writeWAV(t *testing.T, path string, pcm []int16) {
	size := uint32(2 * len(pcm))
	header, err := binary.Append(nil, binary.LittleEndian, struct {
		Riff           [4]byte
		Size           uint32
		Wave           [8]byte
		FormatSize     uint32
		Tag, Channels  uint16
		Rate, ByteRate uint32
		Align, Bits    uint16
		Data           [4]byte
		DataSize       uint32
	}{[4]byte([]byte("RIFF")), size + wavHeader - 8, [8]byte([]byte("WAVEfmt ")), 16, 1, 1, rate, 2 * rate, 2, 16, [4]byte([]byte("data")), size})
	check(t, err)
	check(t, os.WriteFile(path, append(header, soundtest.Bytes(pcm)...), 0o600))
}

// recorded returns the member's recording so far.
func (m *member) recorded() []int16 {
	raw, _ := os.ReadFile(m.recording) // the tool may not have made it yet
	return soundtest.Samples(raw[min(len(raw), wavHeader):])
}

// tonesIn returns the tones in a sound. It averages over short blocks, so that
// a lost packet's jump in phase does not cancel a tone out.
func tonesIn(pcm []int16) (heard []float64) {
	const block = rate / 20
	for _, tone := range tones {
		sum := 0.0
		for part := range slices.Chunk(pcm, block) {
			sum += soundtest.Amplitude(part, tone, rate) * float64(len(part))
		}
		if sum/float64(len(pcm)) > audible {
			heard = append(heard, tone)
		}
	}
	return heard
}

// hear waits until each listener records, from now on, a whole window that has
// the speakers' tones and no others. Nobody should hear themselves.
func hear(speakers []*member, listeners ...*member) {
	starts := map[*member]int{}
	for _, m := range listeners {
		starts[m] = len(m.recorded())
	}
	for _, m := range listeners {
		m.t.Helper()
		var want []float64
		for _, speaker := range speakers {
			if speaker != m {
				want = append(want, speaker.tone)
			}
		}
		slices.Sort(want)
		testenv.Until(m.t, fmt.Sprintf("%s hears just %v Hz", m.name, want), func() bool {
			pcm := m.recorded()
			return len(pcm) >= starts[m]+window && slices.Equal(tonesIn(pcm[len(pcm)-window:]), want)
		})
	}
}

func only(speakers ...*member) []*member { return speakers }

var nobody []*member

// neverHeard checks a whole recording for any trace of a member's tone.
func (m *member) neverHeard(other *member) {
	m.t.Helper()
	for part := range slices.Chunk(m.recorded(), window/2) {
		if len(part) == window/2 && slices.Contains(tonesIn(part), other.tone) {
			m.t.Fatalf("%s heard %s", m.name, other.name)
		}
	}
}
