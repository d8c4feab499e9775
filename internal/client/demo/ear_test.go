package demo

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
)

func voices(t *testing.T) (actors []*actor) {
	for _, name := range []string{"alice", "bob", "carol"} {
		clip, err := clips.ReadFile("clips/" + name + ".wav")
		if err != nil {
			t.Fatal(err)
		}
		actors = append(actors, &actor{name: name, voice: samples(clip[wavHeader:])})
	}
	return actors
}

// The demo's verdict is only worth something if this can tell voices apart.
func TestRecognise(t *testing.T) {
	actors := voices(t)
	for _, mix := range [][]int{{}, {0}, {1}, {2}, {0, 1}, {1, 2}} {
		for start := 0; start < 4*sampleRate; start += 2*sampleRate + 37 {
			sound := make([]int16, earBytes/2)
			var want []string
			for _, n := range mix {
				a := actors[n]
				want = append(want, a.name)
				for i := range sound {
					sound[i] += a.voice[(start*(n+1)+i)%len(a.voice)]
				}
			}
			if got := recognise(sound, actors); !slices.Equal(got, want) {
				t.Errorf("from sample %d: heard %v, want %v", start, got, want)
			}
		}
	}
}

var chops = flag.Int("chops", 12, "how many chopped sounds to try")

// A busy machine loses packets, and the tool repeats the last pitch period.
func TestChoppedVoiceIsNotTakenForAnother(t *testing.T) {
	const packet, period = sampleRate / 50, sampleRate / 150
	actors, chance := voices(t), rand.New(rand.NewPCG(1, 1))
	for n := range *chops {
		a, loss := actors[n%len(actors)], chance.Float64()
		start, sound := chance.IntN(len(a.voice)), make([]int16, earBytes/2)
		for at := 0; at < len(sound); at += packet {
			lost := at > 0 && chance.Float64() < loss
			for i := at; i < at+packet; i++ {
				if sound[i] = a.voice[(start+i)%len(a.voice)]; lost {
					sound[i] = int16(int(sound[i-period]) * 9 / 10)
				}
			}
		}
		if got := recognise(sound, actors); slices.ContainsFunc(got, func(name string) bool { return name != a.name }) {
			t.Errorf("sound %d of %s is heard as %v", n, a.name, got)
		}
	}
}
