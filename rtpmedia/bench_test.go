package rtpmedia_test

import (
	"io"
	"slices"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

const (
	sample = time.Second / 8000

	// runLength is how many measurements one listener gives. Its successor
	// meets the speaker's beat in another phase.
	runLength = 25
)

// card takes a listener's raw samples as a sound card would.
type card struct {
	*rig
	tool *testenv.Process
	raw  io.Reader
}

func (s *seat) replaceCard(old *card) *card {
	if old != nil {
		old.tool.Stop()
	}
	tool, _, raw := s.pipes(s.audio("--out", "-"))
	return &card{s.rig, tool, raw}
}

func (p *card) next() []int16 {
	block := make([]byte, 320)
	_, err := io.ReadFull(p.raw, block)
	p.must(err)
	return soundtest.Samples(block)
}

// nextSound returns when the next loud sample would be heard.
func (p *card) nextSound() time.Time {
	for {
		if i := slices.IndexFunc(p.next(), func(s int16) bool { return s > 2000 || s < -2000 }); i >= 0 {
			return time.Now().Add(time.Duration(i) * sample)
		}
	}
}

func reportDelays(b *testing.B, delays []time.Duration) {
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(delays[len(delays)*95/100].Seconds()*1000, "p95-ms")
}

// BenchmarkInputToOutput measures the delay of PCMU in 20 ms packets between two
// processes: from the moment at which a sample would be spoken into one's pipe
// to the moment at which a player on the other's pipe would sound it. Each
// iteration is one click.
func BenchmarkInputToOutput(b *testing.B) {
	const clickEvery = 8 * 203 // samples, so that clicks fall all over a packet
	r := newRig(b)
	alice, carol := r.seat("alice"), r.seat("carol")
	alice.tell("unmute alice")
	_, in, _ := r.pipes(alice.audio("--in", "-", "--vad", "off"))
	carol.tell(alice.source(), "unmute alice")

	begun := time.Now()
	go func() {
		for spoken := 0; ; spoken += 160 {
			frame := make([]int16, 160)
			for i := range frame {
				if (spoken+i)%clickEvery < 8 {
					frame[i] = 20000
				}
			}
			time.Sleep(time.Until(begun.Add(time.Duration(spoken+160) * sample)))
			if _, err := in.Write(soundtest.Bytes(frame)); err != nil {
				return
			}
		}
	}()

	var listener *card
	var delays []time.Duration
	for b.Loop() {
		if len(delays)%runLength == 0 {
			listener = carol.replaceCard(listener)
		}
		delays = append(delays, listener.nextSound().Sub(begun)%(clickEvery*sample))
		listener.next() // the click may go on into the next block
	}
	reportDelays(b, delays)
}
